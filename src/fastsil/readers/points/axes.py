"""Which columns of a table of points are its axes, and in what unit."""

import functools
import re
from collections.abc import Sequence

UNITS = {
    "nm": "nm|nanomet(er|re)s?",
    "µm": "[uµμ\ufffd]m|microns?|micromet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "cm": "cm",
    "m": "m|met(er|re)s?",
    "km": "km",
    "Å": "å|[aå]ngstr[oö]ms?",
    "pixels": "px|pix|pixels?|voxels?",
}
BRACKETED = re.compile(r"(?<=\S) ?[(\[][^()\[\]]*[)\]]$")
# Of several sets of axes, the first of these kinds that occurs gives an object's position.
PREFERRED = ("", "location_center_", r"(centroid|cent(er|re)|pos(ition)?)[\W_]*")
NUMBERED = re.compile(r"(centroid|cent(?:er|re)|axis|coord(?:inate)?s?|pos(?:ition)?)[\W_]*\d")
COUNTER = re.compile(r"|unnamed: 0|(.*[\W_]|cell|point|object)?(id|index|label)")
MEASURE = re.compile(
    r"(.*[\W_])?(area|volume|perimeter|intensity|radius|diameter|mean|circ\.?|eccentricity"
    r"|label|id|class|cluster|type|frame|(image|object)number)([\W_].*)?"
)
NAME_THEM = "name the coordinates, with columns= or --coordinates"


@functools.lru_cache(1024)
def plain(heading: str) -> str:
    """Drop the case, and a unit as in x (mm)."""
    return BRACKETED.sub("", heading.casefold())


@functools.lru_cache(1024)
def unit_of(heading: str) -> str | None:
    """Find the unit that ends ``x [um]``, ``x_um`` or ``Centroid X µm``, or that stands alone."""
    last = re.split(r"[ _.,/(\[]", heading.casefold().rstrip(")]. "))[-1]
    return next((unit for unit, spelled in UNITS.items() if re.fullmatch(spelled, last)), None)


def lettered_sets(headings: Sequence[str]) -> list[list[int]]:
    """Find the columns whose headings differ only in x, y and z."""
    names = [plain(heading) for heading in headings]
    known = set(names)
    around = [(n[: x.start()], n[x.end() :]) for n in names for x in re.finditer("x", n[:100])]
    pairs = [(a, b) for a, b in dict.fromkeys(around) if f"{a}y{b}" in known]
    for kind in PREFERRED:
        if best := [(a, b) for a, b in pairs if re.fullmatch(kind, a) and (kind or not b)]:
            pairs = best
            break
    return [
        [at for axis in "xyz" for at, name in enumerate(names) if name == a + axis + b]
        for a, b in pairs
    ]


def numbered_sets(headings: Sequence[str]) -> list[list[int]]:
    """Find columns such as scikit-image's ``centroid-0`` and napari's ``axis-0``."""
    sets: dict[str, list[int]] = {}
    for at, heading in enumerate(headings):
        if match := NUMBERED.match(name := plain(heading)):
            sets.setdefault(match[1] + name[match.end() :].lstrip("0123456789"), []).append(at)
    return [columns for columns in sets.values() if len(columns) > 1]


def named_axes(headings: Sequence[str]) -> list[int] | None:
    sets = lettered_sets(headings) or numbered_sets(headings)
    if not sets:
        return None
    first, *others = ([headings[at] for at in columns] for columns in sets)
    if others:
        raise ValueError(f"its coordinates could be {first} or {others[0]}; {NAME_THEM}")
    if len(set(map(plain, first))) < len(first):
        raise ValueError(f"its header names x, y or z twice, in {first}; {NAME_THEM}")
    return sets[0]


def all_but_counter(headings: Sequence[str]) -> list[int]:
    return list(range(bool(COUNTER.fullmatch(plain(headings[0]))), len(headings)))


def refuse_measures(headings: Sequence[str]) -> None:
    """Refuse to put an area on an axis beside a position. A cloud of measures alone is meant."""
    measures = [heading for heading in headings if MEASURE.fullmatch(plain(heading))]
    if 0 < len(measures) < len(headings) > 2:
        raise ValueError(
            f"its header, {list(headings[:12])}, names no x and y, and {measures[0]!r} does not "
            f"look like an axis; {NAME_THEM}"
        )


def one_family(headings: Sequence[str]) -> bool:
    """Whether the headings differ only in a number, as PC1 and PC2 do."""
    return len({re.sub(r"\d+", "", heading) for heading in headings}) == 1


def unheaded(width: int) -> list[str]:
    return [f"column {at + 1}" for at in range(width)]


def chosen_axes(headings: Sequence[str], columns: Sequence[str | int]) -> list[int]:
    """Find the columns that the caller names, or gives by their place."""
    chosen = [_place(headings, column) for column in columns]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{list(columns)} names one of its columns twice")
    return chosen


def _place(headings: Sequence[str], column: str | int) -> int:
    places = []
    if isinstance(column, str):
        name = column.strip().casefold()
        places = (
            [at for at, heading in enumerate(headings) if heading == column]
            or [at for at, heading in enumerate(headings) if heading.casefold() == name]
            or [at for at, heading in enumerate(headings) if plain(heading) == name]
            or [at for at, heading in enumerate(headings) if heading == f"column {name}"]
        )
    elif -len(headings) <= column < len(headings):
        places = [column % len(headings)]
    if len(places) != 1:
        found = f"{len(places)} columns called" if places else "no column"
        raise ValueError(f"it has {found} {column!r}; its columns are {list(headings[:30])}")
    return places[0]


def scale_of(units: Sequence[str | None]) -> str:
    """Say how many axes there are, and in what unit if the file states one."""
    axes = ", ".join("xyz"[: len(units)]) if len(units) <= 3 else f"{len(units)} axes"
    stated = dict.fromkeys(unit for unit in units if unit)
    return f"{axes} in {' and '.join(stated)}" if stated else axes
