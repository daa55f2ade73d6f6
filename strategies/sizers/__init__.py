"""Sizers for a strategy of the user's own, which resize its entries and keep its meaning."""
