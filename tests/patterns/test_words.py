import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import resampk as rk
from resampk.data import dna
from tests.naive import near_rate

sequences = st.lists(st.text("ACGTacgtN", max_size=60), min_size=1, max_size=4)


def complement(word):
    return word[::-1].translate(str.maketrans("ACGT", "TGCA"))


def windows(texts, length):
    every = (text[i : i + length].upper() for text in texts for i in range(len(text) - length + 1))
    return [word for word in every if "N" not in word]


def as_text(bases):
    return "".join(np.array(list("ACGTN"))[bases])


@given(sequences, st.integers(1, 4), st.booleans())
def test_word_counts_equal_the_definition(texts, length, both_strands):
    counts = rk.WordCounts(length, both_strands=both_strands).count(texts)
    expected = Counter(min(word, complement(word)) if both_strands else word for word in windows(texts, length))
    assert counts[counts > 0].to_dict() == expected


@given(sequences, st.text("ACGTRYSWKMBDHVN", min_size=1, max_size=4), st.booleans())
def test_motif_counts_equal_a_regular_expression(texts, motif, both_strands):
    matches = re.compile("".join(f"[{dna.IUPAC[letter]}]" for letter in motif)).fullmatch
    hits = [
        word for word in windows(texts, len(motif)) if matches(word) or (both_strands and matches(complement(word)))
    ]
    assert rk.WordCounts(motifs=[motif], both_strands=both_strands).count(texts)[motif] == len(hits)


@given(sequences, st.integers(0, 4))
def test_shuffles_keep_each_stretchs_start_and_counts(texts, order):
    bases = dna.encode(texts)[0]
    for row in rk.MarkovShuffles(order).draws(bases, 0, 0, 3):
        for old, new in zip(as_text(bases).split("N"), as_text(row).split("N"), strict=True):
            assert (len(new), new[:order]) == (len(old), old[:order])
            assert Counter(windows([new], order + 1)) == Counter(windows([old], order + 1))


def find_words(texts, **options):
    defaults = {"statistic": rk.WordCounts(4), "group": rk.MarkovShuffles(1), "alternative": "greater", "rng": 0}
    return rk.resample(texts, **defaults | {"n_resamples": 199} | options)


def planted():
    rng = np.random.default_rng(0)
    return [as_text(rng.integers(0, 4, 30)) + "GATC" + as_text(rng.integers(0, 4, 30)) for _ in range(40)]


def test_words_are_scaled_by_draws_that_calibration_does_not_use():
    texts, pattern = planted(), rk.WordCounts(4)
    shuffled = rk.MarkovShuffles(1).draws(dna.encode(texts)[0], 0, 0, 400)
    counts = np.array([pattern.count(as_text(row)) for row in shuffled])
    null = find_words(texts, n_resamples=400)
    expected = (pattern.count(texts) - counts.mean(axis=0)) / np.sqrt(counts.var(axis=0, ddof=1) + 1)
    np.testing.assert_allclose(null.observed, expected, rtol=0.15, atol=0.25)
    assert not np.allclose(null.observed, expected)
    np.testing.assert_array_equal(find_words(texts, n_resamples=50, n_jobs=3).top, null.top[:50])


def test_words_claim_only_the_complete_null():
    null = find_words(planted())
    band, found = null.uniform(), null.kfwer(1)
    assert found.genes[0] == "GATC"
    assert (band.step_down, found.guarantee) == (False, "under the complete null only")
    np.testing.assert_array_equal(null.adjusted_pvalues(), null.adjusted_pvalues(step_down=False))
    assert not re.search("true|false|FDP", " ".join(map(str, [null, found, band, band.select(), band.to_frame()])))
    with pytest.raises(rk.InputError, match="no step-down"):
        null.uniform(step_down=True)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: find_words(["ACGTAC", "AC7T"]), "Sequence 1 has '7' at position 3"),
        (lambda: find_words(["ACGNNT"]), "nothing to count"),
        (lambda: find_words(np.zeros((3, 3))), "need DNA as text"),
        (lambda: find_words(planted(), group=rk.MarkovShuffles(3)), "cannot be tested"),
        (lambda: find_words(planted(), group=None), "need group=MarkovShuffles"),
        (lambda: rk.WordCounts(11), "at most 10"),
        (lambda: rk.WordCounts(motifs=["AC*"]), "A motif is"),
    ],
)
def test_bad_sequences_and_settings(run, message):
    with pytest.raises(rk.InputError, match=message):
        run()


@pytest.mark.slow
@pytest.mark.usefixtures("many_small_runs")
def test_ctcf_peaks_give_pieces_of_the_motif_and_shuffled_ones_give_nothing(public_data):
    peaks = rk.read_fasta(public_data / "formats" / "Gm12878.CTCF.top500.w200.fa")
    top = find_words(peaks, statistic=rk.WordCounts(6)).kfwer(1).genes[:20]
    motif = re.compile("|".join("".join(f"[{dna.IUPAC[c]}]" for c in "GCCMYCTRSTGGY"[i : i + 6]) for i in range(8)))
    assert sum(bool(motif.fullmatch(word) or motif.fullmatch(complement(word))) for word in top) > 10

    bases, runs = dna.encode(list(peaks.values())[:20])[0], 350
    copies = enumerate(rk.MarkovShuffles(1).draws(bases, 999, 0, runs))
    nulls = (find_words(as_text(copy), statistic=rk.WordCounts(6), rng=seed, n_resamples=29) for seed, copy in copies)
    assert near_rate(sum(null.kfwer(1, 0.1, None).rejected.any() for null in nulls), runs, 0.1)
