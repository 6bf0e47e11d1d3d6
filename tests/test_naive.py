import pytest

from tests.naive import near_rate


@pytest.mark.parametrize(("runs", "rate"), [(350, 0.1), (750, 0.05)])
def test_near_rate_tells_a_rate_from_its_double(runs, rate):
    assert near_rate(1.3 * rate * runs, runs, rate)
    assert not near_rate(1.6 * rate * runs, runs, rate)


@pytest.mark.parametrize(("runs", "rate"), [(60, 0.05), (400, 0.05), (100, 0.1), (1000, 0.6)])
def test_near_rate_refuses_runs_that_could_not(runs, rate):
    with pytest.raises(ValueError, match="twice the rate"):
        near_rate(0, runs, rate)
