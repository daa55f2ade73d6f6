"""What files and DataFrames share: dates, numbers, headers, and adjusted bars out of fields."""
