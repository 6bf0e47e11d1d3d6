"""`resampk run`: from files to findings."""

from pathlib import Path
from typing import Any

import click

from resampk._support import defaults
from resampk.cli import cluster_options, options
from resampk.cli.options import PATH
from resampk.cli.terminal import speaking
from resampk.errors import InputError


@click.command(short_help="Find the genes that differ, with bounds on the false discoveries.")
@click.argument("expression", type=PATH)
@click.option("--labels", type=PATH, metavar="FILE", help="The sample sheet. Samples are matched by name.")
@click.option("--column", metavar="NAME", help="Its column of labels.  [default: the only one that fits]")
@click.option("--classes", nargs=2, metavar="REF OTHER", help="Compare only these; signs are OTHER minus REF.")
@click.option(
    "--statistic",
    metavar="NAME",
    help="wilcoxon, t, welch, pearson, spearman, f or kruskal.  [default: a rank statistic that suits the labels]",
)
@options.alternative(defaults.ALTERNATIVE)
@click.option("--strata", metavar="COLUMN", help="Move labels only within this batch, site or patient.")
@click.option("--pair", metavar="COLUMN", help="Test the differences within the pairs that this column names.")
@click.option("--one-sample", is_flag=True, help="The values are differences or log ratios: test them against 0.")
@click.option("--covariate", multiple=True, metavar="COLUMN", help="Adjust for this column. May be repeated.")
@click.option("--k", type=int, help=f"Bound the chance of k or more false rejections.  [default: {defaults.K}]")
@options.error_rate
@click.option(
    "--fdp", default=defaults.FDP, show_default=True, help="The share of the selected list that may be false."
)
@click.option("--ks", type=options.parse_ks, metavar="10-50", help="The band's values of k.  [default: 1 to k-max]")
@click.option("--template", metavar="NAME", help="geometric (the default), simes, beta or learned.")
@click.option("--step-down/--no-step-down", default=None, help="For the band.  [default: when 1 is among ks]")
@options.resampling
@cluster_options.options
@click.option("--cpm", is_flag=True, help="Turn counts into counts per million.")
@click.option("--log2", is_flag=True, help="Take log2 of each value plus the offset, after any --cpm.")
@click.option("--offset", type=float, help="The offset for --log2.  [default: 1]")
@click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file.")
@click.option("--layer", metavar="NAME", help="The layer of an h5ad file, or raw.  [default: X]")
@options.encoding
@options.decimal
@click.option("--samples-in", type=click.Choice(["columns", "rows"]), help="Where the matrix has its samples.")
@options.out_folder
def run(expression: Path, labels: Path | None, out: Path, **given: Any) -> None:
    """Find the genes of the matrix EXPRESSION that differ, and bound how many of the findings are false.

    Choose all settings before looking at a result. Only the gene set (see `resampk bound`) and the FDP
    level may be chosen afterwards.
    """
    with speaking() as notes:
        from resampk.api.plan import make_plan
        from resampk.api.settings import Settings
        from resampk.cli.designs import design_arguments, explain_choice
        from resampk.io import read_study
        from resampk.report.folder import check_folder, write_folder

        check_folder(out, inputs=[expression, labels])
        if given["offset"] is not None and not given["log2"]:
            raise InputError("--offset needs --log2.")
        reading = {
            name: given[name] for name in ("column", "encoding", "decimal", "samples_in", "sheet", "layer", "cpm")
        }
        reading["log2"] = (1.0 if given["offset"] is None else given["offset"]) if given["log2"] else None
        if given["one_sample"] and not labels:  # The file's own annotations are not its labels then.
            reading["column"] = given["column"] or False
        study = read_study(expression, labels, **reading)
        arguments = design_arguments(study, given)
        with cluster_options.client_for(given) as client:
            settings = Settings.among(given | arguments | {"client": client})
            findings = make_plan(arguments["X"], arguments["y"], settings).findings()
        inputs = {"expression": expression, "labels": labels, **reading, "column": getattr(study.y, "name", None)}
        inputs |= {name: given[name] for name in ("classes", "strata", "pair", "one_sample", "covariate")}
        write_folder(out, findings, inputs, notes)
        if given["statistic"] is None:
            click.echo(explain_choice(findings.null.analysis.statistic))
        click.echo(f"{findings}\nEffect size: {findings.null.analysis.effect}.")
        click.echo(f"Results are in {out}; open report.html there.")
