"""Whether the arms were scanned alike. A difference there looks just like an effect."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

import fastsil as fs
from tate.study.commands.headers import Header
from tate.study.findings import listing, printable

CHANCE = 0.005  # a difference that is rarer than this among like arms is pointed out
NEGLIGIBLE = 0.02  # of a length
UNSTATED = "not stated"

Arms = dict[str, list[Header]]


def _sides(sides: Sequence[float] | None, unit: str = "") -> str:
    return (
        " × ".join(f"{side:.3g}" if unit else str(side) for side in sides) + unit
        if sides
        else UNSTATED
    )


FACTS: dict[str, Callable[[Header], str]] = {
    "voxel size": lambda header: _sides(header.spacing, " mm"),
    "image size": lambda header: _sides(header.shape),
    "units": lambda header: header.units,
    "scanner": lambda header: printable(header.scanner or UNSTATED),
}


def tabulate(arms: Arms) -> dict[str, dict[str, str]]:
    """Describe each arm's scans, by fact and then by arm, but for facts that no file states."""
    table = {
        fact: {arm: _commonest(list(map(tell, headers))) for arm, headers in arms.items()}
        for fact, tell in FACTS.items()
    }
    return {fact: row for fact, row in table.items() if set(row.values()) != {UNSTATED}}


def _commonest(values: list[str]) -> str:
    counts = Counter(values).most_common()
    if len(counts) == 1:
        return counts[0][0]
    rest = sum(n for _, n in counts[2:])
    shown = [f"{value} in {n:,}" for value, n in counts[:2]]
    return ", ".join(shown + [f"others in {rest:,}"] * (rest > 0))


def differences(arms: Arms, options: Namespace) -> Iterator[tuple[str, fs.Notice]]:
    """Yield each fact that differs between the arms, with the warning about it."""
    table = tabulate(arms)

    def notice(fact: str, remedy: str) -> tuple[str, fs.Notice]:
        by_arm = listing((f"{arm}: {text}" for arm, text in table[fact].items()), 6, "; ")
        reason = f"the arms differ in {fact}, which alone can look like an effect ({by_arm})"
        return fact, fs.Notice("unlike_" + fact.replace(" ", "_"), reason, remedy=remedy)

    spacings = [header.spacing for headers in arms.values() for header in headers]
    has_spacing = None not in spacings
    if has_spacing and _lengths_differ(arms, lambda header: header.spacing):
        remedy = (
            f"Resample to the coarsest, with --resample {max(max(s) for s in spacings if s):.3g}"
        )
        if options.resample:
            remedy = "--resample lessens that, but may not remove it; --smooth lessens it further"
        yield notice("voxel size", remedy)
    elif not has_spacing and _kinds_differ(arms, lambda header: header.spacing is None):
        yield notice("voxel size", "Check that all scans have the same, or resample them")
    elif not options.mask and _lengths_differ(
        arms,
        lambda header: np.multiply(
            header.shape, header.spacing if has_spacing and header.spacing else 1
        ),
    ):
        remedy = "Crop or resample the images alike, or compare like regions with --mask"
        yield notice("image size", remedy)
    if not (options.normalize or options.signed_distance) and _kinds_differ(arms, FACTS["units"]):
        yield notice("units", "Convert the images to one scale, or pass --normalize")
    if _kinds_differ(arms, FACTS["scanner"]):
        remedy = "Name the scanner or site in --covariates, and consider --resample and --normalize"
        yield notice("scanner", remedy)


def _kinds_differ(arms: Arms, tell: Callable[[Header], Any]) -> bool:
    """Pearson's test, for kinds such as scanners."""
    counts = [Counter(map(tell, headers)) for headers in arms.values()]
    kinds = set().union(*counts)
    seen = np.array([[each[kind] for kind in kinds] for each in counts], dtype=float)
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    freedom = (len(counts) - 1) * (len(kinds) - 1)
    unlikely = (
        freedom and special.chdtrc(freedom, ((seen - expected) ** 2 / expected).sum()) < CHANCE
    )
    return bool(unlikely) or _each_its_own([set(each) for each in counts])


def _lengths_differ(arms: Arms, sides: Callable[[Header], Any]) -> bool:
    """Compare the mean logarithm of each side. Sides are sorted, as orientations may differ."""
    logs = [np.log(np.sort([sides(header) for header in headers])) for headers in arms.values()]
    means, everyone = np.array([each.mean(axis=0) for each in logs]), np.concatenate(logs)
    for axis in np.flatnonzero(np.ptp(means, axis=0) > NEGLIGIBLE):
        gaps = means[:, axis] - everyone[:, axis].mean()
        statistic = gaps**2 @ list(map(len, logs)) / everyone[:, axis].var()
        if special.chdtrc(len(logs) - 1, statistic) < CHANCE:
            return True
        if _each_its_own([set(each[:, axis].round(3)) for each in logs]):
            return True
    return False


def _each_its_own(values: list[set[Any]]) -> bool:
    """Two arms that are each of one kind need no test, however small they are."""
    return any(len(a) == len(b) == 1 and a != b for a, b in combinations(values, 2))
