"""The measured figures: a CSV file for each part, which the manual's tables are made from."""

import csv
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent / "results"
COLUMNS = "work", "ours", "peer", "peer_time", "ratio", "note"


def duration(seconds: float) -> str:
    units = ("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)
    unit, scale = next((u for u in units if seconds * u[1] >= 0.9995), units[-1])
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def read(part: str) -> list[dict[str, str]]:
    path = FOLDER / f"{part}.csv"
    return list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []


@dataclass(frozen=True)
class Results:
    part: str
    saving: bool = True

    def add(
        self,
        work: str,
        ours: float | str,
        peer: str = "",
        peer_time: float | None = None,
        note: str = "",
    ) -> None:
        """Print a row, and save it in place of the one with the same work and peer.

        Times are in seconds, and any other figure is text with its unit. The ratio is how many
        times as fast as the peer we are. A row with no note keeps the one that the file has.
        """
        cells = [work, ours if isinstance(ours, str) else duration(ours), peer, "", "", note]
        if peer_time is not None:
            cells[3:5] = duration(peer_time), f"{float(f'{peer_time / float(ours):.3g}'):g}"
        print(" | ".join(filter(None, cells)), flush=True)
        if self.saving:
            self._save(dict(zip(COLUMNS, cells, strict=True)))

    def _save(self, new: dict[str, str]) -> None:
        rows = {(row["work"], row["peer"]): row for row in read(self.part)}
        key = new["work"], new["peer"]
        rows[key] = new | {"note": new["note"] or rows.get(key, new)["note"]}
        with open(FOLDER / f"{self.part}.csv", "w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows.values())
