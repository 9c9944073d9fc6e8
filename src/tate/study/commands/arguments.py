"""The command line's grammar, and what it says of a mistake."""

import argparse
import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from fastsil import __version__
from tate.study.commands.flags import FLAGS, GROUPS
from tate.study.commands.flags.flag import Flag, Group

COMMANDS = {
    "demo": ("run a simulated study with a known effect", "[--out DIR]"),
    "estimate": (
        "estimate the effect, and write a report",
        "TABLE --outcome COLUMN --treatment COLUMN [--covariates A,B] --out DIR [options]",
    ),
    "power": (
        "plan a study's size from a pilot",
        "TABLE --outcome COLUMN --treatment COLUMN [--sizes N,...] [--out DIR] [options]",
    ),
    "curves": ("compute and save the curves alone", "TABLE --outcome COLUMN --out FILE [options]"),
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


def flags_of(command: str) -> Iterator[tuple[Group, Flag]]:
    for group in GROUPS:
        yield from ((group, f) for f in group.flags if command in (f.commands or group.commands))


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return every flag's value by its key. Those of other commands have their defaults."""
    whole, parsers = _parsers()
    if not argv:
        whole.exit(2, whole.format_help())
    own = {flag.name: flag for _, flag in flags_of(argv[0])}
    parser, words = parsers.get(argv[0], whole), _join_values(argv, own)
    if own and not {"-h", "--help"} & set(words) and (mistake := _unknown_flag(words, own)):
        parser.error(mistake)
    given, extra = whole.parse_known_args(words)
    if extra:
        parser.error(
            f"unrecognized arguments: {' '.join(extra)} (write a list as a,b,c, and put quotes "
            "around names with spaces)"
        )
    defaults: dict[str, Any] = {flag.key: [] if flag.repeats else flag.default for flag in FLAGS}
    defaults |= {flag.key: flag.default for flag in own.values() if flag.default}
    options = argparse.Namespace(**defaults | vars(given), argv=list(argv))
    if mistake := _mismatch(options, own):
        parser.error(mistake)
    return options


def _parsers() -> tuple[Parser, dict[str, Parser]]:
    whole = Parser(
        prog="tate",
        description="Estimate and test a treatment's effect on the shape of images, point "
        "clouds, trees or molecules.",
        epilog=EXAMPLES,
    )
    whole.add_argument("--version", action="version", version=f"tate {__version__}")
    commands = whole.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (text, usage) in COMMANDS.items():
        parser = commands.add_parser(
            name,
            prog=f"tate {name}",
            help=text,
            description=f"{text.capitalize()}.",
            usage=f"tate {name} {usage}",
            epilog=EXAMPLES if name == "estimate" else None,
            add_help=False,
        )
        sections = {group.title: parser.add_argument_group(group.title) for group in GROUPS}
        for group, flag in flags_of(name):
            _add(sections[group.title], flag, name)
        parser.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)
    return whole, commands.choices


def _add(section: Any, flag: Flag, command: str) -> None:
    metavar = flag.usage.partition(" ")[2]
    settings = {"help": flag.description, "default": argparse.SUPPRESS}
    if not flag.name.startswith("-"):
        section.add_argument(flag.key, metavar=flag.name, type=flag.convert, help=flag.help)
    elif metavar:
        action, required = "append" if flag.repeats else "store", command in flag.required
        settings |= {"metavar": metavar, "action": action}
        section.add_argument(flag.name, type=flag.convert, required=required, **settings)
    else:
        section.add_argument(flag.name, action="store_true", **settings)


def _unknown_flag(words: list[str], own: dict[str, Flag]) -> str | None:
    """Ask this first, or a misspelt flag would be reported as a required one that is absent."""
    for word in words[: words.index("--")] if "--" in words else words:
        name = word.partition("=")[0]
        if name in own or not re.fullmatch(r"--?[A-Za-z][\w-]*", name):
            continue
        for command in COMMANDS:
            if any(flag.name == name for _, flag in flags_of(command)):
                return f"{name} belongs to `tate {command}`"
        spelt = "--" + name.lower().lstrip("-")
        near = [flag.name for flag in own.values() if name in flag.synonyms]
        near += difflib.get_close_matches(spelt, own, n=1, cutoff=0.65)
        near += [flag for flag in own if flag.startswith(spelt)]
        return f"there is no flag {name}" + (f"; did you mean {near[0]}?" if near else "")
    return None


def _mismatch(options: argparse.Namespace, own: dict[str, Flag]) -> str | None:
    """Say what is missing from the flags, or at odds among them."""
    if "--curves" in own and options.outcome is None and options.curves is None:
        return "name the column of outcomes with --outcome, or saved curves with --curves"
    if "--treatment" in own and (options.treatment is None) == (options.dose is None):
        if "--dose" not in own:
            return "name the column of the pilot's two arms with --treatment"
        return "name either the column of arms with --treatment, or that of doses with --dose"
    given = [name for name, f in own.items() if getattr(options, f.key) not in (f.default, [])]
    for flag in map(own.__getitem__, given):
        if flag.needs not in (None, *given):
            return f"{flag.name} needs {flag.needs}"
        for other in filter(given.__contains__, flag.excludes):
            return f"{flag.name} does not go with {other}; leave one out"
    return None


def _join_values(argv: Sequence[str], own: dict[str, Flag]) -> list[str]:
    """Accept ``--grid -1000,400``, which argparse would take for a flag, and ``--power 1 2``."""
    joined: list[str] = []
    for word in argv:
        name, given, _ = (joined[-1] if joined else "").partition("=")
        flag = own.get(name, Flag(name or "-", ""))
        numbers = r"-\d.*|-?[\d.][\d.,:e+-]*" if not given else r"-?[\d.][\d.,:e+-]*"
        is_level = flag.dashed and not given and re.match(r"-(?!-|h$)", word)
        if is_level or (getattr(flag.convert, "spaced", False) and re.fullmatch(numbers, word)):
            joined[-1] = joined[-1].rstrip(",") + ("," if given else "=") + word
        else:
            joined.append(word)
    return joined
