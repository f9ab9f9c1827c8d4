"""Local tests of autocorrelation, which give a statistic and a p-value for each row."""
