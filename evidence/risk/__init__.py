"""The figures of risk.json as sentences and tables, the same in the terminal and on the page."""
