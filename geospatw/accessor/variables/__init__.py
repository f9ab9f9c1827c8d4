"""The methods that make new columns from the weights: lags, summaries, rates and links."""
