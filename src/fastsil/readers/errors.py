"""Errors and warnings that name the file."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence

from fastsil.core.notice import Notice, as_warning

MOST_LISTED = 6


def naming(path: str) -> contextlib.AbstractContextManager[None]:
    """Turn whatever a decoder raises on a bad file into a ValueError that names the file."""
    return within(f"cannot read {path}")


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename is not None:
            raise
        raise ValueError(f"{place}: {str(error) or type(error).__name__}") from error


def warn_of(notes: Iterable[Notice], path: str) -> None:
    for note in dict.fromkeys(notes):
        warning = as_warning(note)
        warning.path = path  # type: ignore[attr-defined]  # for callers who collect the warnings
        warnings.warn(warning, stacklevel=1)


def some(items: Sequence[object], separator: str = ", ") -> str:
    rest = [f"and {len(items) - MOST_LISTED:,} more"] * (len(items) > MOST_LISTED)
    return separator.join([*map(str, items[:MOST_LISTED]), *rest])
