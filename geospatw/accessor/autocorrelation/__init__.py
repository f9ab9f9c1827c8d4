"""The methods that test autocorrelation: globally, locally and by distance."""
