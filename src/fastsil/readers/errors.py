"""Errors and warnings that name the file."""

import contextlib
import traceback
import warnings
from collections.abc import Iterable, Iterator, Sequence

from fastsil.core.notice import Notice, as_warning

MOST_LISTED = 6
AGAIN = "copy or export it again"
CUT_SHORT = f"the file is cut short: it has fewer voxels than its header says; {AGAIN}"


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


@contextlib.contextmanager
def decoding(place: str) -> Iterator[None]:
    """As `within`. What a library raises says little to a user, and is put down to damage."""
    with within(place):
        try:
            yield
        except ImportError as error:
            raise ImportError(f"{place}: {error}") from error
        except (MemoryError, Warning):
            raise
        except Exception as error:
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            is_ours = frame.f_globals.get("__name__", "").startswith("fastsil.")
            is_worded = is_ours and type(error) is ValueError
            if is_worded and "is damaged" in str(error) and ";" not in str(error):
                raise ValueError(f"{error}; {AGAIN}") from error
            if is_worded or getattr(error, "filename", None):
                raise
            detail = str(error).strip()[:200] or type(error).__name__
            raise ValueError(
                f"the file is damaged, or of a kind that is not read ({detail}); {AGAIN}"
            ) from error


def warn_of(notes: Iterable[Notice], path: str) -> None:
    for note in dict.fromkeys(note for note in notes if note.warns):
        warning = as_warning(note)
        warning.path = path  # type: ignore[attr-defined]  # for callers who collect the warnings
        warnings.warn(warning, stacklevel=1)


def some(items: Sequence[object], separator: str = ", ", most: int = MOST_LISTED) -> str:
    rest = [f"and {len(items) - most:,} more"] * (len(items) > most)
    return separator.join([*map(str, items[:most]), *rest])
