"""The rules that choose target weights. They know nothing of Backtrader or of orders."""
