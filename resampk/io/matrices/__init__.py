"""One reader for each format of matrix."""
