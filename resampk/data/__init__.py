"""The user's numbers and samples, in memory or on disk."""
