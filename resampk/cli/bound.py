"""`resampk bound`: questions about gene sets, chosen after a run."""

from pathlib import Path
from typing import Any

import click

from resampk.cli import options
from resampk.cli.options import PATH, Command
from resampk.cli.terminal import speaking
from resampk.errors import InputError


@click.command(cls=Command, short_help="Bound the false discoveries in any gene sets.")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--genes", type=PATH, metavar="FILE", help="One set: gene ids, one on each line.")
@click.option("--gmt", type=PATH, metavar="FILE", help="Many sets, in GMT format.")
@options.sheet
@options.encoding
@click.option("--out", type=PATH, metavar="FILE", help="For the table of --gmt.  [default: standard output]")
def bound(folder: Path, genes: Path | None, gmt: Path | None, out: Path | None, **reading: Any) -> None:
    """Bound the false discoveries in gene sets, from the results that `resampk run` wrote to DIR.

    The bounds hold for all sets at once, so they may be chosen after looking, and as many as you like.
    """
    with speaking():
        from resampk._support.atomic import check_writable
        from resampk.cli.tables import emit_table
        from resampk.io import read_gene_list, read_gene_sets
        from resampk.report.folder import FILES, read_band
        from resampk.results import sentences

        if gmt and not genes:
            check_writable([out] if out else [], [gmt, *(folder / name for name in FILES)])
            band = read_band(folder)
            table = band.bound_sets(read_gene_sets(gmt, merit=band.null.ids.count, **reading))
            said = sentences.many_sets(band, len(table), int((table["min_true"] > 0).sum()))
            said = "\n".join([said, *sentences.conditions(band, nothing=not table["min_true"].any())])
            emit_table(table.sort_values(["max_fdp", "min_true"], ascending=[True, False], kind="stable"), out, said)
        elif genes and not gmt and not out and ".gmt" not in genes.suffixes:
            band = read_band(folder)
            found = band.bound(read_gene_list(genes, merit=band.null.ids.count, **reading))
            claim, *rest = str(found).splitlines()
            false = sentences.false_among(found.max_false, found.size, "them")
            click.echo("\n".join([claim, *[f"{false[0].upper()}{false[1:]}."] * (found.size > 1), *rest]))
        else:
            hint = " --out goes only with --gmt." if genes and out else ""
            raise InputError(f"Give either a plain list with --genes, or a GMT file with --gmt.{hint}")
