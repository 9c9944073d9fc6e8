"""Run the calibration study and print its tables.

    python -m bench.calibration CT_FOLDER OUT_FOLDER [--runs 500] [--only TEXT]

Finished runs are kept in OUT_FOLDER, so a second call goes on where the first stopped. Empty the
folder after changing the code. Tune with ``--seeds choose``, and publish ``--seeds report`` alone.
"""

import argparse
import json
import sys
import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import tate
from bench.calibration import experiments, tables
from bench.calibration.designs import CHIEF_DESIGNS, HARD_DESIGNS, SHIFT
from bench.calibration.pools import load_pools

SEEDS = {"choose": 1, "report": 4}  # once its results have guided a change, raise "report"
SAVE_EVERY = 50


def run_cell(name: str, experiment: Callable, seeds: str, runs: int, folder: Path) -> dict:
    """Return each measure as an array whose first axis is the run."""
    key = zlib.crc32(name.encode())
    path = folder / f"{seeds}-{key:08x}.json"
    done = json.loads(path.read_text()) if path.exists() else []
    for run in range(len(done), runs):
        result = experiment(np.random.default_rng([SEEDS[seeds], key, run]))
        done.append({measure: values.tolist() for measure, values in result.items()})
        if len(done) % SAVE_EVERY == 0 or len(done) == runs:
            path.with_suffix(".part").write_text(json.dumps(done))
            path.with_suffix(".part").replace(path)
    print(f"{name}: {runs} runs", file=sys.stderr)
    return {measure: np.array([run[measure] for run in done[:runs]]) for measure in done[0]}


def cells(pools: list[np.ndarray]) -> Iterator[tuple[str, str, Callable, int]]:
    """Yield each cell's kind, name and experiment, and the multiple of ``--runs`` that it gets."""
    for name, design in (CHIEF_DESIGNS | HARD_DESIGNS).items():
        # The size is judged from both sides, which takes more runs than a least coverage does.
        factor = 2 if name in CHIEF_DESIGNS else 1
        yield "null", name, partial(experiments.error_rates, design, 0, pools), factor
        yield "effect", name, partial(experiments.error_rates, design, SHIFT, pools), 1
    for n in experiments.ROBUSTNESS_SIZES:
        yield "robustness", f"n = {n:,}", partial(experiments.robustness, n, pools), 1
    yield "power", "both tests", partial(experiments.power, pools), 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("ct", type=Path, help="folder of CT scans as PNG files")
    parser.add_argument("out", type=Path, help="folder for finished runs and the figure")
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--seeds", choices=SEEDS, default="report")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cells' names")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    named = load_pools(args.ct, args.out / "pools.npz")
    pools = list(named.values())

    warnings.simplefilter("ignore", tate.EstimationWarning)
    results: dict[str, dict] = defaultdict(dict)
    with threadpool_limits(1):
        for kind, name, experiment, factor in cells(pools):
            title = f"{kind}: {name}"
            if any(part in title for part in args.only):
                runs = factor * args.runs
                results[kind][name] = run_cell(title, experiment, args.seeds, runs, args.out)

    layouts = [
        ("null", "Size of the test", tables.error_rates),
        ("effect", "Misses of the band", tables.error_rates),
        ("effect", "Misses of each arm's band", tables.arm_means),
        ("robustness", "Double robustness", tables.robustness),
    ]
    for kind, heading, table in layouts:
        if kind in results:
            print(heading, table(results[kind], list(named)), sep="\n\n", end="\n\n")
    for runs in results["power"].values():
        tables.plot_power(runs, list(named), args.out / "power.png")
        print("Power", tables.power(runs, list(named)), sep="\n\n")


if __name__ == "__main__":
    main()
