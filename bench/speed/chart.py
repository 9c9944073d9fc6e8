"""The chief ratios as a bar chart."""

from pathlib import Path

from matplotlib.figure import Figure

from bench.speed.rows import FOLDER, read

CHIEF = {
    ("CT scans, uint8, H0", "GUDHI's fast path"),
    ("CT scans, uint8, H0 and H1", "GUDHI's fast path"),
    ("CT arrays to silhouettes", "the paper's route"),
    ("the whole T1 MRI, all degrees, V", "cripser"),
    ("alpha in space: 20,000 uniform points", "GUDHI"),
    ("Rips H0 and H1, 1,000 points in 3-D", "redzed-tda"),
    ("cliques H0 and H1, 200-node correlation network", "redzed-tda"),
    ("molecules as `fs.Graph`, to silhouettes", "GUDHI"),
    ("signed distance, 256³", "SciPy's two transforms"),
    ("Read .nii.gz, 30 million voxels", "nibabel"),
    ("Read DICOM series, 120 × 500²", "SimpleITK"),
    ("randomisation test, 5,000 of 10,000 units treated", "SciPy's `permutation_test`"),
}


def draw(path: Path) -> None:
    saved = [row for file in FOLDER.glob("*.csv") for row in read(file.stem)]
    chief = [row for row in saved if (row["work"], row["peer"]) in CHIEF]
    rows = [(row["work"], row["peer"], float(row["ratio"])) for row in chief]
    rows.sort(key=lambda row: row[2])
    figure = Figure(figsize=(8.5, 0.42 * len(rows) + 0.8), layout="constrained")
    axes = figure.subplots()
    ratios = [ratio for *_, ratio in rows]
    bars = axes.barh(range(len(rows)), [ratio - 1 for ratio in ratios], left=1, color="#2b6a99")
    axes.bar_label(bars, [f"{ratio:,.{int(ratio < 20)}f}×" for ratio in ratios], padding=3)
    labels = [f"{work}\nagainst {peer}".replace("`", "") for work, peer, _ in rows]
    axes.set_yticks(range(len(rows)), labels, fontsize=8)
    axes.set(xscale="log", xlim=(1, 2.5 * max(ratios)), xlabel="times as fast as the peer")
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)
