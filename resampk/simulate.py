"""Simulated data whose truth is known."""

from typing import Any

import numpy as np
import pandas as pd

from resampk.study import Study


def microarray(
    n_genes: int = 5000,
    n_per_class: int = 30,
    *,
    n_changed: int | None = None,
    effect: float = 1.2,
    correlation: float = 0.4,
    module_size: int = 50,
    rng: Any = None,
) -> tuple[Study, pd.Series]:
    """Simulate log expression in two classes, with genes that are correlated within modules.

    Parameters
    ----------
    n_genes, n_per_class : int
    n_changed : int, optional
        How many genes truly differ. By default a tenth of them.
    effect : float
        Their typical shift, in standard deviations. Each gets 0.5 to 1.5 times this, up or down.
    correlation : float
        The correlation of any two genes in a module.
    module_size : int
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    study : Study
    truth : bool Series of shape (genes,)
        Which genes truly differ.
    """
    rng, n_samples = np.random.default_rng(rng), 2 * n_per_class
    shared = rng.normal(size=(n_samples, -(-n_genes // module_size)))[:, np.arange(n_genes) // module_size]
    values = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=(n_samples, n_genes))
    truth = rng.permutation(n_genes) < (n_genes // 10 if n_changed is None else n_changed)
    values[n_per_class:] += truth * effect * rng.uniform(0.5, 1.5, n_genes) * rng.choice([-1, 1], n_genes)
    values = rng.normal(8, 1.5, n_genes) + values * rng.lognormal(-0.7, 0.3, n_genes)

    genes = pd.Index([f"gene{i + 1:0{len(str(n_genes))}}" for i in range(n_genes)], name="gene")
    names = pd.Index([f"S{i + 1:0{len(str(n_samples))}}" for i in range(n_samples)], name="sample")
    samples = pd.DataFrame({"class": np.repeat(["control", "treated"], n_per_class)}, index=names)
    study = Study(pd.DataFrame(values, index=names, columns=genes), samples["class"], samples)
    return study, pd.Series(truth, index=genes, name="truly_differs")
