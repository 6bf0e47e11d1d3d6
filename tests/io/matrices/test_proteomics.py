"""Tables of MaxQuant, FragPipe, Spectronaut and DIA-NN."""

import numpy as np
import pytest

import resampk as rk

pytestmark = pytest.mark.filterwarnings("ignore::resampk.ResampkWarning")
RUNS = ["a_1", "a_2", "b_1", "b_2"]


def titled(*forms):
    return [form.format(run, at + 1) for form in forms for at, run in enumerate(RUNS)]


@pytest.fixture
def read(save):
    def read(rows, named="{}"):
        sheet = "sample\tclass\n" + "".join(f"{named.format(run)}\t{run[0]}\n" for run in RUNS[::-1]) if named else None
        text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
        return rk.read_study(save(text), sheet and save(sheet, "sheet.tsv"))

    return read


def test_fragpipe(read):
    header = titled("{} Spectral Count", "{} Intensity", "{} MaxLFQ Unique Intensity", "{} MaxLFQ Intensity")
    rows = [
        ["Protein", "Gene", "Protein Length", *header],
        ["sp|P1|A", "TP53", 300, *range(15), 0],
        ["contam_sp|P2|B", "KRT1", 300, *range(16)],
    ]
    for named in ("{}", None):
        study = read(rows, named)
        np.testing.assert_array_equal(study.X.T, [[12, 13, 14, np.nan]])
        assert (list(study.y), list(study.annotation["Gene"])) == (list("aabb"), ["TP53"])
    np.testing.assert_array_equal(read(rows, "{} Spectral Count").X.T, [[0, 1, 2, 3]])
    np.testing.assert_array_equal(read([row[:11] for row in rows]).X.T, [[4, 5, 6, 7]])


@pytest.mark.parametrize("named", ["{}", "{}.raw", "E:\\runs\\{}.raw", None])
@pytest.mark.parametrize("run", ["[{1}] {0}.raw", "X.{1}..{0}.d", "{0}.htrms"])
def test_spectronaut(read, run, named):
    header = ["PG.ProteinGroups", "PG.Genes", *titled(run + ".PG.NrOfPrecursorsIdentified", run + ".PG.Quantity")]
    study = read([header, ["P1", "TP53", 1, 1, 1, 1, 5, "Filtered", 7, 8]], named)
    np.testing.assert_array_equal(study.X.T, [[5, np.nan, 7, 8]])


@pytest.mark.parametrize("named", ["{}", "{}.raw", None])
@pytest.mark.parametrize(
    "run",
    [
        *(f"D:\\my data\\{{}}.{ending}" for ending in ("RAW", "d", "d\\", "wiff", "wiff2", "mzML.gz", "raw.dia")),
        "/data/{}_uncalibrated.mzML",
        "D..data.{}.raw",
    ],
)
def test_runs_named_by_their_files(read, run, named):
    header = ["Protein.Group", "Protein.Ids", "Genes", "N.Sequences", *titled(run)]
    study = read([header, ["P1", "P1;P2", "TP53", 9, 5, 6, 7, 8]], named)
    np.testing.assert_array_equal(study.X.T, [[5, 6, 7, 8]])
    assert named is None or list(study.y) == list("aabb")


def test_the_ids_may_stand_last(read):
    header = titled("{}.raw.PG.Quantity")
    assert list(read([[*header, "PG.ProteinGroups"], [1, 2, 3, 4, "P1"]]).X) == ["P1"]
    with pytest.raises(rk.InputError, match="no column names the proteins"):
        read([header, [1, 2, 3, 4]])


def test_maxquants_totals_are_no_samples(read):
    channels = titled("Intensity L {}", "Intensity H {}")
    header = ["Protein IDs", "Intensity", "Intensity L", "Intensity H", *titled("Intensity {}"), *channels]
    rows = [header, ["P1", *range(1, 16)]]
    assert list(read(rows, None).X.index) == channels
    assert list(read(rows).X.index) == titled("Intensity {}")
    for samples, kept in ((["1", "1 x", "1 y"], 2), (["1", "2", "3"], 3), (["G", "H", "L"], 3)):
        rows = [["Protein IDs", *(f"Reporter intensity corrected {name}" for name in samples)], ["P1", 1, 2, 3]]
        assert len(read(rows, None).X) == kept
