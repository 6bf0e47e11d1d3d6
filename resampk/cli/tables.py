"""A command's one table: to a file or to standard output."""

from pathlib import Path

import click
import pandas as pd

from resampk.io.write import table_text, write_table


def emit_table(table: pd.DataFrame, out: Path | None, finding: str) -> None:
    """Where the table goes to standard output, the finding goes to standard error, so that it can be piped."""
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_table(table, out)
    else:
        click.echo(table_text(table, "\t"), nl=False)
    click.echo(finding, err=not out)
