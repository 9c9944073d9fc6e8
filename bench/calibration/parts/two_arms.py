"""Size, coverage, double robustness and power of `tate.estimate`."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bench.calibration import experiments
from bench.calibration.designs import CHIEF_DESIGNS, HARD_DESIGNS, SHIFT
from bench.calibration.figures import Row, percent, standard_error
from bench.calibration.study import Study


def cells(pools: list[np.ndarray]) -> Iterator[tuple[str, str, Callable]]:
    """Yield each cell's kind, name and experiment. The last pool is that of Betti curves."""
    for name, design in (CHIEF_DESIGNS | HARD_DESIGNS).items():
        yield "size", name, partial(experiments.error_rates, design, 0, pools)
        yield "coverage", name, partial(experiments.error_rates, design, SHIFT, pools)
    for n in experiments.ROBUSTNESS_SIZES:
        yield "robustness", f"n = {n:,}", partial(experiments.robustness, n, pools[:-1])
    yield "power", "both tests", partial(experiments.power, pools[:-1])


def run(study: Study) -> Iterator[Row]:
    pools = [*study.pools, "Betti"]
    for kind, name, experiment in cells([*study.pools.values(), study.betti]):
        if not study.wants(title := f"{kind}: {name}"):
            continue
        runs = study.cell(title, experiment)
        if kind == "robustness":
            for estimator, errors in runs.items():
                yield from percent(title, f"bias of {estimator}", errors, pools)
        elif kind == "power":
            _plot_power(runs, list(study.pools), study.out / "power.png")
            for test, rejected in runs.items():
                for shift, each in zip(experiments.POWER_SHIFTS, rejected.T, strict=True):
                    yield from percent(title, f"{test}, shift {shift:g}", each.T, pools)
        else:
            yield from _error_rates(title, runs, pools)


def _error_rates(title: str, runs: dict, pools: list[str]) -> Iterator[Row]:
    """Errors are the largest over the grid. The oracle is AIPW with the true propensity."""
    for measure in ("missed", "control missed", "treated missed", "warned"):
        if measure in runs:
            yield from percent(title, measure, runs[measure], pools)
    error, count = runs["error"].mean(axis=0), len(runs["error"])
    worst = (error / runs["oracle error"].mean(axis=0)).max()
    yield Row(title, "error over the oracle's", "worst", count, f"{worst:.2f}")
    least = (runs["unadjusted error"].mean(axis=0) / error).min()
    yield Row(title, "unadjusted error over ours", "least", count, f"{least:.1f}")


def _plot_power(runs: dict, pools: list[str], path: Path) -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for index, panel in enumerate(figure.subplots(1, len(pools), sharey=True)):
        for test, rejected in runs.items():
            share = rejected[:, index]
            bars = share.mean(axis=0), 2 * standard_error(share)
            panel.errorbar(experiments.POWER_SHIFTS, *bars, label=f"{test} test")
        panel.axhline(0.05, color="0.5", linestyle=":")
        panel.set(title=pools[index], xlabel="shift of the latent score", ylim=(0, 1))
    figure.axes[0].set_ylabel("share of runs that reject")
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)
