"""The papers' printed tables, as data."""
