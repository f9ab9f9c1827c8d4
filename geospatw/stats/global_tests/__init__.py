"""Global tests of autocorrelation, which give one statistic for the whole map."""
