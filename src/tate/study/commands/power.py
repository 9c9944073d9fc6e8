"""`tate power`: how large a study must be, judged from a pilot."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

import tate
from fastsil import drawing
from tate.study.commands.dataset import load_dataset
from tate.study.commands.folder import check_writable, write_together
from tate.study.commands.independence import unnamed_groups
from tate.study.commands.notices import collecting, each_once, in_rows_and_flags
from tate.study.commands.terminal import step, tell, warn_of_skipped
from tate.study.findings import StudyError, quoted
from tate.study.report import canvas
from tate.study.tables.study import Study

SIZES = (4, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200)
WANTED = 0.8
NAMES = ("power.csv", "power.png", "power.svg")


def run(options: Namespace) -> None:
    inputs = [options.table, options.curves, options.points]
    check_writable([options.out / name for name in NAMES], inputs)
    data = load_dataset(options, _check_two_arms)
    table, design = data.study.table, data.study.design
    assert design is not None

    step("Simulating studies", options.quiet)
    sizes, notices = sorted(options.sizes or SIZES), list(data.curves.notices)
    shared = {"sizes": sizes, "clusters": design.clusters, "random_state": options.seed}
    with in_rows_and_flags(table.rows), collecting(notices):
        whole, half = (
            tate.power(data.curves, design.labels, effect=effect, **shared)["power"]
            for effect in (options.effect, options.effect / 2)
        )
    powers = pd.DataFrame({"size": sizes, "power": whole, "power_at_half": half})
    size = "units an arm" if design.clusters is None else "clusters with each arm"
    names = [_name(options.effect), _name(options.effect / 2)]
    with canvas.drawing():
        figure = _plot(powers, names, size)
        contents = powers.to_csv(index=False).encode(), canvas.png(figure), canvas.svg(figure)
    write_together(options.out, dict(zip(NAMES, contents, strict=True)))

    warn_of_skipped(table.rows, data.curves.failures)
    for notice in unnamed_groups(table, design, options):  # this command has no strata or visits
        notices.append(replace(notice, remedy=f"pass --cluster {quoted(str(notice.column))}"))
    tell(each_once(notices), data.word)
    shown = powers.set_axis(["size", *names], axis=1)
    print(shown.to_string(index=False, float_format="{:.0%}".format), end="\n\n")
    for name, power in zip(names, (whole, half), strict=True):
        enough = next((n for n, p in zip(sizes, power, strict=True) if p >= WANTED), None)
        verdict = f"{enough} {size} give at least" if enough else f"{sizes[-1]} {size} give under"
        print(f"For {name}, {verdict} {WANTED:.0%} power at the 5% level.")
    print(f"\nPlot: {options.out / 'power.png'}")


def _check_two_arms(study: Study) -> None:
    if study.design and len(study.design.arms) != 2:
        raise StudyError("`tate power` plans for two arms; name them with --treated and --control")


def _name(effect: float) -> str:
    return {1: "", 0.5: "half "}.get(effect, f"{effect:g} times ") + "the pilot's difference"


def _plot(powers: pd.DataFrame, names: list[str], size: str) -> Any:
    (panel,) = drawing.panels(1, size=(6, 4), offscreen=True)
    entries = []
    for index, (name, column) in enumerate(zip(names, powers.columns[1:], strict=True)):
        line = panel.plot(powers["size"], 100 * powers[column], marker="o", **canvas.pen(index))
        entries.append((line[0], name))
    panel.axhline(100 * WANTED, color=canvas.GREY, linewidth=0.8, linestyle="--")
    panel.set(xscale="log", xlabel=size, ylabel="power (%)", ylim=(0, 102))
    ticks = powers["size"][:: len(powers) // 10 + 1]
    panel.set_xticks(ticks, map(str, ticks))
    panel.minorticks_off()
    drawing.legend(panel.figure, entries, loc="outside lower center", ncols=2, frameon=False)
    return panel.figure
