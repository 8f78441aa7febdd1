"""A finished search as a table, as text, as importances and as files."""
