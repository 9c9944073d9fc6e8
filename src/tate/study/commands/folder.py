"""The output folder, whose earlier results outlast a failed run."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from tate.study.findings import StudyError

STAGING = ".tate-"


def check_writable(targets: Iterable[Path], inputs: Iterable[Path | str | None]) -> None:
    """Refuse now what would fail, or do harm, after the long work. Nothing is left behind."""
    sources = [path for path in inputs if path is not None and os.path.exists(path)]
    for target in targets:
        if target.is_dir():
            raise StudyError(f"{target} is a folder, where a file must go; choose another --out")
        if target.exists() and any(map(target.samefile, sources)):
            raise StudyError(f"the output would overwrite {target}; choose another --out")
        nearest = next(folder for folder in target.absolute().parents if folder.exists())
        try:
            os.rmdir(tempfile.mkdtemp(prefix=STAGING, dir=nearest))
        except OSError as error:
            raise StudyError(
                f"cannot write in {nearest}: {error.strerror}; choose another --out"
            ) from error


def write_together(folder: Path, files: dict[str, bytes], remove: Iterable[str] = ()) -> None:
    """Put every file on disk before any takes its name, and undo the renaming if it fails.

    Only then do the earlier run's files in `remove` go.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=STAGING, dir=folder) as name:
        new, old = Path(name, "new"), Path(name, "old")
        new.mkdir()
        old.mkdir()
        for file_name, data in files.items():
            with writing(folder / file_name):
                _write(new / file_name, data)
                if (folder / file_name).exists():
                    _write(old / file_name, (folder / file_name).read_bytes())
        try:
            for file_name in files:
                with writing(folder / file_name):
                    os.replace(new / file_name, folder / file_name)
        except BaseException:  # such as a file that a spreadsheet holds open on Windows
            for file_name in (each for each in files if not (new / each).exists()):
                if (old / file_name).exists():
                    os.replace(old / file_name, folder / file_name)
                else:
                    (folder / file_name).unlink()
            raise
    for file_name in remove:
        (folder / file_name).unlink(missing_ok=True)


@contextlib.contextmanager
def writing(target: Path) -> Iterator[None]:
    """Name the file if the block fails, which must leave what was there."""
    try:
        yield
    except OSError as error:
        raise StudyError(
            f"cannot write {target}: {error.strerror or error}. Any earlier results are kept as "
            "they were; make room or close the file, or choose another --out"
        ) from error


def _write(path: Path, data: bytes) -> None:
    with open(path, "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
