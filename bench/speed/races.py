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


def duration(seconds: float) -> str:
    units = ("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)
    unit, scale = next(u for u in units if seconds * u[1] >= 1)
    return f"{seconds * scale:.3g} {unit}"


def run_races(entries: Iterable[Entry], options: Namespace) -> None:
    """Print a Markdown row for each entry that ``--only`` picks, and add it to `options.ratios`."""
    print("| Work | Peer | Ours, each | Peer, each | Ratio | Target |\n|---|---|--:|--:|--:|--:|")
    for entry in entries:
        if options.only not in f"{entry.work} {entry.peer}":
            continue
        contest = entry.prepare(options.data)
        with pinned(entry.cores):
            ours, theirs = _time(contest, min(options.rounds, entry.most_rounds))
        options.ratios.append((entry.work, entry.peer, theirs / ours))
        verdict = f"{entry.target:.3g}×" + ", missed" * (theirs / ours < entry.target)
        times = (duration(seconds / contest.n_units) for seconds in (ours, theirs))
        cells = entry.work, entry.peer, *times, f"{theirs / ours:,.2f}×", verdict
        print("|", " | ".join(cells), "|", flush=True)


def _time(contest: Race, rounds: int) -> list[float]:
    """A peer too slow to need warming up is timed on the run that is checked, if on one alone."""
    outputs = [contest.ours()]
    (first,) = race(lambda: outputs.append(contest.theirs()), rounds=1)
    contest.check(*outputs)
    outputs.clear()
    if rounds == 1 and first > WARM_SECONDS:
        return [*race(contest.ours, rounds=1), first]
    return race(contest.ours, contest.theirs, rounds=rounds)
