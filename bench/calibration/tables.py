"""Markdown tables of the results. Each figure is followed by its Monte Carlo standard error."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bench.calibration.experiments import POWER_SHIFTS


def error_rates(results: dict[str, dict], pools: list[str]) -> str:
    header = ["design", "runs"]
    for measure in ("missed", "error ratio"):
        header += [f"{measure}, {pool}" for pool in pools]
    rows = []
    for name, runs in results.items():
        rates = map(percent, runs["missed"].T)
        ratios = map(_ratio, runs["error"].T, runs["oracle error"].T)
        warned, plain = runs["warned"], runs["unadjusted error"].mean(0) / runs["error"].mean(0)
        rest = f"{plain.min():.1f}", f"{100 * warned.mean():.0f}"
        rows.append([name, str(len(warned)), *rates, *ratios, *rest])
    return markdown([*header, "unadjusted", "warned"], rows)


def arm_means(results: dict[str, dict], pools: list[str]) -> str:
    arms = ("control", "treated")
    rows = [
        [name, *(percent(pool) for arm in arms for pool in runs[f"{arm} missed"].T)]
        for name, runs in results.items()
    ]
    return markdown(["design", *(f"{arm}, {pool}" for arm in arms for pool in pools)], rows)


def robustness(results: dict[str, dict], pools: list[str]) -> str:
    rows = [
        [name, size, *map(percent, runs[name].T)]
        for name in next(iter(results.values()))
        for size, runs in results.items()
    ]
    return markdown(["bias, % of the true effect", "size", *pools], rows)


def power(runs: dict, pools: list[str]) -> str:
    rows = [
        [f"{pool}, {test}", *map(percent, rejected[:, index].T)]
        for index, pool in enumerate(pools)
        for test, rejected in runs.items()
    ]
    return markdown(["rejections, % by shift", *(f"{shift:g}" for shift in POWER_SHIFTS)], rows)


def plot_power(runs: dict, pools: list[str], path: Path) -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for index, panel in enumerate(figure.subplots(1, len(pools), sharey=True)):
        for test, rejected in runs.items():
            share = rejected[:, index]
            panel.errorbar(
                POWER_SHIFTS, share.mean(axis=0), 2 * standard_error(share), label=f"{test} test"
            )
        panel.axhline(0.05, color="0.5", linestyle=":")
        panel.set(title=pools[index], xlabel="shift of the latent score", ylim=(0, 1))
    figure.axes[0].set_ylabel("share of runs that reject")
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)


def standard_error(values: np.ndarray) -> np.ndarray:
    return values.std(axis=0) / np.sqrt(len(values))


def percent(values: np.ndarray) -> str:
    return f"{100 * values.mean():.1f} ± {100 * standard_error(values):.1f}"


def _ratio(top: np.ndarray, bottom: np.ndarray) -> str:
    ratio = top.mean() / bottom.mean()
    return f"{ratio:.2f} ± {standard_error(top - ratio * bottom) / bottom.mean():.2f}"


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
