"""The table of lags that goes in a paper."""
