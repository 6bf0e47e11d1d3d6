"""Peak memory of a whole process, data included."""

import resampk as rk
from benchmarks.measure import correlated, in_fresh_process, print_table


def many_resamples() -> None:
    rk.resample(*correlated(200, 50_000), n_resamples=100_000, k_max=100, rng=0, progress=False).uniform()


def main() -> None:
    rows = [["50,000 genes x 200 samples x 100,000 resamples, and the band", *in_fresh_process(many_resamples)]]
    print_table(["run", "seconds", "peak GB"], rows)


if __name__ == "__main__":
    main()
