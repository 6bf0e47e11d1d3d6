"""Values that a binary format has typed, as the text that a delimited file would hold."""

from datetime import datetime, time

import numpy as np
import pandas as pd

from resampk.io.names import tidy


def cell_text(value: object, decimal: str | None = None) -> str:
    """Spell a value. A fraction gets the mark `decimal`, lest that option turn 1.234 into 1234."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, bytes):
        return tidy(value.decode(errors="backslashreplace"))
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        is_whole = value.is_integer() and abs(float(value)) < 1e15  # An id such as 7157 is often stored as 7157.0.
        return str(int(value)) if is_whole else str(value).replace(".", decimal or ".")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)
