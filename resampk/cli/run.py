"""`resampk run`: from files to findings."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from resampk._support import defaults
from resampk.cli import cluster_options, options
from resampk.cli.options import PATH, Command
from resampk.cli.terminal import speaking
from resampk.errors import InputError

if TYPE_CHECKING:
    from resampk.data.study import Study

_OF_FILES = ("encoding", "decimal", "samples_in", "sheet", "layer", "r_object")
_OF_READING = (*_OF_FILES, "column", "where", "id_column", "zero_is_missing", "lengths")
_OF_DESIGN = ("formula", "test", "classes", "strata", "pairs", "one_sample", "subject", "repeats", "exclude")
_OF_ANALYSING = ("by", "min_cells", "joint", "counts", "sizes", "controls", "thin", "center", "cpm", "log2")


@click.command(cls=Command, short_help="Find the genes that differ, with bounds on the false discoveries.")
@click.argument("expression", type=PATH, nargs=-1, required=True)
@click.option("--labels", type=PATH, metavar="FILE", help="The sample sheet. Samples are matched by name.")
@click.option("--column", metavar="NAME", help="Its column of labels.  [default: the only one that fits]")
@click.option(
    "--where", multiple=True, metavar="COLUMN=VALUE[,VALUE]", help="Keep only these samples. May be repeated."
)
@click.option("--exclude", multiple=True, metavar="SAMPLE", help="Leave out this sample. May be repeated.")
@click.option("--classes", nargs=2, metavar="REF OTHER", help="Compare only these; signs are OTHER minus REF.")
@click.option(
    "--statistic",
    metavar="NAME",
    default="auto",
    help="moderated, wilcoxon, t, welch, pearson, spearman, f or kruskal.  [default: chosen from the design]",
)
@click.option(
    "--resample-by", type=click.Choice(["permutation", "labels", "rotation"]), help="[default: chosen from the design]"
)
@click.option("--gaps", type=click.Choice(["test", "set aside"]), help="Genes with missing values, under rotations.")
@click.option(
    "--contrast-samples", type=click.Choice(["named", "all"]), help="The levels whose samples a contrast uses."
)
@click.option("--subject", metavar="COLUMN", help="The person, animal or donor behind several samples.")
@click.option("--repeats", metavar="COLUMN", help="Average the samples that share this column and a class; sum counts.")
@click.option("--by", metavar="COLUMN", help="Analyse each cell type or tissue of this column by itself.")
@click.option("--min-cells", type=int, help="Leave out a sample that --repeats would merge from fewer cells.")
@click.option("--joint", is_flag=True, help="Share alpha among several tests or levels, so that they hold together.")
@click.option("--formula", metavar="MODEL", help="In the sheet's columns, such as '~ batch + genotype * treatment'.")
@click.option(
    "--test",
    multiple=True,
    metavar="TERM|CONTRAST",
    help="A term, or a contrast such as 'KO - WT'. Several get a subfolder each.  [default: the last term]",
)
@click.option("--reference", multiple=True, metavar="LEVEL", help="Compare with this level. One for each factor.")
@options.alternative(defaults.ALTERNATIVE)
@click.option("--strata", metavar="COLUMN", help="Move labels only within this batch, site or patient.")
@click.option("--pair", "pairs", metavar="COLUMN", help="Test the differences within the pairs that this column names.")
@click.option("--one-sample", is_flag=True, help="The values are differences or log ratios: test them against 0.")
@click.option(
    "--covariate", "covariates", multiple=True, metavar="COLUMN", help="Adjust for this column. May be repeated."
)
@click.option("--k", type=int, help=f"Bound the chance of k or more false rejections.  [default: {defaults.K}]")
@options.error_rate
@click.option(
    "--fdp", default=defaults.FDP, show_default=True, help="The share of the selected list that may be false."
)
@click.option("--ks", type=options.parse_ks, metavar="10-50", help="The band's values of k.  [default: 1 to k-max]")
@click.option("--all-k/--no-all-k", default=None, help="A band over all k.  [default: for small studies]")
@click.option("--template", metavar="NAME", help="The band's shape: geometric (the default), simes, beta or learned.")
@click.option("--step-down/--no-step-down", default=None, help="For the band.  [default: when 1 is among ks]")
@click.option("--gmt", type=PATH, metavar="FILE", help="Gene sets, whose bounds go into the report.")
@options.resampling
@cluster_options.options
@click.option("--counts", is_flag=True, help="The values are counts of reads: scale, filter and take logarithms.")
@click.option(
    "--sizes",
    default="auto",
    metavar="auto|median|COLUMN",
    help="What counts are divided by.  [default: stored factors, or else centred on the unchanged genes]",
)
@click.option("--controls", metavar="FILE|IDS", help="Take the sizes from these genes: a list, 'A,B' or 'ERCC-*'.")
@click.option("--lengths", type=PATH, metavar="FILE", help="Each gene's length in each sample, as tximport gives it.")
@click.option("--thin", is_flag=True, help="Drop reads at random, until all samples have one depth.")
@click.option("--center", is_flag=True, help="Move normalised values until the bulk of the genes shows no effect.")
@click.option("--cpm", is_flag=True, help="Turn counts into counts per million.")
@click.option("--log2", is_flag=True, help="Take log2 of each value plus the offset, after any --cpm.")
@click.option("--offset", type=float, help="The offset for --log2.  [default: 1]")
@click.option("--zero-is-missing", is_flag=True, help="0 stands for not measured.")
@click.option("--annotation", type=PATH, metavar="FILE", help="A table of the genes' symbols and other ids.")
@click.option("--id-column", metavar="NAME", help="The column that names the genes.  [default: the first]")
@click.option("--object", "r_object", metavar="NAME", help="The object of an .RData file that holds several.")
@options.sheet
@click.option("--layer", metavar="NAME", help="An h5ad layer, or raw; an R assay; the column of values; STAR's strand.")
@options.encoding
@options.decimal
@click.option("--samples-in", type=click.Choice(["columns", "rows"]), help="Where the matrix has its samples.")
@options.out_folder
def run(
    expression: tuple[Path, ...],
    labels: Path | None,
    annotation: Path | None,
    gmt: Path | None,
    out: Path,
    **given: Any,
) -> None:
    """Find the genes of the matrix EXPRESSION that differ, and bound how many of the findings are false.

    EXPRESSION may also be a 10x folder, or a folder or several files with one sample each.

    Choose all settings before looking at a result. Only the gene set (see `resampk bound`) and the FDP
    level may be chosen afterwards.
    """
    with speaking():
        from resampk.api.analyze import analyze
        from resampk.api.settings import OF_QUESTIONS, OF_RESAMPLING
        from resampk.io import read_study
        from resampk.report.own_files import OF_GENES, OF_SEVERAL, SETS, check_folder
        from resampk.report.several import paths_of_several

        tests, references = list(dict.fromkeys(given["test"])), list(given["reference"])
        is_several, controls = given["by"] or len(tests) > 1, _file_called(given["controls"])
        inputs = [*expression, labels, annotation, gmt, given["lengths"], controls]
        names = [*OF_GENES, *[SETS] * bool(gmt)]
        check_folder(out, inputs, OF_SEVERAL if is_several else names)
        if given["offset"] is not None and not given["log2"]:
            raise InputError("--offset needs --log2.")
        if len(references) > 1 and not given["formula"]:
            raise InputError("--reference is given twice, but without --formula there is only one factor.")
        given |= {
            "where": _conditions(given["where"]),
            "log2": (1.0 if given["offset"] is None else given["offset"]) if given["log2"] else None,
            "test": tests if len(tests) > 1 else next(iter(tests), None),
            "reference": references if len(references) > 1 else next(iter(references), None),
        }
        if (given["formula"] and not given["classes"]) or (given["one_sample"] and not labels):
            given["column"] = given["column"] or False  # No column need be found for the labels.
        study = read_study(expression, labels, annotation=annotation, **{name: given[name] for name in _OF_READING})
        if is_several:
            check_folder(out, inputs, paths_of_several(_subfolders(study, given["by"], tests), has_sets=bool(gmt)))
        sets = _gene_sets(gmt, study, given["encoding"]) if gmt else None
        study = replace(study, inputs=study.inputs | {"gmt": gmt}) if gmt else study
        study = replace(study, inputs=study.inputs | {"controls_file": controls}) if controls else study
        given["controls"] = given["controls"] and _controls(given["controls"], study, given["encoding"])
        known = (*OF_RESAMPLING, *OF_QUESTIONS, *_OF_DESIGN, *_OF_ANALYSING)
        with cluster_options.client_for(given) as client:
            found = analyze(
                study,
                client=client,
                default_seed=defaults.SEED,
                **{name: given[name] for name in known if name in given},
            )
        found.save(out, gene_sets=sets)
        click.echo(f"{found}\n")
        if sets:
            click.echo(
                f"The bounds of the gene sets are in {f'{SETS} of each subfolder' if is_several else out / SETS}."
            )
        click.echo(f"Results are in {out}; open {'index' if is_several else 'report'}.html there.")


def _subfolders(study: "Study", by: str | None, tests: list[str]) -> list[str]:
    """Name them before the long work. They are checked again before anything is written."""
    from resampk.api.several import MOST_LEVELS
    from resampk.io import sheet_column
    from resampk.results.cases import Case, folder_names

    levels = sheet_column(study.samples, by).dropna().unique()[:MOST_LEVELS] if by else [None]
    return folder_names(Case(level, test) for level in levels for test in (tests if len(tests) > 1 else [None]))


def _gene_sets(path: Path, study: "Study", encoding: str | None) -> dict[str, list[str]]:
    """Read the sets, and see before the long work that they name the study's genes."""
    from resampk.data.matrix import as_matrix
    from resampk.io import read_gene_sets
    from resampk.results.gene_ids import GeneIds

    ids = GeneIds(as_matrix(study.X).genes, study.annotation)
    sets = read_gene_sets(path, encoding=encoding, merit=ids.count)
    ids.match_sets(sets)
    return sets


def _file_called(text: str | None) -> Path | None:
    with suppress(OSError):  # A list of ids can be too long for a file's name.
        if text and Path(text).is_file():
            return Path(text)
    return None


def _controls(text: str, study: "Study", encoding: str | None) -> Any:
    from resampk.data.matrix import as_matrix
    from resampk.io import read_gene_list
    from resampk.results.gene_ids import GeneIds

    if _file_called(text):
        return read_gene_list(text, encoding=encoding, merit=GeneIds(as_matrix(study.X).genes, study.annotation).count)
    return text if "*" in text else [name.strip() for name in text.split(",")]


def _conditions(texts: tuple[str, ...]) -> dict[str, str] | None:
    where: dict[str, str] = {}
    for text in texts:
        column, equals, values = text.partition("=")
        if not equals or column.strip() in where:
            raise InputError(f"--where takes COLUMN=VALUE[,VALUE], once for each column; got {text!r}.")
        where[column.strip()] = values
    return where or None
