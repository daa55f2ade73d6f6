"""Jump models: the market's stress ladder, and each asset's bull and bear states."""
