"""Thresholds and bounds, as arithmetic on arrays of scores. Nothing here knows how they were computed."""
