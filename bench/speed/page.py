"""Put the chief rows in the manual's page, as a table and a chart: python -m bench.speed.page"""

import re
from pathlib import Path

from matplotlib.figure import Figure

from bench.speed.rows import read

DOCS = Path(__file__).parents[2] / "docs"
Row = dict[str, str]

# The start of each chief row's work, by part. The first row that fits is taken.
RACES = {
    "images": ["CT scans, uint8, H0", "CT scans, uint8, H0 and H1", "CT arrays to silhouettes"],
    "volumes": ["the whole T1 MRI, all degrees, V"],
    "shapes": ["`Shape` of cells", "`Shape` of organoids", "`Mixing`"],
    "alpha": ["alpha in the plane", "alpha in space: 20,000"],
    "planar": [
        f"planar Rips H0 and H1, {cloud}"
        for cloud in ("the influenza", "10,000", "20,000", "a noisy circle")
    ],
    "flag": [
        f"Rips H0 and H1, {cloud}"
        for cloud in ("1,000 points in 3-D", "400 points in 512-D", "400 points in 768-D")
    ],
    "graphs": ["molecules as `fs.Graph`"],
    "prepare": ["signed distance"],
    "reading": ["Read .nii.gz", "Read DICOM series"],
    "estimation": ["estimate and band, default"],
    "bootstrap": ["bootstrap of 100,000"],
    "randomization": ["randomisation test"],
}
COSTS = {
    "command": ["the command with its report, 1,000", "the command with its report, 300"],
    "tables": ["100,000 rows, CSV", "1,000,000 points"],
    "designs": ["two arms, 1,000", "two arms, 100,000"],
    "screens": ["estimate and test", "randomisation test", "90 arms of 100 units:"],
    "streaming": [f"estimate and band from a memory map of {n}" for n in ("400,000", "5,000,000")],
    "million": ["1,000,000 images: curves", "1,000,000 images: estimate"],
    "regions": ["375 CT slices", "T1 MRI, 100 regions"],
    "volumes": ["256³ smoothed noise, all degrees, to silhouettes, 2 threads"],
}


def chief(starts: dict[str, list[str]]) -> list[Row]:
    return [
        next(row for row in read(part) if row["work"].startswith(start)) | {"part": part}
        for part in starts
        for start in starts[part]
    ]


def table(rows: list[Row], has_notes: bool) -> str:
    headings = ["Work", "Time", "Against", "Ratio", *["Note"] * has_notes]
    lines = [headings, ["---", "--:", "---", "--:", *["---"] * has_notes]]
    for row in rows:
        time = f"[{row['ours']}](../bench/speed/results/{row['part']}.csv)"
        ratio = row["ratio"] and f"{float(row['ratio']):.3g}"
        lines.append([row["work"], time, row["peer"], ratio, *[row["note"]] * has_notes])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def draw(rows: list[Row], path: Path) -> None:
    rows = sorted(rows, key=lambda row: float(row["ratio"]))
    ratios = [float(row["ratio"]) for row in rows]
    figure = Figure(figsize=(8.5, 0.33 * len(rows) + 0.8), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(range(len(rows)), [ratio - 1 for ratio in ratios], left=1, color="#0072b2")
    axes.bar_label(bars, [f"{ratio:,.{int(ratio < 20)}f}×" for ratio in ratios], padding=3)
    labels = [f"{row['work']}\nagainst {row['peer']}".replace("`", "") for row in rows]
    axes.set_yticks(range(len(rows)), labels, fontsize=8)
    axes.set(xscale="log", xlim=(1, 2.5 * max(ratios)), xlabel="times as fast as the peer")
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main() -> None:
    races, page = chief(RACES), DOCS / "speed.md"
    tables = iter([table(races, has_notes=False), table(chief(COSTS), has_notes=True)])
    between = re.compile(r"(<!-- table -->).*?(<!-- end of table -->)", re.DOTALL)
    text = between.sub(lambda m: f"{m[1]}\n\n{next(tables)}\n\n{m[2]}", page.read_text("utf-8"))
    page.write_text(text, "utf-8")
    draw(races, DOCS / "img" / "speed.png")


if __name__ == "__main__":
    main()
