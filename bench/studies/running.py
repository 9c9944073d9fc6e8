"""What the scripts of the real studies share: their options, the command, and a figure's parts."""

import argparse
import json
import shlex
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from tate.study.commands.cli import main
from tate.study.report import canvas

COLOURS = (canvas.CONTROL, *canvas.COLOURS)  # of the arms


def options_of(name: str, description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("build", name))
    parser.add_argument("--figure", type=Path, help="also save a small figure there")
    return parser.parse_args()


def estimate(table: Path, flags: str, out: Path, *more: object) -> dict[str, Any]:
    """Run `tate estimate`, and return its result.json. Python need not repeat its warnings."""
    argv = ["estimate", str(table), *flags.split(), *map(str, more), "--out", str(out)]
    print(f"$ tate {shlex.join(argv)}", flush=True)
    if status := main(argv):
        raise SystemExit(status)
    warnings.simplefilter("ignore", UserWarning)
    return json.loads((out / "result.json").read_bytes())


def draw_means(panel: Any, means: dict[str, Any], channel: int) -> None:
    for colour, (name, mean) in zip(COLOURS, means.items(), strict=False):
        dashes = "--" if colour == COLOURS[0] else "-"
        panel.plot(mean.grid, mean.estimate[channel], dashes, color=colour, label=name)
    panel.legend(frameon=False)


def draw_effect(panel: Any, effect: Any, channel: int, row: int = 0, **line: Any) -> None:
    """Draw an effect with the band over all that was compared, and mark where it is clear."""
    lower, upper = (side[channel] for side in effect.band(joint=True))
    colour, clear = COLOURS[1 + row], effect.grid[(lower > 0) | (upper < 0)]
    panel.axhline(0, color="black", linewidth=0.6)
    panel.plot(effect.grid, effect.estimate[channel], color=colour, linewidth=2, **line)
    panel.fill_between(effect.grid, lower, upper, color=colour, alpha=0.17, linewidth=0)
    height, place = np.full(len(clear), 0.025 + 0.035 * row), panel.get_xaxis_transform()
    panel.plot(clear, height, "s", color=colour, ms=4, transform=place)
    panel.margins(y=0.1)


def save_pair(
    path: Path, effect: Any, arms: list[str], channel: int, title: str, **axis: Any
) -> None:
    """Draw the means of two arms, beside their difference."""
    with canvas.drawing():
        figure = canvas.Figure((8.4, 3.1), layout="constrained")
        left, right = figure.subplots(1, 2)
        means = effect.control_mean, effect.treated_mean
        draw_means(left, dict(zip(arms, means, strict=True)), channel)
        draw_effect(right, effect, channel)
        left.set(title=title, **axis)
        right.set(title="The difference, with its joint 95% band", **axis)
        figure.savefig(path, dpi=110, metadata={"Software": None})
