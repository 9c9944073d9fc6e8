"""Rerun the experiments of "Topological Causal Effects". ORBIT needs no data."""

import argparse
import importlib.util
from pathlib import Path

from bench.paper import figures, tables
from bench.paper.experiments import Molecules, Orbits, Scans
from bench.paper.runner import run_draw, time_silhouettes
from bench.timing import hardware


def parse(arguments):
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description=__doc__)
    add = parser.add_argument
    add("--ct", type=Path, help="a folder that holds COVID/ and non-COVID/")
    add("--molecules", type=Path, help="a CSV table with a smiles column, or its folder")
    add("--hydrogens", action="store_true", help="make hydrogen atoms nodes too")
    add("--no-orbit", action="store_true", help="leave ORBIT out")
    add("--out", type=Path, default=Path("build/paper"), help="default: %(default)s")
    add("--draws", type=int, default=5, help="draws of the whole study (default: 5)")
    add("--repetitions", type=int, default=20, help="in each draw (default: 20)")
    add("--timed", type=int, default=100, help="outcomes to time beside GUDHI (default: 100)")
    add("--jobs", type=int, default=-1, help="cores to use; results are the same (default: all)")
    options = parser.parse_args(arguments)
    if options.draws < 1 or options.repetitions < 2 or options.timed < 0 or options.jobs == 0:
        parser.error("there must be at least 1 draw, 2 repetitions, 1 job and 0 timed outcomes")
    for package, needed in (("gudhi", options.timed), ("rdkit", options.molecules)):
        if needed and importlib.util.find_spec(package) is None:
            parser.error(f'{package} is missing; run: pip install ".[dev]"')
    try:
        experiments = [Scans(options.ct)] if options.ct else []
        experiments += (
            [Molecules(options.molecules, options.hydrogens)] if options.molecules else []
        )
        experiments += [] if options.no_orbit else [Orbits()]
        options.out.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if not experiments:
        parser.error("with --no-orbit, give --ct or --molecules")
    return options, experiments


def main(arguments=None):
    options, experiments = parse(arguments)
    errors, signs = [], []
    for experiment in experiments:
        draws = []
        for number in range(options.draws):
            draws.append(run_draw(experiment, number, options.repetitions, options.jobs))
            print(f"{experiment.name}, draw {number}: {draws[-1].seconds:.1f} s", flush=True)
        for channel, label in enumerate(experiment.labels):
            errors.append(tables.error_table(experiment, draws, channel))
            path = options.out / f"paper-{experiment.name}-{label}.png".lower()
            figures.plot(experiment, draws[0], channel).savefig(path, dpi=80)
        signs.append(tables.sign_table(experiment, draws))
        tables.write(options.out / "errors.csv", errors)
        tables.write(options.out / "signs.csv", signs)
        if experiment.name == "ORBIT":
            tables.write(options.out / "tests.csv", [tables.hypothesis_table(experiment, draws)])
    if options.timed:
        timings = {each.name: time_silhouettes(each, options.timed) for each in experiments}
        tables.write(options.out / "timing.csv", [tables.timing_table(timings)])
    print(f"Wrote tables and figures in {options.out}, on {hardware()}")


if __name__ == "__main__":
    main()
