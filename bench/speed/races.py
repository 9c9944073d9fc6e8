"""Races against a peer: the outputs are checked to agree, and then the two sides take turns."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.timing import pinned, race

WARM_SECONDS = 3


@dataclass(frozen=True)
class Race:
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    check: Callable[[Any, Any], None]
    n_units: int = 1


@dataclass(frozen=True)
class Entry:
    """`prepare` takes the data folder. `target` is the least ratio that we aim for."""

    work: str
    peer: str
    target: float
    prepare: Callable[[Path], Race]
    cores: int = 1
    most_rounds: int = 100  # fewer for a slow peer
    note: str = ""  # what a reader must know of the row, such as why its ratio is below 1


def run_races(entries: Iterable[Entry], options: Namespace) -> None:
    """Add a row to `options.results` for each entry that ``--only`` picks."""
    for entry in entries:
        if options.only not in f"{entry.work} {entry.peer}":
            continue
        contest = entry.prepare(options.data)
        with pinned(entry.cores):
            ours, theirs = _time(contest, min(options.rounds, entry.most_rounds))
        count = contest.n_units
        options.results.add(entry.work, ours / count, entry.peer, theirs / count, entry.note)
        if theirs / ours < entry.target:
            print(f"    missed the target of {entry.target:.3g} times")


def _time(contest: Race, rounds: int) -> list[float]:
    """A peer too slow to need warming up is timed on the run that is checked, if on one alone."""
    outputs = [contest.ours()]
    (first,) = race(lambda: outputs.append(contest.theirs()), rounds=1)
    contest.check(*outputs)
    outputs.clear()
    if rounds == 1 and first > WARM_SECONDS:
        return [*race(contest.ours, rounds=1), first]
    return race(contest.ours, contest.theirs, rounds=rounds)
