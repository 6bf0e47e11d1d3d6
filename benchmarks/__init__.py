"""Speed and memory. Run each module as `python -m benchmarks.NAME`, on an otherwise idle machine."""
