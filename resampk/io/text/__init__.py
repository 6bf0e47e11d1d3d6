"""From bytes to tables of cells: unpacking, decoding, separators, headers and numbers."""
