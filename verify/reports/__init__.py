"""Results as text, JSON, CSV, web pages, workbooks and pictures."""
