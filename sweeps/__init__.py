"""Many backtests: the grid, where it runs, what is stored, and whether its best cell is luck."""
