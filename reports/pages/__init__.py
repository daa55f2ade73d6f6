"""HTML: the report, its charts and the tearsheets."""
