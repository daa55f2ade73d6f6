"""The functions for Python and notebooks, and the objects that they return."""
