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
    report = options.out / "tables.md"
    parts = [
        "# The paper's experiments",
        f"Median (range) over {options.draws} draws of {options.repetitions} repetitions. "
        f"L1, Std and areas carry the paper's factor of √2. {hardware()}.",
    ]

    def write(*more):
        parts.extend(more)
        report.write_text("\n\n".join(parts) + "\n", encoding="utf-8")

    for experiment in experiments:
        draws = []
        for number in range(options.draws):
            draws.append(run_draw(experiment, number, options.repetitions, options.jobs))
            print(f"{experiment.name}, draw {number}: {draws[-1].seconds:.1f} s", flush=True)
        write(*tables.sections(experiment, draws))
        for channel, label in enumerate(experiment.labels):
            path = options.out / f"paper-{experiment.name}-{label}.png".lower()
            figures.plot(experiment, draws[0], channel).savefig(path, dpi=80)
    if options.timed:
        timings = {each.name: time_silhouettes(each, options.timed) for each in experiments}
        write("## Time an outcome, to silhouettes on one core", tables.timing_table(timings))
    print(f"Wrote {report}, and the figures beside it")


if __name__ == "__main__":
    main()
