"""Weights and returns to loss forecasts, their sources and record, shocks and limits."""
