import numpy as np
import pytest

from resampk import InputError
from resampk.io import sheet_column
from tests.io.examples import CLASSES, CLS, FRAME, MATRIX, NUMERIC_CLS, assert_is_the_example, assert_notes, read
from tests.io.matrices.test_text_formats import SAVED


@pytest.fixture
def study_of(save):
    return lambda text, column=None, matrix=MATRIX, **options: read(
        save(matrix), save(text, "labels.txt"), column, **options
    )


@pytest.mark.parametrize("habit", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("between", [" ", "\t"])
def test_habits_change_nothing(study_of, habit, between):
    assert_is_the_example(study_of(habit(CLS.replace(" ", between))))
    assert list(study_of(habit(NUMERIC_CLS.replace(" ", between))).y) == [0.5, 1, 2.25, 10]


@pytest.mark.parametrize(
    ("body", "note"),
    [
        ("# tumor normal\n0 1 0 1", None),
        ("#tumor normal \n1 2\n1 2 \n\n", None),
        ("# tumor normal\ntumor normal TUMOR normal", None),
        ("# normal tumor\ntumor normal tumor normal", "GSEA goes by their order, and reads tumor as normal"),
        ("# tumor normal\n1 0 1 0", "read 1 as tumor, 0 as normal, in order of appearance, as GSEA does. GenePattern"),
        ("# tumor normal\nt n t n", "read t as tumor, n as normal"),
    ],
)
def test_labels_get_their_names(study_of, body, note):
    study = study_of("4 2 1\n" + body)
    assert list(study.y) == CLASSES
    assert_notes(study, *([note] if note else []))


def test_names_with_spaces_or_that_differ_in_case(study_of):
    assert list(study_of("4\t2\t1\n#\twild type\tnull\n0\t0\t1\t1").y) == ["wild type"] * 2 + ["null"] * 2
    assert list(study_of("4 3 1\n# AA Aa aa\nAA Aa aa AA").y) == ["AA", "Aa", "aa", "AA"]


def test_classes_named_by_numbers_are_no_measurement(study_of):
    study = study_of("4 3 1\n# 6 12 24\n0 1 2 0")
    assert list(study.y) == list(sheet_column(study.samples, "class")) == ["6", "12", "24", "6"]


def test_several_profiles(study_of):
    text = NUMERIC_CLS + "#Body mass\n20 NA\n22 23\n"
    assert study_of(text, "body mass").y.to_dict() == {"S1": 20, "S3": 22, "S4": 23}
    with pytest.raises(InputError, match="several columns"):
        study_of(text)


def test_the_order_is_that_of_the_samples_alone(study_of, tmp_path):
    assert_is_the_example(study_of(CLS, matrix=FRAME.assign(Length=900).to_csv()))
    assert_is_the_example(study_of(CLS, matrix=FRAME.T.to_csv(), samples_in="rows"))
    with pytest.raises(InputError, match="--samples-in"):
        study_of(CLS, matrix=FRAME.T.to_csv())
    np.save(tmp_path / "values.npy", FRAME)
    assert list(read(tmp_path / "values.npy", tmp_path / "labels.txt").y) == CLASSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 2 1\n", "cut off"),
        (CLS[:-3], "line 1: it declares 4 labels, but holds 3"),
        ("3 2 1\n# a b\n0 1 0", "3 labels for 'class', but the matrix has 4 samples"),
        ("4 2 1\n# a b c\n0 1 0 1", "declares 2 class names, but holds 3"),
        ("4 2 1\n# a b\n0 1 2 1", "its labels are 0, 1, 2"),
        ("4 2 1\n# a b\nb c b c", "would be read b as a, c as b"),
        (NUMERIC_CLS[:-3], "3 labels for 'dose'"),
        (NUMERIC_CLS.replace("10", "ten"), "line 3: 'ten' is not a number"),
        ("#numeric\n1 2 3 4", "name of a profile"),
    ],
    ids=range(9),
)
def test_faults_name_the_cause(study_of, text, message):
    with pytest.raises(InputError, match=message):
        study_of(text)


def test_cls_is_no_matrix(save):
    with pytest.raises(InputError, match=r"CLS file.*--labels"):
        read(save(CLS))
