"""The command line. Internal: its flags and files are the interface."""
