"""The command line's flags."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from fastsil import __version__

SUMMARIES = ("silhouette", "landscape", "betti", "euler")
ATOM_VALUES = (
    "atomic_number", "mass", "degree", "hydrogens", "formal_charge", "partial_charge", "logp",
)  # fmt: skip
GRID_POINTS, MAX_GRID_POINTS = 100, 10_000
NUMBER_LISTS = ("--grid", "--power", "--degrees", "--landscape-levels", "--essential")
EXAMPLE = """\
example:
  tate estimate study.csv --outcome scan --treatment drug --covariates age,site --out results

exit status: 0 done, whatever the test says; 1 a problem with the input; 2 a wrong command line;
130 interrupted"""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments"):
            message += " (write a list as a,b,c, and put quotes around names with spaces)"
        self.exit(2, f"tate: error: {message}\nSee `{self.prog} --help`.\n")


def _checked(convert: Any, valid: Callable[[Any], bool], need: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if valid(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {need}; got {text!r}")

    return parse


def _whole(least: int) -> Callable[[str], int]:
    return _checked(int, lambda n: least <= n < 2**32, f"a whole number of at least {least}")


def _several(convert: Any, valid: Callable[[Any], bool], need: str) -> Callable[[str], Any]:
    return _checked(
        lambda text: list(dict.fromkeys(convert(part.strip()) for part in text.split(","))),
        lambda values: all(map(valid, values)),
        f"{need}, separated by commas",
    )


def _grid(text: str) -> list[float]:
    parts = [float(part) for part in re.split("[,:]", text)]
    low, high, points = [*parts, GRID_POINTS] if len(parts) == 2 else parts
    valid = 0 < high - low < math.inf and 2 <= points <= MAX_GRID_POINTS and points % 1 == 0
    return [low, high, int(points)] if valid else []


def _table_flags(parser: Parser) -> None:
    parser.add_argument(
        "table", type=Path, help="CSV, TSV, xlsx or Parquet file with a row for each unit"
    )
    add = parser.add_argument_group("reading the table").add_argument
    add("--folder", metavar="DIR", type=Path, help="where its paths start (default: beside it)")
    add("--sheet", metavar="NAME", help="a workbook's sheet (default: the one with the columns)")
    add("--encoding", metavar="NAME", help="code page of a file that is not Unicode, as cp1250")
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or , where 1,234 is ambiguous")


# fmt: off
def _curve_flags(parser: Parser, *, required: bool) -> None:
    add = parser.add_argument_group("outcomes and their curves").add_argument
    add("--outcome", metavar="COLUMN", required=required,
        help="column of image or point files, or of SMILES")
    add("--filtration", choices=("cubical", "alpha", "rips", "graph"),
        help="default: cubical for images, alpha for points, graph for SMILES")
    add("--degrees", metavar="D,...", type=_several(int, lambda d: d >= 0, "degrees from 0"),
        help="0 components, 1 loops, 2 cavities (default: 0 for images, else 0,1)")
    add("--summary", metavar="NAME,...",
        type=_several(str.lower, SUMMARIES.__contains__, "any of " + ", ".join(SUMMARIES)),
        help=f"any of {', '.join(SUMMARIES)} (default: silhouette; betti for SMILES)")
    add("--power", metavar="R,...", type=_several(float, lambda r: r >= 0, "numbers from 0"),
        help="silhouettes weigh a bar by its length to this power (default: 1)")
    add("--landscape-levels", metavar="K,...", type=_several(int, lambda k: k > 0, "levels from 1"),
        help="which landscapes (default: 1)")
    add("--essential", metavar="VALUE", type=_checked(float, math.isfinite, "a number"),
        help="cut endless bars off here (default: leave them out)")
    add("--grid", metavar="LOW,HIGH[,N]",
        type=_checked(_grid, bool, f"LOW,HIGH[,N] with LOW < HIGH, N from 2 to {MAX_GRID_POINTS}"),
        help="N points in the outcomes' own units (default: 100 that span all bars)")

    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add = parser.add_argument_group("images").add_argument
    add("--mask", metavar="COLUMN", help="column of mask files; pixels where one is 0 are left out")
    add("--channel", metavar="INDEX", type=_whole(0),
        help="0 red, 1 green, 2 blue, or a TIFF's channel (default: grey or luma)")
    add("--construction", type=str.upper, choices=("V", "T"),
        help="V joins a pixel to 4 neighbours, T to 8 (default: V)")
    add("--superlevel", **switch, help="follow bright features, not dark ones")
    add("--allow-mixed-scales", **switch, help="accept files of different bit depth, unrescaled")

    add = parser.add_argument_group("points and molecules").add_argument
    add("--max-radius", metavar="R", type=float, help="stop the Rips filtration here")
    add("--distances", **switch, help="the files hold distance matrices, for Rips")
    add("--atom-values", metavar="NAME", choices=ATOM_VALUES,
        help=f"what orders the atoms: {', '.join(ATOM_VALUES)} (default: atomic_number)")
    add("--cliques", **switch, help="fill a graph's triangles")


def _model_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the study").add_argument
    names: dict[str, Any] = {"metavar": "A,B,...", "action": "append", "default": []}
    add("--treatment", metavar="COLUMN", required=True, help="column with two levels")
    add("--treated", metavar="LEVEL", help="the treated level (default: 1, yes or true)")
    add("--covariates", **names, help="columns to adjust for, measured before treatment")
    add("--categorical", **names, help="covariates whose values are categories, such as site codes")
    add("--cluster", metavar="COLUMN", help="groups of dependent rows, such as patients")
    add("--weights", metavar="COLUMN", help="sampling weights")
    add("--propensity", metavar="P|COLUMN", help="known probability of treatment, as in a trial")
    add("--estimand", type=str.lower, choices=("ate", "att"), default="ate",
        help="the mean effect on all units, or on the treated (default: ate)")
    add("--curves", metavar="FILE", type=Path, help="saved by `tate curves`, in place of --outcome")

    add = parser.add_argument_group("estimation").add_argument
    add("--method", type=str.lower, choices=("aipw", "ipw"), default="aipw", help="default: aipw")
    add("--folds", metavar="K", type=_whole(2), default=5, help="for cross-fitting (default: 5)")
    add("--repeats", metavar="N", type=_whole(1), default=1, help="of the split (default: 1)")
    add("--clip", metavar="P", default=0.01,
        type=_checked(float, lambda p: 0 <= p < 0.5, "a number from 0 to under 0.5"),
        help="keep fitted propensities this far from 0 and 1 (default: 0.01)")
    add("--level", metavar="P", default=0.95,
        type=_checked(float, lambda p: 0.5 <= p <= 0.999, "a number from 0.5 to 0.999"),
        help="of the band (default: 0.95)")
    add("--seed", metavar="N", type=_whole(0), default=0, help="default: 0")
    add("--no-examples", action="store_true", help="keep the study's images out of the report")


def _run_flags(parser: Parser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--jobs", metavar="N", default=-1, type=_checked(int, bool, "a count, or -1 for all cores"),
        help="threads (default: one for each core)")
    add("--store", metavar="DIR", type=Path, help="keep finished curves, so that a rerun resumes")
    add("--scheduler", metavar="ADDRESS", help="compute on a Dask cluster that sees the same files")
    add("--skip-unreadable", action="store_true", help="exclude units that cannot be read")
    add("--quiet", action="store_true", help="show no progress")
# fmt: on


def make_parser() -> Parser:
    parser = Parser(
        prog="tate",
        description="Estimate and test a treatment's effect on the shape of images, point "
        "clouds or molecules.",
        epilog=EXAMPLE,
    )
    parser.add_argument("--version", action="version", version=f"tate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, usage: str, **settings: Any) -> Parser:
        description, usage = f"{text.capitalize()}.", f"tate {name} {usage}"
        return commands.add_parser(
            name, prog=f"tate {name}", help=text, description=description, usage=usage, **settings
        )

    demo = command("demo", "run a simulated study with a known effect", "[--out DIR]")
    demo.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("tate-demo"), help="default: tate-demo"
    )

    estimate = command(
        "estimate",
        "estimate the effect, and write a report",
        "TABLE --outcome COLUMN --treatment COLUMN [--covariates A,B] --out DIR [options]",
        epilog=EXAMPLE,
    )
    written = "folder for report.html, effect.csv, effect.png and result.json"
    estimate.add_argument("--out", metavar="DIR", type=Path, required=True, help=written)
    _model_flags(estimate)
    _curve_flags(estimate, required=False)

    curves = command(
        "curves",
        "compute and save the curves alone",
        "TABLE --outcome COLUMN --out FILE [options]",
    )
    curves.add_argument("--out", metavar="FILE", type=Path, required=True, help="as curves.npz")
    _curve_flags(curves, required=True)
    for each in (estimate, curves):
        _table_flags(each)
        _run_flags(each)
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = make_parser()
    if not argv:
        parser.exit(2, parser.format_help())
    options = parser.parse_args(_join_numbers(argv))
    options.argv = list(argv)
    if options.command == "estimate" and options.outcome is None and options.curves is None:
        parser.prog = "tate estimate"
        parser.error("name the column of outcomes with --outcome, or saved curves with --curves")
    return options


def _join_numbers(argv: Sequence[str]) -> list[str]:
    """Accept ``--grid -1000,400``, which argparse would take for a flag, and ``--power 1 2``."""
    joined: list[str] = []
    for word in argv:
        name, given, _ = (joined[-1] if joined else "").partition("=")
        if name in NUMBER_LISTS and re.fullmatch(r"-?[\d.][\d.,:e+-]*", word):
            joined[-1] = joined[-1].rstrip(",") + ("," if given else "=") + word
        else:
            joined.append(word)
    return joined
