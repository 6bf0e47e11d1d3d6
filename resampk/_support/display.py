"""How results show themselves in a notebook."""

from collections.abc import Mapping
from html import escape

import pandas as pd

_ROWS = 5


def as_html(result: object, table: pd.DataFrame | None = None, sections: Mapping[str, list[str]] | None = None) -> str:
    """Return a result's sentences, the head of its table, and any further sentences by heading."""
    # The classes keep Jupyter from reading users' text between dollar signs as a formula.
    parts = [
        '<div class="tex2jax_ignore mathjax_ignore">',
        *(f"<p>{escape(line)}</p>" for line in str(result).splitlines()),
    ]
    if table is not None and len(table):
        parts.append(table.head(_ROWS).to_html(float_format="{:.3g}".format, border=0, na_rep=""))
        if len(table) > _ROWS:
            parts.append(f"<p><small>The first {_ROWS} of {len(table):,} rows.</small></p>")
    for title, lines in (sections or {}).items():
        parts += [f"<p><b>{escape(title)}</b></p>", *(f"<p>{escape(line)}</p>" for line in lines)]
    return "".join([*parts, "</div>"])
