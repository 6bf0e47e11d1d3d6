"""One sample far noisier than the rest, which rotations cannot stand."""

import numpy as np
from scipy import special

from resampk._support.arrays import FloatArray
from resampk.design.analysis import Caveat, Fault
from resampk.diagnostics.evidence import Evidence

# As ratios of standard deviations. Among sound libraries of counts, a shallow one is often twice as noisy.
_TIMES, _TIMES_IN_COUNTS = 2.5, 3.5
_MOST_SAMPLES = 500


def noisy_sample(evidence: Evidence) -> Caveat | None:
    design = evidence.design
    if not design.rotates or design.error_df < 2 or len(evidence.sketch) < 100 or design.n_samples > _MOST_SAMPLES:
        return None
    ratios = noise_ratios(evidence)
    if ratios.max() < (_TIMES_IN_COUNTS if evidence.provenance.are_normalised else _TIMES):
        return None
    place = design.strata.order[ratios.argmax()]
    rows = [place] if design.partners is None else design.partners[:, place]
    name = " with ".join(map(str, evidence.samples[rows]))
    return Caveat(
        Fault.NOISY_SAMPLE,
        f"Sample {name} is about {ratios.max():.2g} times as noisy as the others, and rotations assume "
        "that all are alike.",
        "Look for a fault in it. Permutations allow for a chance outlier, but need at least 4 samples in each class.",
    )


def noise_ratios(evidence: Evidence) -> FloatArray:
    """Return each sample's noise over that of the others, in the design's order.

    It compares the sample's residual with those of the fit without it, which that sample cannot raise.
    """
    design, identity = evidence.design, np.eye(evidence.design.n_samples)
    model = np.vstack([design.nuisance, design.tested_columns[1]])
    centring = identity if design.one_sample else design.strata.centre(identity)
    free = np.diag(centring - model.T @ model)
    values = evidence.in_design(evidence.sketch)
    residuals = values - values @ model.T @ model
    residuals -= residuals.mean(axis=0)  # A shift of a whole sample is only correlation between the genes.
    own = residuals**2 / np.maximum(free, 1e-9) * (free > 1e-9)
    others = ((residuals**2).sum(axis=1, keepdims=True) - own).clip(1e-300) / (design.error_df - 1)
    typical = np.median(own / others, axis=0) / special.fdtri(1, design.error_df - 1, 0.5)
    # A share `free` of a residual is the sample's own noise, and the rest is that of the others.
    return np.sqrt(np.maximum(1 + (typical - 1) / np.maximum(free, 0.5), 0))
