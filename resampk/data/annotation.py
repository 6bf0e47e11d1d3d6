"""What is known of the genes: a table of text with a row for each, of which one column may be their symbols."""

import re

import pandas as pd

from resampk.data.spelling import letters
from resampk.errors import InputError

_SYMBOLS = [
    re.compile(pattern)
    for pattern in (
        r"(pr|hgnc|mgi|hugo)?(gene)?symbols?",
        r"(external|pg)?genenames?|featurename|(pg|ilmn)?genes?|orf",
    )
]
_IDS = re.compile(r".*(entrez|ensembl|refseq|uniprot|symbol|accession|geneid|genename).*|gene|id")
_VERSION = re.compile(r"^(ENS[A-Z]*\d+|[A-Z]{2}_\d+)\.\d+(_\d+)?$")
_NOTHING = {"---", "na", "NA", "nan", "-666", "-"}
_LONGEST = 120  # characters in a typical cell; GO terms and sequences would swell every result
SEPARATOR = re.compile(r"\s*(?:///|[;|])\s*")  # between several ids in one cell


def is_id_like(title: object) -> bool:
    """Tell whether a column of this title holds ids, even if they are numbers."""
    return bool(_IDS.fullmatch(letters(title)))


def without_version(name: str) -> str:
    """ENSG00000141510.17 and NM_000546.6 are the same gene and transcript in any version."""
    return _VERSION.sub(r"\1", name) if "." in name else name


def tidied(annotation: pd.DataFrame) -> pd.DataFrame | None:
    """Return the columns that say something, as text in which a gap is empty."""
    text = annotation.loc[:, ~annotation.columns.duplicated()].astype(object).rename(columns=str)
    text = text.astype(str).mask(text.isna() | text.isin(_NOTHING), "")
    if "gene_assignment" in text and symbol_column(text) is None:  # Affymetrix: transcript // symbol // ... /// ...
        symbols = text["gene_assignment"].str.findall(r"(?:^|///)[^/]*//\s*([^/\s]+)")
        text["Gene symbol"] = symbols.map(lambda names: " /// ".join(dict.fromkeys(names)))
    kept = [name for name, cells in text.items() if 0 < cells.str.len().mean() <= _LONGEST]
    return text[kept] if kept else None


def aligned(annotation: object, genes: pd.Index) -> pd.DataFrame | None:
    """Return the annotation with a row for each gene, matched by id."""
    if annotation is None:
        return None
    if not isinstance(annotation, pd.DataFrame) or not annotation.index.isin(genes).any():
        raise InputError("annotation must be a DataFrame whose index has the ids of the genes.")
    return tidied(
        annotation if annotation.index.equals(genes) else annotation[~annotation.index.duplicated()].reindex(genes)
    )


def symbol_column(annotation: pd.DataFrame) -> str | None:
    """Find the symbols by their title. GCT's descriptions count, where they are single words."""
    for pattern in _SYMBOLS:
        for title, cells in annotation.items():
            if pattern.fullmatch(letters(title)) and not cells[:200].str.fullmatch(r"\d*|ENS\w+(\.\d+)?").all():
                return str(title)
    for title, cells in annotation.items():
        if (
            letters(title) == "description"
            and (cells[cells != ""][:200].str.fullmatch(r"[A-Za-z][\w.@-]*")).mean() > 0.8
        ):
            return str(title)
    return None
