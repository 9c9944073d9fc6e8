"""Size and coverage of several arms, doses, baselines, instruments, overlap weights and bounds."""

from functools import partial

import numpy as np

from bench.calibration import more_designs as designs
from bench.calibration.study import Study

CELLS = {
    "four arms, interacting": partial(designs.arms, "interacting", 0),
    "four arms, one a tenth, linear": partial(designs.arms, "linear", -1.2),
    "dose, interacting": partial(designs.dose, "interacting"),
    "baseline, threshold": partial(designs.baseline, "threshold"),
    "instrument, 50 % compliers, linear": partial(designs.instrument, "linear", 0.5),
    "instrument, 5 % compliers, linear": partial(designs.instrument, "linear", 0.05),
    "overlap weights, poor overlap": partial(designs.overlap, 2.5),
    "hidden confounder": designs.hidden_confounder,
}


def run(study: Study) -> None:
    pools = list(study.pools.values())
    print("| cell | measure, % | runs |", " | ".join(study.pools), "|")
    print("|---|---|--:|" + "--:|" * len(pools))
    cells = [(name, cell, study.runs) for name, cell in CELLS.items()]
    for name, cell, runs in [*cells, ("baseline in a trial", designs.narrowing, 20)]:
        if not study.wants(name):
            continue
        for measure, values in study.cell(name, partial(cell, pools), runs).items():
            columns = 100 * values.reshape(runs, -1).T
            figures = [f"{c.mean():.1f} ± {c.std() / np.sqrt(runs):.1f}" for c in columns]
            print("|", " | ".join([name, measure, str(runs), *figures]), "|", flush=True)
