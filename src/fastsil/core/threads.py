"""How many threads a filtration may use within one unit."""

import contextlib
import contextvars
from collections.abc import Iterator

_allowed = contextvars.ContextVar("allowed_threads", default=1)


def allowed_threads() -> int:
    """It is above 1 only in a batch with fewer units than threads."""
    return _allowed.get()


@contextlib.contextmanager
def allowing_threads(count: int) -> Iterator[None]:
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)
