"""Size and coverage of several arms, doses, baselines, instruments, overlap weights and bounds."""

from collections.abc import Iterator
from functools import partial

from bench.calibration import more_designs as designs
from bench.calibration.figures import Row, percent
from bench.calibration.study import Study

# Each cell's experiment, and whether it has Betti curves beside the silhouettes.
CELLS = {
    "dose, interacting": (partial(designs.dose, "interacting"), False),
    "four arms, one a tenth, linear": (partial(designs.arms, "linear", -1.2), False),
    "two arms, one a tenth, linear": (designs.small_arm, False),
    "baseline, threshold": (partial(designs.baseline, "threshold"), False),
    "instrument, 50 % compliers, linear": (partial(designs.instrument, "linear", 0.5), False),
    "instrument, 5 % compliers, linear": (partial(designs.weak_instrument, 0.05), False),
    "overlap weights, poor overlap": (partial(designs.overlap, 2.5), True),
    "hidden confounder": (designs.hidden_confounder, True),
    "four arms, interacting": (partial(designs.arms, "interacting", 0), False),
    "baseline in a trial": (designs.narrowing, True),
}
WIDTH_RUNS = 20  # a width varies far less than a rate


def run(study: Study) -> Iterator[Row]:
    for name, (experiment, with_betti) in CELLS.items():
        if not study.wants(name):
            continue
        pools = [study.pools["CT"], study.betti][: 1 + with_betti]
        runs = WIDTH_RUNS if experiment is designs.narrowing else study.runs
        for measure, values in study.cell(name, partial(experiment, pools), runs).items():
            yield from percent(name, measure, values, ("CT", "Betti"))
