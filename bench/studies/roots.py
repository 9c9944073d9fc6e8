"""When does nitrate change the shape of a seedling's roots? From traced roots to a report.

    python -m bench.studies.roots FOLDER [--out DIR] [--figure FILE]

FOLDER holds the RSML files of cici-xingyu-zheng/SplitRoot2025, and plants.csv with the columns
file, batch and condition.

The analysis was fixed before it was first run. In each batch, nitrate on both sides (condition 3)
is set against none (0), once a day from hour 0 to 144. A node's value is its distance from the
plant's base along the roots, and the curve is the Betti curve of what lies beyond each distance.
The finding rests on the joint test over all hours, at 5 %, with no covariate.
"""

import argparse
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import fastsil as fs
import tate

PIXEL = 0.076  # mm
HOURS = range(0, 145, 24)
GRID = np.linspace(0, 150, 76)
ARMS = {0: "no nitrate", 3: "nitrate"}
CHECKS = {np.inf: (93, 2004), 48: (47, 456)}  # roots and points of batch10/p04.rsml, by an hour


def trace(element: ElementTree.Element) -> list[tuple[np.ndarray, list]]:
    """Return each root within this one: its rows of x, y and hour, and its own laterals."""
    roots = []
    for root in element.findall("root"):
        points = root.findall("geometry/polyline/point")
        rows = [
            [float(point.get(f"coord_{name}")) for name in ("x", "y", "th")] for point in points
        ]
        roots.append((np.array(rows) * [PIXEL, PIXEL, 1], trace(root)))
    return roots


def read_plant(path: Path) -> list:
    return [root for plant in ElementTree.parse(path).iter("plant") for root in trace(plant)]


def grown(primaries: list, hour: float) -> tuple[fs.Graph, int]:
    """Return the tree of the points that had appeared, and its number of roots.

    Primary roots start at the base, node 0, and a lateral at the nearest point of its parent.
    """
    places, values, edges = [np.mean([rows[0, :2] for rows, _ in primaries], axis=0)], [0.0], []

    def add(roots: list, parent: list[int]) -> int:
        count = 0
        for rows, laterals in roots:
            points, own = rows[rows[:, 2] <= hour, :2], []
            gaps = [np.hypot(*(places[node] - rows[0, :2])) for node in parent]
            last = parent[np.argmin(gaps)]
            for point in points:
                values.append(values[last] + np.hypot(*(point - places[last])))
                edges.append((last, len(places)))
                own.append(last := len(places))
                places.append(point)
            count += bool(own) + add(laterals, own or parent)
        return count

    count = add(primaries, [0])
    return fs.Graph(values, edges), count


def check(folder: Path) -> None:
    plant = read_plant(folder / "batch10/p04.rsml")
    for hour, expected in CHECKS.items():
        graph, count = grown(plant, hour)
        if (found := (count, len(graph.node_values) - 1)) != expected:
            raise SystemExit(
                f"by hour {hour}, p04 should have {expected} roots and points: {found}"
            )


def analyse(folder: Path, plants: pd.DataFrame) -> tate.OverTime:
    table = plants.merge(pd.Series(HOURS, name="hour"), how="cross")
    traced = (read_plant(folder / file) for file in plants["file"])
    graphs = [grown(plant, hour)[0] for plant in traced for hour in HOURS]
    curves = fs.compute_curves(graphs, fs.GraphSublevel((0,), superlevel=True), fs.Betti(), GRID)
    return tate.over_time(
        curves,
        table["condition"].map(ARMS),
        subjects=table["file"],
        visits=table["hour"],
        treated="nitrate",
        random_state=0,
    )


def draw(results: dict[int, tate.OverTime], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8.4, 3.3), layout="constrained")
    for panel, (batch, result) in zip(figure.subplots(1, 2), results.items(), strict=True):
        result.plot(ax=panel)
        panel.set(title=f"Batch {batch}: roots gained with nitrate", ylabel="hour")
        panel.set_xlabel("distance from the base (mm)\ndots: the 95% band excludes zero")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.studies.roots", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("roots"), help="a folder for the reports")
    parser.add_argument("--figure", type=Path)
    options = parser.parse_args()
    check(options.folder)
    options.out.mkdir(parents=True, exist_ok=True)
    plants, results = pd.read_csv(options.folder / "plants.csv"), {}
    for batch, own in plants[plants["condition"].isin(ARMS)].groupby("batch"):
        result = results[batch] = analyse(options.folder, own)
        alone = (f"{hour}: {each.test().joint_p_value:.4f}" for hour, each in result.items())
        print(f"## Batch {batch}\n\n{result}\nEach hour's p alone: {', '.join(alone)}\n")
        tate.report(result, options.out / f"batch{batch}.html")
    if options.figure:
        draw(results, options.figure)


if __name__ == "__main__":
    main()
