"""Small seeded calls of every design, template and command, as a user's program would make them.

Each returns named arrays. They use public names only, so any release can run them: see `record.py`.
"""

import inspect
import json
import shlex
import sys
from contextlib import chdir
from functools import cache, partial
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from click.testing import CliRunner

import resampk as rk
from resampk.cli import main
from resampk.stepwise import METHODS

STORED = Path(__file__).parents[1] / "stored"
INPUTS = STORED / "inputs"
PER_GENE = ["observed", "scores", "pvalues", "effects", "tested", "flagged"]


@cache
def study():
    return rk.read_study(INPUTS / "x.tsv", INPUTS / "s.tsv", "class")


def with_gaps():
    X = study().X.copy()
    X.iloc[::7, ::5] = X.iloc[3::9, 1::4] = np.nan
    return X


def median_shift(X, y):
    return np.abs(np.median(X[y == "a"], axis=0) - np.median(X[y == "b"], axis=0))


class Cycles(rk.Group):
    def draw(self, labels, rng):
        return np.roll(labels, rng.integers(len(labels)))

    def count(self, labels):
        return len(labels)

    def arrangement(self, labels, index):
        return np.roll(labels, index)


def arguments(statistic, design):
    X, sheet = study().X, study().samples
    words = design.split()
    given = {"X": with_gaps() if "gaps" in words else X, "y": sheet["class"], "statistic": statistic}
    ways = {
        "three": {"y": sheet["stage"]},
        "numeric": {"y": sheet["dose"]},
        "strata": {"group": rk.LabelPermutations(sheet["batch"])},
        "pairs": {"group": rk.SignFlips(sheet["patient"])},
        "signs": {"X": given["X"] - 8, "y": None, "group": rk.SignFlips()},
        "covariates": {"covariates": sheet[["age", "batch"]]},
        "exact": {"X": X[:8], "y": sheet["class"][:8]},
        "greater": {"alternative": "greater"},
        "less": {"alternative": "less", "reference": "b"},
        "cycles": {"group": Cycles()},
        "function": {"statistic": median_shift},
    }
    for word in words:
        given |= ways.get(word, {})
    return given


DESIGNS = {
    "wilcoxon": ["plain", "gaps", "strata", "pairs", "signs", "exact", "greater"],
    "t": ["plain", "gaps", "strata", "pairs", "signs", "exact", "less", "cycles", "covariates", "covariates gaps"],
    "welch": ["plain", "gaps"],
    "pearson": ["plain", "numeric", "numeric gaps", "numeric strata", "numeric covariates"],
    "spearman": ["numeric", "numeric gaps", "numeric strata"],
    "f": ["three", "three gaps", "three strata"],
    "kruskal": ["three", "three gaps", "three strata"],
    "own": ["function"],
}


def columns(table, prefix=""):
    table = table.reset_index()
    return {
        f"{prefix}{name}": values.to_numpy(float, na_value=np.nan)
        if pd.api.types.is_numeric_dtype(values)
        else values.fillna("").to_numpy(str)
        for name, values in table.items()
    }


def of_null(null):
    return {name: getattr(null, name) for name in [*PER_GENE, "top", "top_genes", "exact", "seed"]}


def resampled(statistic, design):
    null = rk.resample(**arguments(statistic, design), n_resamples=70, k_max=4, rng=5)
    return of_null(null) | {"threshold": null.kfwer(2).threshold, "guarantee": str(null.guarantee)}


def counted_words(**options):
    peaks, group = rk.read_fasta(INPUTS / "peaks.fa"), rk.MarkovShuffles(1)
    return of_null(rk.resample(peaks, statistic=rk.WordCounts(**options), group=group, n_resamples=60, k_max=2, rng=5))


def banded(**options):
    null = rk.resample(study().X, study().y, statistic="t", n_resamples=400, k_max=12, rng=5)
    band = null.uniform(**options)
    found = {"level": band.level, "selected": band.select(0.2).rejected, "adjusted": null.adjusted_pvalues(3)}
    return found | columns(band.table) | columns(band.to_frame(), "genes ")


def stepwise(method):
    takes = METHODS[method].options
    options = {name: value for name, value in {"gamma": 0.2, "rho": 0.1}.items() if name in takes}
    return columns(rk.multitest(pd.read_csv(INPUTS / "p.csv")["pvalue"], method, k=2, **options).to_frame())


def marginal(pooled):
    return {"p": rk.permutation_pvalues(study().X, study().y, statistic="t", pooled=pooled, n_resamples=50, rng=5)}


def selectors():
    tailed = rk.FunctionPattern(median_shift, tail=rk.Tail("normal"))
    settings = {"n_resamples": 400, "random_state": 5}
    made = rk.SelectFDP(0.2, k_max=8, **settings), rk.SelectKFWER(5, statistic=tailed, **settings)
    return [selector.fit(study().X, study().y) for selector in made]


def ranked_genes():
    adata = anndata.AnnData(study().X, obs=study().samples)
    rk.rank_genes(adata, "stage", groups="I", statistic="t", strata="batch", n_resamples=99, rng=5)
    return columns(adata.var)


RUN = "run {0}/x.tsv --labels {0}/s.tsv --resamples 120 --k-max 10 --seed 5 --out out"
COMMANDS = {
    "run": f"{RUN} --column class --statistic wilcoxon",
    "run pairs": f"{RUN} --column class --statistic t --pair patient --template simes --k 2 --fdp 0.2",
    "run strata": f"{RUN} --column stage --statistic f --strata batch --delta none --alpha 0.1 --no-step-down",
    "run classes": f"{RUN} --column stage --statistic welch --classes III I --alternative less --ks 2-6",
    "run covariates": f"{RUN} --column class --statistic t --covariate age --covariate batch",
    "run cpm": f"{RUN} --column class --statistic t --cpm --log2 --offset 2",
    "run one sample": "run {0}/x.tsv --one-sample --statistic t --resamples 99 --seed 5 --out out",
    "motifs": "motifs {0}/peaks.fa --length 3 --resamples 60 --k-max 3 --seed 5 --out out",
    "adjust": "adjust {0}/p.csv --method lehmann-romano --gamma 0.2 --k 2 --out out/adjusted.tsv",
    "bound": "bound {0}/../version_1/results --gmt {0}/sets.gmt --out out/sets.tsv",
}
WORDING = {"findings", "notes", "inputs", "version", "format_version", "assumption", "adjusted_pvalue"}


def command(line, folder):
    with chdir(folder):
        words = shlex.split(line.format(shlex.quote(INPUTS.as_posix())))
        result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def written(line, folder):
    command(line, folder)
    found = {}
    for path in sorted((folder / "out").glob("*.tsv")):
        found |= columns(pd.read_csv(path, sep="\t", index_col=0), f"{path.name} ")
    if (path := folder / "out" / "summary.json").exists():
        summary = json.loads(path.read_text())
        summary |= summary.pop("settings")
        found |= {f"summary {name}": str(value) if value is None else value for name, value in summary.items()}
    return {name: value for name, value in found.items() if name.removeprefix("summary ") not in WORDING}


def demo(folder):
    return {"table": command("demo --seed 1", folder).splitlines()[-7:]}


CALLS = {
    **{f"{name} {design}": partial(resampled, name, design) for name in DESIGNS for design in DESIGNS[name]},
    "words": partial(counted_words, length=3),
    "motifs by name": partial(counted_words, motifs=["GATY", "CCNG"], both_strands=False),
    **{f"band {name}": partial(banded, template=name) for name in ("geometric", "simes", "beta", "learned")},
    "band shifted": partial(banded, ks=range(2, 9), alpha=0.1, delta=None, template="simes", shift=1),
    "own p-values": partial(marginal, False),
    "pooled p-values": partial(marginal, True),
    "rho": lambda: {"rho": float(rk.estimate_rho(study().X, study().y))},
    "selectors": lambda: {type(selector).__name__: selector.support_ for selector in selectors()},
    "rank_genes": ranked_genes,
    **{f"multitest {name}": partial(stepwise, name) for name in METHODS},
}
IN_A_FOLDER = {f"command {name}": partial(written, line) for name, line in COMMANDS.items()} | {"command demo": demo}


def public_things():
    """Yield every public function and class, with the way that a user reaches it."""
    spaces = {"": rk.__all__, "io": rk.io.__all__, "plot": rk.plot.__all__}
    spaces["simulate"] = ["microarray", "normal_pvalues", "beta_uniform_pvalues"]
    for space, names in spaces.items():
        for name in names:
            if callable(thing := getattr(getattr(rk, space) if space else rk, name)):
                yield f"{space}.{name}".lstrip("."), thing


def own_members(thing):
    """Yield the public members that a class has from resampk."""
    for base in thing.__mro__ if inspect.isclass(thing) else ():
        if base.__module__.startswith("resampk"):
            yield from ((name, member) for name, member in vars(base).items() if not name.startswith("_"))


def parameters(function):
    return [
        [name, given.kind.name, "required" if given.default is given.empty else repr(given.default)]
        for name, given in inspect.signature(function).parameters.items()
    ]


MADE_BY_RESAMPK = {
    "SimesBand",
    "Band",
    "Guarantee",
    "KFWERResult",
    "MultitestResult",
    "Null",
    "Selection",
    "SetBound",
    "StudyFindings",
}


def interface():
    """Return the names, arguments, defaults and flags that a program may use."""
    found = {"modules": {}, "signatures": {}, "members": {}, "flags": {}}
    for name, thing in public_things():
        assert getattr(sys.modules[thing.__module__], thing.__name__) is thing
        found["modules"][name] = thing.__module__
        members = dict(own_members(thing))
        if name not in MADE_BY_RESAMPK and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            found["signatures"][name] = parameters(thing)
        if members:
            found["members"][name] = sorted(members)
        for method, member in members.items():
            if inspect.isfunction(member):
                found["signatures"][f"{name}.{method}"] = parameters(member)
    for name, subcommand in main.commands.items():
        found["flags"][name] = sorted(flag for given in subcommand.params for flag in given.opts + given.secondary_opts)
    return found
