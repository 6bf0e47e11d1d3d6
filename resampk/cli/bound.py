"""`resampk bound`: questions about gene sets, chosen after a run."""

from pathlib import Path

import click

from resampk.cli import options
from resampk.cli.options import PATH
from resampk.cli.terminal import speaking


@click.command(short_help="Bound the false discoveries in any gene set.")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--genes", type=PATH, required=True, metavar="FILE", help="Gene ids, one on each line.")
@options.encoding
def bound(folder: Path, genes: Path, encoding: str | None) -> None:
    """Bound the false discoveries in a gene set, from the results that `resampk run` wrote to DIR.

    The bound holds for all sets at once, so they may be chosen after looking, and as many as you like.
    """
    with speaking():
        from resampk.io import read_gene_list
        from resampk.report.folder import read_band
        from resampk.sentences import share

        band = read_band(folder)
        found = band.bound(read_gene_list(genes, encoding=encoding))
        click.echo(found)
        click.echo(f"At most {found.max_false:,} of them ({share(found.max_false, found.size)}) are false discoveries.")
