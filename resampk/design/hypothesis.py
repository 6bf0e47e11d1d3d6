"""`Hypothesis`: what a formula's test comes to."""

from dataclasses import dataclass

from resampk._support.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """The coefficients of some columns are 0, whatever those of the others are.

    Attributes
    ----------
    tested, nuisance : arrays of shape (columns, samples)
        The intercept is in neither. The nuisance columns may depend on each other.
    is_slope : bool
        Whether the one tested column is a measurement.
    finding, effect : str
        As in `Analysis`.
    model : str
        The formula and the test, as a sentence.
    remarks : tuple of str
        What a reader could mistake.
    batches : tuple of str
        The factors that are only adjusted for.
    """

    tested: FloatArray
    nuisance: FloatArray
    is_slope: bool
    finding: str
    effect: str
    model: str
    remarks: tuple[str, ...] = ()
    batches: tuple[str, ...] = ()
