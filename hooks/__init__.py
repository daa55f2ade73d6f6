"""Every use of Backtrader's private names, behind plainly named callbacks and functions."""
