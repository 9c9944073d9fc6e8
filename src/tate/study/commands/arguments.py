"""The command line's grammar, and what it says of a mistake."""

import argparse
import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from fastsil import __version__
from tate.study.commands import flags

NUMBER_LISTS = (
    "--grid", "--power", "--degrees", "--landscape-levels", "--essential", "--missing", "--label",
    "--threshold",
)  # fmt: skip
LEVELS = ("--treated", "--control", "--missing")  # their values may start with a dash, as -/- does
# Other words for a flag, which are too unlike it for a guess by spelling.
SYNONYMS = {
    "--arm": "--treatment",
    "--group": "--treatment",
    "--confounders": "--covariates",
    "--adjust": "--covariates",
    "--reference": "--control",
    "--filter": "--where",
    "--output": "--out",
    "--roi": "--mask",
    "-o": "--out",
}
EXAMPLES = """\
examples:
  tate estimate study.csv --outcome scan --treatment drug --covariates age,site --out out
  tate estimate cells.csv --outcome swc --treatment arm --control saline --cluster animal --out out
  tate estimate trial.csv --outcome after --baseline before --treatment drug --randomized --out out

exit status: 0 done, whatever the test says; 1 a problem with the input; 2 a wrong command line;
130 interrupted"""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tate: error: {message}\nSee `{self.prog} --help`.\n")

    @property
    def flags(self) -> list[str]:
        return list(self._option_string_actions)


def make_parsers() -> dict[str, Parser]:
    """Return each command's parser by its name, and that of the whole line under ""."""
    parser = Parser(
        prog="tate",
        description="Estimate and test a treatment's effect on the shape of images, point "
        "clouds, trees or molecules.",
        epilog=EXAMPLES,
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
        epilog=EXAMPLES,
        add_help=False,
    )
    curves = command(
        "curves",
        "compute and save the curves alone",
        "TABLE --outcome COLUMN --out FILE [options]",
        add_help=False,
    )
    for each in (estimate, curves):
        estimates = each is estimate
        flags.first(each, estimates=estimates)
        if estimates:
            flags.design(each)
        flags.table(each)
        flags.scans(each, estimates=estimates)
        flags.shapes(each)
        flags.curves(each)
        if estimates:
            flags.estimation(each)
        flags.running(each)
    return {"": parser, "demo": demo, "estimate": estimate, "curves": curves}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parsers, words = make_parsers(), _join_values(argv)
    if not argv:
        parsers[""].exit(2, parsers[""].format_help())
    own = parsers.get(argv[0], parsers[""])
    if own is not parsers[""] and not {"-h", "--help"} & set(words):
        _refuse_unknown_flags(own, words, parsers["estimate"])
    options, extra = parsers[""].parse_known_args(words)
    if extra:
        own.error(
            f"unrecognized arguments: {' '.join(extra)} (write a list as a,b,c, and put quotes "
            "around names with spaces)"
        )
    options.argv = list(argv)
    if options.command == "estimate" and (mistake := _mismatch(options)):
        own.error(mistake)
    return options


def _refuse_unknown_flags(parser: Parser, words: list[str], fullest: Parser) -> None:
    """Do this first, or a misspelt flag would be reported as a required one that is absent."""
    for word in words[: words.index("--")] if "--" in words else words:
        name = word.partition("=")[0]
        if name in parser.flags or not re.fullmatch(r"--?[A-Za-z][\w-]*", name):
            continue
        if name in fullest.flags:
            parser.error(f"{name} belongs to `{fullest.prog}`")
        spelt = "--" + name.lower().lstrip("-")
        near = [flag for flag in [SYNONYMS.get(name)] if flag in parser.flags]
        near += difflib.get_close_matches(spelt, parser.flags, n=1, cutoff=0.65)
        near += [flag for flag in parser.flags if flag.startswith(spelt)]
        parser.error(f"there is no flag {name}" + (f"; did you mean {near[0]}?" if near else ""))


def _mismatch(options: argparse.Namespace) -> str | None:
    """Say what is missing from the flags, or at odds among them."""
    if options.outcome is None and options.curves is None:
        return "name the column of outcomes with --outcome, or saved curves with --curves"
    if (options.treatment is None) == (options.dose is None):
        return "name either the column of arms with --treatment, or that of doses with --dose"
    if options.dose is not None and (options.treated, options.control) != (None, None):
        return "--treated and --control name arms, so they need --treatment in place of --dose"
    if options.strata is not None and not options.randomized:
        return (
            "--strata names the blocks of a randomised study, so it needs --randomized; in any "
            "other study, adjust for that column with --categorical"
        )
    if options.baseline_mask is not None and options.baseline is None:
        return "--baseline-mask needs --baseline"
    return None


def _join_values(argv: Sequence[str]) -> list[str]:
    """Accept ``--grid -1000,400``, which argparse would take for a flag, and ``--power 1 2``."""
    joined: list[str] = []
    for word in argv:
        name, given, _ = (joined[-1] if joined else "").partition("=")
        numbers = r"-\d.*|-?[\d.][\d.,:e+-]*" if not given else r"-?[\d.][\d.,:e+-]*"
        is_level = name in LEVELS and not given and re.match(r"-(?!-|h$)", word)
        if is_level or (name in NUMBER_LISTS and re.fullmatch(numbers, word)):
            joined[-1] = joined[-1].rstrip(",") + ("," if given else "=") + word
        else:
            joined.append(word)
    return joined
