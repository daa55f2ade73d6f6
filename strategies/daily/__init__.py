"""Backtrader's bars as trading days: closes, returns, members and the market's regimes."""
