"""Size, coverage, double robustness and power of `tate.estimate`."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bench.calibration import experiments, tables
from bench.calibration.designs import CHIEF_DESIGNS, HARD_DESIGNS, SHIFT
from bench.calibration.study import Study


def cells(pools: list[np.ndarray]) -> Iterator[tuple[str, str, Callable]]:
    """Yield each cell's kind, name and experiment. The last pool is that of Betti curves."""
    for name, design in (CHIEF_DESIGNS | HARD_DESIGNS).items():
        yield "size", name, partial(experiments.error_rates, design, 0, pools)
        yield "coverage", name, partial(experiments.error_rates, design, SHIFT, pools)
    for n in experiments.ROBUSTNESS_SIZES:
        yield "robustness", f"n = {n:,}", partial(experiments.robustness, n, pools[:-1])
    yield "power", "both tests", partial(experiments.power, pools[:-1])


def run(study: Study) -> None:
    results: dict[str, dict] = defaultdict(dict)
    for kind, name, experiment in cells([*study.pools.values(), study.betti]):
        if study.wants(title := f"{kind}: {name}"):
            results[kind][name] = study.cell(title, experiment)

    layouts = [
        ("size", "Size of the test", tables.error_rates),
        ("coverage", "Misses of the band", tables.error_rates),
        ("coverage", "Misses of each arm's band", tables.arm_means),
        ("robustness", "Double robustness", tables.robustness),
    ]
    for kind, heading, table in layouts:
        if kind in results:
            pools = [*study.pools, *["Betti"] * (kind != "robustness")]
            print(heading, table(results[kind], pools), sep="\n\n", end="\n\n")
    for runs in results["power"].values():
        tables.plot_power(runs, list(study.pools), study.out / "power.png")
        print("Power", tables.power(runs, list(study.pools)), sep="\n\n")
