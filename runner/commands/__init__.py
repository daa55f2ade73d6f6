"""One small function for each command, over the same plan, backtest and writer."""
