"""Forecast -> weights -> share counts. Internal: the strategies are the way in."""
