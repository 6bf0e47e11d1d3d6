"""A sheet's measurements, as a formula gets them."""

import pandas as pd
import pytest

import resampk as rk
from resampk.data.columns import check_measurement
from resampk.io.sheets.labels import typed
from tests.io.examples import MATRIX

pytestmark = pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")


@pytest.fixture
def read(save):
    def read(dose, weight, **options):
        rows = zip(["S1", "S2", "S3", "S4"], "aabb", dose.split(), weight.split(), strict=True)
        sheet = "\ufeffsample;class;dose;weight\r\n" + "".join(" ; ".join(row) + "\r\n" for row in rows)
        return rk.read_study(save(MATRIX), save(sheet, "sheet.csv"), "class", **options)

    return read


@pytest.mark.parametrize(
    ("dose", "weight", "expected", "note"),
    [
        ("1.250 900 2.500 10", "34,5 1 2 3", [1250, 900, 2500, 10], "thousands separators"),
        ("1.250 34,5 2.500 10", "1 1 2 3", [1250, 34.5, 2500, 10], "thousands separators"),
        ("1,250 900 2,500 10", "34.5 1 2 3", [1250, 900, 2500, 10], "thousands separators"),
        ("1,250 900 2,500 10", "34,5 1 2 3", [1.25, 900, 2.5, 10], ""),
        ("1.250 900 2.500 10", "1 1 2 3", [1.25, 900, 2.5, 10], "as a decimal mark"),
        ("1.250 0.5 2.500 10", "34,5 1,5 2 3", [1.25, 0.5, 2.5, 10], ""),
    ],
)
def test_the_sheet_has_one_decimal_mark(read, dose, weight, expected, note):
    study = read(dose, weight)
    assert list(study.samples["dose"]) == expected
    assert [note in said for said in study.notes] == ([True] if note else [])


@pytest.mark.parametrize("dose", ["1,250 900 2,500 10", "1.5 34,5 2.25 10"])
def test_an_unclear_mark_makes_no_factor(read, dose):
    with pytest.raises(rk.InputError, match="decimal mark is unclear"):
        check_measurement(read(dose, "1 2 3 4").samples["dose"])


@pytest.mark.parametrize(
    "cell",
    [
        "5 Mar 2024",
        "5 March 2024",
        "Mar 5, 2024",
        "March 5th, 2024",
        "Tuesday, March 5, 2024",
        "05-Mar-24",
        "05MAR2024",
        "5. März 2024",
        "05. Mrz 24",
        "5 de marzo de 2024",
        "05.03.24",
        "5.3.2024",
        "05.03.2024 00:00",
        "2024.03.05",
        "2024-Mar-05",
        "3/5/2024 12:00 AM",
        "2024-03-05T01:00:00+01:00",
        "2024-03-05 00:00:00.000",
    ],
)
def test_dates(cell):
    dates = typed(pd.Series([cell, "1/31/2024", "NA"]))
    assert dates.tolist() == [pd.Timestamp(2024, 3, 5), pd.Timestamp(2024, 1, 31), pd.NaT]


@pytest.mark.parametrize("cell", ["Jan 2024", "1.2.10", "01-02-03", "5 mice 24", "3/5/2024", "31 Feb 2024"])
def test_no_dates(cell):
    assert typed(pd.Series([cell])).tolist() == [cell]


def test_a_slip_among_dates_is_named():
    column = pd.Series(["5 Jan 2024", "6 Jan 2024", "7 Jan 2024", "8 Jna 2024"], list("abcd"))
    with pytest.raises(rk.InputError, match="sample d has '8 Jna 2024'"):
        check_measurement(typed(column))
