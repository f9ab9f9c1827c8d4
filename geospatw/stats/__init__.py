"""Lags, rates and tests of autocorrelation: arrays in, arrays out."""
