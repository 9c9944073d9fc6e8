"""Run the calibration study and save its figures in ``results/``.

    python -m bench.calibration DATA OUT [PART ...] [--runs 500] [--only TEXT]

Finished runs are kept in OUT, so a second call goes on where the first stopped. Empty the folder
after changing the code. Tune with ``--seeds choose``, whose figures are only printed.
"""

import argparse
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

import tate
from bench.calibration import figures, parts
from bench.calibration.study import SEEDS, Study
from bench.parts import each, parse


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.calibration", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with ct/ and lalonde/")
    parser.add_argument("out", type=Path, help="a folder for finished runs and figures")
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--seeds", choices=SEEDS, default="report")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cells' names")
    options = parse(parser, parts)
    options.out.mkdir(parents=True, exist_ok=True)
    study = Study(options.data, options.out, options.seeds, options.runs, tuple(options.only))
    warnings.simplefilter("ignore", tate.EstimationWarning)
    with threadpool_limits(1):
        for name, part in zip(options.parts, each(parts, options.parts), strict=True):
            rows = list(part.run(study))
            print(*(" | ".join(map(str, row)) for row in rows), sep="\n")
            if rows and options.seeds == "report":
                figures.save(name, rows)


if __name__ == "__main__":
    main()
