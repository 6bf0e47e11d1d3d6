"""The objects in which R holds a study: Bioconductor's containers, a matrix, or a data frame."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from resampk.errors import listing
from resampk.io.data_frames import as_annotations, as_features, frame_matrix
from resampk.io.matrices.layers import choose_layer
from resampk.io.matrices.r_normalisation import Stored, of_edger, of_summarized_experiment, of_tximport
from resampk.io.matrices.raw_matrix import RawMatrix
from resampk.io.r_values import RValue, open_r_file
from resampk.io.source import Source


class _Parts(NamedTuple):
    """`assays` has the usual one first. A container may name its rows and columns apart from its assays."""

    assays: dict[str, RValue]
    samples: RValue
    genes: RValue
    gene_ids: list[str]
    stored: Callable[[tuple[int, int]], Stored] = lambda shape: Stored()


def _first(assays: dict[str, RValue], name: str) -> dict[str, RValue]:
    return {key: assays[key] for key in sorted(assays, key=lambda key: key != name)}


def _expression_set(value: RValue) -> _Parts:
    assays = _first(value["assayData"].members, "exprs")
    return _Parts(assays, value["phenoData"]["data"], value["featureData"]["data"], [])


def _summarized_experiment(value: RValue) -> _Parts:
    holder, ranges = value["assays"], value["rowRanges"]
    # Before Bioconductor 3.10 the assays were in a reference class, whose fields are in an environment.
    assays = (holder["data"] or holder[".xData"]["data"] or holder[".xData"][".->data"])["listData"].members
    ids = value["NAMES"] or ranges["ranges"]["NAMES"] or ranges["partitioning"]["NAMES"]
    parts = _first(assays, "counts"), value["colData"], (ranges or value)["elementMetadata"], ids.texts()
    return _Parts(*parts, stored=lambda _: of_summarized_experiment(value, assays))


def _edger_or_limma(value: RValue) -> _Parts:
    assays: dict[str, RValue] = {name: value.members[name] for name in ("counts", "E") if name in value.members}
    return _Parts(assays, value["samples"] or value["targets"], value["genes"], [], partial(of_edger, value))


def _tximport(value: RValue) -> _Parts:
    assays = {name: value[name] for name in ("counts", "abundance", "length")}
    return _Parts(assays, value[""], value[""], [], lambda _: of_tximport(value))


# By their slots and not their classes, so that DESeqDataSet and every other subclass is read too.
_CONTAINERS: dict[Callable[[RValue], object], Callable[[RValue], _Parts]] = {
    lambda value: "assayData" in value.attributes: _expression_set,
    lambda value: {"assays", "colData"} <= set(value.attributes): _summarized_experiment,
    lambda value: {"DGEList", "EList", "EListRaw"} & set(value.classes): _edger_or_limma,
    lambda value: {"counts", "length", "countsFromAbundance"} <= set(value.members): _tximport,
    lambda value: value.matrix(): lambda value: _Parts({"": value}, value[""], value[""], []),
}


def read_r_matrix(source: Source) -> RawMatrix:
    """Read the only study in the file, or the one that `source.r_object` names."""
    with open_r_file(source) as objects:
        found = dict(_candidates(objects))
        frames = {name: frame for name, value in found.items() if (frame := value.frame()) is not None}
        studies = {name: value for name, value in found.items() if name not in frames or _holds_numbers(frames[name])}
        if source.r_object is None:  # A table whose rows are another object's columns is its sample sheet.
            columns = [set(parts[2]) for value in studies.values() if (parts := value.matrix())]
            studies = {
                name: value
                for name, value in studies.items()
                if name not in frames or set(frames[name].index) not in columns
            }
        name = _choose(source, studies, objects)
        if name in frames:
            return frame_matrix(frames[name], source)
        matrix = _read(source, next(read(studies[name]) for fits, read in _CONTAINERS.items() if fits(studies[name])))
        sheets = [key for key, frame in frames.items() if sorted(frame.index.astype(str)) == sorted(matrix.columns)]
        if matrix.annotations is not None or len(sheets) != 1:
            return matrix
        source.note(f"took what is known of the samples from the object {sheets[0]!r}.")
        return replace(
            matrix, annotations=as_annotations(frames[sheets[0]].loc[matrix.columns], source), samples_in="columns"
        )


def read_r_table(source: Source) -> pd.DataFrame:
    """Read the only data frame in the file."""
    with open_r_file(source) as objects:
        frames = {name: frame for name, value in _candidates(objects) if (frame := value.frame()) is not None}
    if len(frames) != 1:
        raise source.error(
            f"it must hold one data frame, but has {listing(map(repr, frames)) or 'none'}. Save it alone."
        )
    return next(iter(frames.values()))


def _candidates(objects: dict[str, RValue], depth: int = 0) -> Iterator[tuple[str, RValue]]:
    """Look also into plain lists, such as the one that GEOquery returns."""
    for name, value in objects.items():
        if "data.frame" in value.classes or "nrows" in value.attributes or any(fits(value) for fits in _CONTAINERS):
            yield name, value
        elif value.kind == "VEC" and not value.classes and depth < 2:
            yield from _candidates({f"{name}${key}": member for key, member in value.members.items()}, depth + 1)


def _holds_numbers(frame: pd.DataFrame) -> bool:
    return sum(kind.kind == "f" for kind in frame.dtypes) > 1


def _choose(source: Source, studies: dict[str, RValue], objects: dict[str, RValue]) -> str:
    wanted = source.r_object
    named = [name for name in studies if wanted in (None, name, name.rpartition("$")[2])]
    if len(named) == 1:
        return named[0]
    shown = listing(
        (
            f"{name!r} ({(value.classes or ['matrix' if studies else 'other'])[0]})"
            for name, value in (studies or objects).items()
        ),
        20,
    )
    if not studies:
        raise source.error(
            f"it holds {shown or 'nothing'}, and no ExpressionSet, SummarizedExperiment, DGEList, EList, matrix or "
            "data frame of numbers. In R, save one of those."
        )
    found = "several objects could be meant" if named else f"it has no study called {wanted!r}"
    raise source.error(f"{found}. Choose one with r_object= (--object): {shown}.")


def _read(source: Source, parts: _Parts) -> RawMatrix:
    if not parts.assays:
        raise source.error("its object holds no values.")
    name = choose_layer(source, list(parts.assays), default=next(iter(parts.assays)))
    if (matrix := parts.assays[name].matrix()) is None or 0 in matrix[0].shape:
        raise source.error(f"its assay {name!r} is no matrix of numbers in this file. In R, use as.matrix() on it.")
    (values, rows, columns), samples, genes = matrix, parts.samples.frame(), parts.genes.frame()
    if samples is not None and not isinstance(samples.index, pd.RangeIndex):
        columns = columns or list(samples.index)
    rows = rows or parts.gene_ids or [str(number + 1) for number in range(values.shape[0])]
    columns = columns or [str(number + 1) for number in range(values.shape[1])]
    if (len(rows), len(columns)) != values.shape:
        raise ValueError("its names do not fit its values")
    with np.errstate(all="ignore"):  # A factor that is no number above 0 gets its error where it is used.
        stored = parts.stored(values.shape) if name == "counts" else Stored()
    return RawMatrix(
        values,
        rows,
        columns,
        annotations=as_annotations(samples, source) if samples is not None and len(samples) == len(columns) else None,
        features=as_features(genes) if genes is not None and len(genes) == len(rows) else None,
        samples_in="columns" if name else None,
        sizes=stored.sizes,
        lengths=stored.lengths,
    )
