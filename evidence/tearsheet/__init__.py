"""The figures that only a tearsheet shows."""
