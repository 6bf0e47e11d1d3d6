"""The evidence that the guarantees hold, and what they buy: `python -m benchmarks.validation`."""
