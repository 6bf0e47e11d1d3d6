"""The moderated t and F against limma's, with limma's own prior passed in."""

import numpy as np

import resampk as rk
from benchmarks import limma, studies
from benchmarks.measure import print_table


def main() -> None:
    study, ones = studies.read("estrogen500"), np.ones(8)
    sheet = study.samples.assign(pair=list("ababcdcd"), cell=study.samples["class"] + " " + study.samples["time"])
    on, late = (sheet["class"] == "present").to_numpy(), (sheet["time"] == "48h").to_numpy()
    pairs, cells = (np.eye(4)[np.unique(sheet[name], return_inverse=True)[1]] for name in ("pair", "cell"))
    designs = {
        "two classes, t": ({"y": study.y}, ones, on),
        "pairs, t": ({"y": study.y, "group": rk.SignFlips(sheet["pair"])}, pairs, on),
        "a batch, t": ({"y": rk.Model("~ time + class", sheet)}, np.c_[ones, late], on),
        "an interaction, t": ({"y": rk.Model("~ time * class", sheet)}, np.c_[ones, late, on], late & on),
        "four classes, F": ({"y": sheet["cell"]}, ones, cells[:, 1:]),
        "pairs as a term, F": ({"y": rk.Model("~ class + pair", sheet)}, np.c_[ones, on], pairs[:, 1:]),
    }
    rows = {name: [name] for name in designs}
    for trend in (False, True):
        fits = limma.fit([(study.X.to_numpy(), *design[1:]) for design in designs.values()], trend=trend)
        for (name, (arguments, *_)), theirs in zip(designs.items(), fits, strict=True):
            statistic = rk.Moderated(prior=(theirs["d0"][0], theirs["s0_squared"]))
            ours = rk.resample(study.X, statistic=statistic, n_resamples=1, **arguments)
            gaps = np.abs(ours.observed - theirs["statistic"]).max(), np.abs(ours.effects - theirs["logFC"]).max()
            rows[name] += ["" if np.isnan(gap) else f"{gap:.0e}" for gap in gaps]
    print_table(
        ["largest gap", "statistic", "logFC", "statistic, with trend", "logFC, with trend"], list(rows.values())
    )
