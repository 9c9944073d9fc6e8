"""The ``tate`` command: its exit status, and how it tells of failure."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from tate.study.commands.arguments import parse
from tate.study.commands.notices import notice_of, worded

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. With TATE_DEBUG=1 in the environment, a failure shows its traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a user's letters
    options = parse(sys.argv[1:] if argv is None else argv)
    try:
        _load(options.command, owns_process=argv is None).run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        advice = (
            "run the same command to resume"
            if options.store
            else "with --store DIR, a run resumes where it stopped"
        )
        print(f"\ntate: interrupted; {advice}", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return BROKEN_PIPE
    except (ValueError, OSError, ImportError, MemoryError, RuntimeError) as error:
        if os.environ.get("TATE_DEBUG") == "1":
            raise
        print(f"tate: error: {_explain(error)}", file=sys.stderr)
        return FAILED
    return 0


def _load(command: str, owns_process: bool) -> Any:
    """Import a command's module, so that no command waits for what only another needs.

    Imports make no garbage, and searching them for it takes a tenth of a small study's time.
    """
    if owns_process:
        gc.disable()
        logging.lastResort = logging.NullHandler()  # a damaged file's reader may log at length
    module = import_module(f"tate.study.commands.{command}")
    if owns_process:
        gc.freeze()
        gc.enable()
    return module


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory; try fewer --jobs or a coarser --grid. {error}"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename2 or error.filename}: {error.strerror}"
    return worded(notice_of(error)) if hasattr(error, "notice") else str(error)
