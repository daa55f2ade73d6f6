"""Weights and returns to loss forecasts, their sources, their track record and scenarios."""
