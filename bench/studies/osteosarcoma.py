"""Do drugs that act on actin change the shape of osteosarcoma cells? From outlines to a report.

    python -m bench.studies.osteosarcoma FOLDER [--out DIR] [--figure FILE]

FOLDER holds cells.csv (cell,drug) and outlines.csv (cell,x,y), of cells imaged by Ashok Prasad.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.patches import Circle

import fastsil as fs
import tate
from bench.studies import running
from tate.study.report import canvas

FLAGS = "--outcome cell --treatment drug --control control --shape"
ARMS = {"control": "untreated", "cytd": "cytochalasin D", "jasp": "jasplakinolide"}
SHOWN, STEP = 4, 4.1  # cells of each arm, and the radii between them


def draw(folder: Path, path: Path) -> None:
    """Draw the cells whose curves of tips lie nearest their arm's mean, beside the effect."""
    cells, points = pd.read_csv(folder / "cells.csv"), pd.read_csv(folder / "outlines.csv")
    each = map(points.groupby("cell").get_group, cells["cell"])
    outlines = [fs.Outline(cell[["x", "y"]]) for cell in each]
    curves = fs.compute_curves(outlines, fs.Shape(), fs.Betti())
    comparison = tate.compare(curves, cells["drug"], control="control", random_state=0)
    peak = curves.grid[comparison["cytd"].estimate[0].argmax()]
    with canvas.drawing():
        figure = canvas.Figure((9.6, 3.6), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(1.2, 1))
        for row, (arm, name) in enumerate(ARMS.items()):
            own, colour = np.flatnonzero(cells["drug"] == arm), running.COLOURS[row]
            gaps = np.abs(curves.values[own, 0] - comparison.means[arm].estimate[0]).sum(axis=1)
            for column, cell in enumerate(own[gaps.argsort(kind="stable")[:SHOWN]]):
                draw_cell(left, outlines[cell], STEP * np.array([column, -row]), colour, peak)
            place = {"ha": "right", "va": "center", "color": colour, "weight": "bold"}
            left.text(-0.66 * STEP, -STEP * row, f"{name}\n{len(own)} cells", **place)
            if row:
                running.draw_effect(right, comparison[arm], 0, row - 1, label=name)
        left.set(title="Typical cells at one area, and their tips beyond the circle")
        left.set_aspect("equal", "datalim")
        left.update_datalim([(-2 * STEP, 0)])  # for the names
        left.set_axis_off()
        right.axvline(peak, color=canvas.GREY, linestyle="--", linewidth=0.8, zorder=0)
        right.set(xlim=(0, 3.5), xlabel="distance from the centre (radii)")
        right.set(ylabel="more tips than untreated", title="The effect, with its joint 95% band")
        right.legend(frameon=False)
        figure.savefig(path, dpi=150, metadata={"Software": None})


def draw_cell(panel, outline: fs.Outline, middle: np.ndarray, colour: str, reach: float) -> None:
    places = fs.Shape().locate(outline)
    radius = np.hypot(*(places["tips"][0] - places["centre"]))
    radius /= fs.Shape().diagrams(outline)[0][0, 0]
    edge, tips = ((xy - places["centre"]) / radius for xy in (outline.points, places["tips"]))
    panel.fill(*(middle + edge).T, facecolor=(colour, 0.35), edgecolor=colour, linewidth=0.7)
    panel.add_patch(Circle(middle, reach, fill=False, color=canvas.GREY, ls="--", lw=0.6))
    panel.plot(*(middle + tips[np.hypot(*tips.T) >= reach]).T, "o", color="black", ms=2.8)


if __name__ == "__main__":
    options = running.options_of("osteosarcoma", __doc__)
    points = "--points", options.folder / "outlines.csv"
    running.estimate(options.folder / "cells.csv", FLAGS, options.out, *points)
    if options.figure:
        draw(options.folder, options.figure)
