"""Bytes to tables, and tables to prices, rates and holdings."""
