"""Yahoo Finance: the download and its cache."""
