"""Results to numbers and findings. Nothing here draws a page or writes a file."""
