import sys

from benchmarks.validation import discoveries, error_rates, step_down

PARTS = {"error_rates": error_rates.main, "discoveries": discoveries.main, "step_down": step_down.main}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
