"""Track records: what backtesters, brokers and funds export, read as returns."""
