"""Measure speed and memory, into results/PART.csv: python -m bench.speed DATA [PART ...]"""

import argparse
from pathlib import Path

from bench.parts import each, parse
from bench.speed import parts
from bench.speed.rows import Results
from bench.timing import hardware


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with ct/, volumes/, clouds/ and so on")
    parser.add_argument("--only", default="", help="rows with this text")
    parser.add_argument("--rounds", type=int, default=5, help="the best of them counts")
    parser.add_argument("--no-save", action="store_true", help="print the rows, and change no file")
    options = parse(parser, parts)
    print(hardware())
    for part in each(parts, options.parts):
        options.results = Results(part.__name__.rpartition(".")[2], not options.no_save)
        part.run(options)


if __name__ == "__main__":
    main()
