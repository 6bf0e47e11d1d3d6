"""The ranges of --ks."""

import click
import pytest

from resampk.cli.options import parse_ks


def test_a_range_that_runs_backwards_is_not_dropped_in_silence():
    assert parse_ks("1,3-5,7-7") == [1, 3, 4, 5, 7]
    with pytest.raises(click.BadParameter, match="write 10-50"):
        parse_ks("1,50-10")
