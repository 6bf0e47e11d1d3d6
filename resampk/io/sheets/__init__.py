"""Sample sheets: reading them, typing their columns, and matching them to a matrix."""
