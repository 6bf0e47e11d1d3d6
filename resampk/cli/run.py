"""`resampk run`: from files to findings."""

from pathlib import Path
from typing import Any

import click

from resampk.cli import options
from resampk.cli.options import PATH
from resampk.cli.terminal import speaking


@click.command(short_help="Find the genes that differ, with bounds on the false discoveries.")
@click.argument("expression", type=PATH)
@click.option("--labels", type=PATH, metavar="FILE", help="The sample sheet. Samples are matched by name.")
@click.option("--column", metavar="NAME", help="Its column of labels.  [default: the only one that fits]")
@click.option("--classes", nargs=2, metavar="REF OTHER", help="Compare only these; signs are OTHER minus REF.")
@click.option("--statistic", default="wilcoxon", metavar="NAME", help="wilcoxon, t, welch, pearson or spearman.")
@click.option(
    "--alternative",
    type=click.Choice(["two-sided", "greater", "less"]),
    default="two-sided",
    show_default=True,
)
@options.error_rate
@click.option("--fdp", default=0.1, show_default=True, help="The share of the selected list that may be false.")
@click.option("--ks", type=options.parse_ks, metavar="10-50", help="The band's values of k.  [default: 1 to k-max]")
@click.option("--template", metavar="NAME", help="geometric (the default), simes, beta or learned.")
@click.option("--step-down/--no-step-down", default=None, help="For the band.  [default: when 1 is among ks]")
@options.resampling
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
        from resampk.cli.designs import choose_classes
        from resampk.findings import Questions, answer
        from resampk.io import read_study
        from resampk.plan import make_plan
        from resampk.report.folder import check_folder, write_folder

        check_folder(out, inputs=[expression, labels])
        reading = {name: given[name] for name in ("column", "encoding", "decimal", "samples_in")}
        study, reference = choose_classes(read_study(expression, labels, **reading), given["classes"])
        plan = make_plan(
            study.X,
            study.y,
            statistic=given["statistic"],
            alternative=given["alternative"],
            reference=reference,
            group=None,
            n_resamples=given["resamples"],
            k_max=given["k_max"],
            rng=given["seed"],
            n_jobs=given["jobs"],
        )
        findings = answer(plan, Questions.among(given))
        inputs = {
            "expression": expression,
            "labels": labels,
            "column": getattr(study.y, "name", None),
            "classes": given["classes"],
        }
        write_folder(out, findings, inputs, notes)
        click.echo(f"{findings}\nResults are in {out}.")
