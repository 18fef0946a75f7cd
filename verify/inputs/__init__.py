"""What users bring: model files and tables."""
