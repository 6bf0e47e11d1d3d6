"""A small clean study, and ways to read its variants."""

import warnings

import numpy as np

from resampk import ResampkWarning
from resampk.io import read_study

MATRIX = "gene\tS1\tS2\tS3\tS4\nTP53\t1.5\t2.25\t-3\t4\nMYC\t0.125\t7.5\t8\t12\nEGFR\t6.5\t1234.5\t2.5\t31\n"
SHEET = "sample\tclass\nS1\ttumor\nS2\tnormal\nS3\ttumor\nS4\tnormal\n"
VALUES = np.array([[1.5, 2.25, -3, 4], [0.125, 7.5, 8, 12], [6.5, 1234.5, 2.5, 31]]).T


def read(*args, **options):
    """Read a study, and check that each note was issued exactly once."""
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", ResampkWarning)
        study = read_study(*args, **options)
    assert tuple(str(warning.message) for warning in issued) == study.notes
    return study


def assert_is_the_example(study):
    np.testing.assert_array_equal(study.X, VALUES)
    assert list(study.X.columns) == ["TP53", "MYC", "EGFR"]
    assert list(study.X.index) == list(study.y.index) == ["S1", "S2", "S3", "S4"]
    assert list(study.y) == ["tumor", "normal", "tumor", "normal"]


def assert_notes(study, *parts):
    assert len(study.notes) == len(parts), study.notes
    for note, part in zip(study.notes, parts, strict=True):
        assert part in note


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())
