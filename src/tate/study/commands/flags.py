"""The flags, in the groups that --help shows."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tate.study.commands import values

SUMMARIES = ("silhouette", "landscape", "betti", "euler")
ATOM_VALUES = (
    "atomic_number", "mass", "degree", "hydrogens", "formal_charge", "partial_charge", "logp",
)  # fmt: skip
SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
LIST: dict[str, Any] = {"action": "append", "default": []}


# fmt: off
def first(parser: ArgumentParser, *, estimates: bool) -> None:
    add = parser.add_argument_group("most studies need only these").add_argument
    add("table", metavar="TABLE", type=Path,
        help="a row for each unit: CSV, xlsx, Parquet, Stata, SPSS or SAS")
    add("--outcome", metavar="COLUMN", required=not estimates,
        help="column of files, folders of slices or SMILES; or a template, as sub-{id}/T1w.nii.gz")
    if not estimates:
        add("--out", metavar="FILE", type=Path, required=True, help="as curves.npz")
        return
    add("--treatment", metavar="COLUMN", help="column of each unit's arm")
    add("--covariates", metavar="A,B", **LIST,
        help="columns to adjust for, measured before treatment")
    add("--out", metavar="DIR", type=Path, required=True,
        help="folder for report.html, the figures and the numbers")


def design(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the design").add_argument
    add("--treated", metavar="LEVEL", help="the treated one of two arms (default: 1, yes or true)")
    add("--control", metavar="LEVEL", help="the arm against which each other is compared")
    add("--dose", metavar="COLUMN", help="a numeric treatment, in place of --treatment")
    add("--cluster", metavar="COLUMN", help="groups of dependent rows, such as animals or patients")
    add("--randomized", action="store_true",
        help="treatment was assigned at random: rest the finding on the exact test")
    add("--strata", metavar="COLUMN", help="blocks or pairs within which it was randomised")
    add("--propensity", metavar="P|COLUMN",
        help="known chance of treatment; for several arms, A=0.5,B=0.25,C=0.25")
    add("--baseline", metavar="COLUMN", help="the outcome before treatment: a column or a template")
    add("--instrument", metavar="COLUMN", help="what was assigned, where not all took it")
    add("--subgroups", metavar="COLUMN", help="also give the effect within each of its levels")
    add("--estimand", type=str.lower, choices=("ate", "att", "overlap"), default="ate",
        help="the effect on all units, on the treated, or where the arms overlap (default: ate)")
    add("--categorical", metavar="A,B", **LIST,
        help="covariates whose values are categories, such as site codes")
    add("--weights", metavar="COLUMN", help="sampling weights")


def table(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("rows and files").add_argument
    add("--where", metavar="COLUMN=A,B", **LIST,
        help="keep only these rows; also != < <= > >=; repeat it to require several")
    add("--missing", metavar="CODE,CODE", **LIST,
        help="codes that mean no value; COLUMN=CODE,CODE for one column")
    add("--skip-unreadable", action="store_true", help="leave out units that cannot be read")
    add("--folder", metavar="DIR", type=Path, help="where paths start (default: beside the table)")
    add("--sheet", metavar="NAME", help="a workbook's sheet (default: the one with the columns)")
    add("--encoding", metavar="NAME", help="code page of a file that is not Unicode, as cp1250")
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or , where 1,234 is ambiguous")


def scans(parser: ArgumentParser, *, estimates: bool) -> None:
    add = parser.add_argument_group("images and scans").add_argument
    add("--mask", metavar="COLUMN", help="the region to study: a column of files, or a template")
    if estimates:
        add("--baseline-mask", metavar="COLUMN", help="the same for --baseline (default: --mask)")
    add("--label", metavar="N,...", type=values.several(int, lambda n: n > 0, "labels from 1"),
        help="which of the mask's labels are the region (default: all)")
    add("--resample", metavar="MM", type=values.lengths, help="bring all scans to one voxel size")
    add("--normalize", **SWITCH, help="give each region a mean of 0 and a standard deviation of 1")
    add("--smooth", metavar="SIGMA", type=values.lengths,
        help="Gaussian blur, in mm, or in pixels for files with no voxel size")
    add("--signed-distance", **SWITCH, help="study the shape of a segmentation")
    add("--threshold", metavar="VALUE", type=values.finite,
        help="for --signed-distance: the shape is what lies above this (default: 0)")
    add("--channel", metavar="INDEX", type=values.whole(0),
        help="0 red, 1 green, 2 blue, or a TIFF's channel (default: grey or luma)")
    add("--construction", type=str.upper, choices=("V", "T"),
        help="V joins a pixel to 4 neighbours, T to 8 (default: V)")
    add("--allow-mixed-scales", **SWITCH, help="accept files of different bit depth, unrescaled")


def shapes(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("points, trees and molecules").add_argument
    add("--points", metavar="FILE", type=Path,
        help="one long table of all units' points, matched by the --outcome column")
    add("--coordinates", metavar="A,B", **LIST, help="the points' columns (default: x, y and z)")
    add("--max-radius", metavar="R", type=float, help="stop the Rips filtration here")
    add("--distances", **SWITCH, help="the files hold distance matrices, for Rips")
    add("--atom-values", metavar="NAME", choices=ATOM_VALUES,
        help=f"what orders the atoms of SMILES: {', '.join(ATOM_VALUES)} (default: the first)")
    add("--cliques", **SWITCH, help="fill a graph's triangles")


def curves(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the curves").add_argument
    add("--summary", metavar="NAME,...",
        type=values.several(str.lower, SUMMARIES.__contains__, "any of " + ", ".join(SUMMARIES)),
        help=f"any of {', '.join(SUMMARIES)} (default: silhouette; betti for graphs)")
    add("--degrees", metavar="D,...", type=values.several(int, lambda d: d >= 0, "degrees from 0"),
        help="0 components, 1 loops, 2 cavities (default: 0 for images and trees, else 0,1)")
    add("--superlevel", **SWITCH, help="follow bright features, not dark ones; or a tree's tips")
    add("--grid", metavar="LOW,HIGH[,N]", type=values.grid,
        help="N points in the outcomes' own units (default: 100 that span all bars)")
    add("--filtration", choices=("cubical", "alpha", "rips", "graph"),
        help="default: cubical for images, alpha for points, graph for trees and molecules")
    add("--power", metavar="R,...", type=values.several(float, lambda r: r >= 0, "numbers from 0"),
        help="silhouettes weigh a bar by its length to this power (default: 1)")
    add("--landscape-levels", metavar="K,...",
        type=values.several(int, lambda k: k > 0, "levels from 1"), help="default: 1")
    add("--essential", metavar="VALUE", type=values.finite,
        help="cut endless bars off here (default: leave them out)")


def estimation(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("estimation and report").add_argument
    add("--curves", metavar="FILE", type=Path, help="saved by `tate curves`, in place of --outcome")
    add("--method", type=str.lower, choices=("aipw", "ipw"), default="aipw", help="default: aipw")
    add("--folds", metavar="K", type=values.whole(2),
        help="for cross-fitting (default: 5; with --randomized, fewer for a smaller arm)")
    add("--repeats", metavar="N", type=values.whole(1), default=1, help="of the split (default: 1)")
    add("--clip", metavar="P", default=0.01,
        type=values.checked(float, lambda p: 0 <= p < 0.5, "a number from 0 to under 0.5"),
        help="keep fitted propensities this far from 0 and 1 (default: 0.01)")
    add("--level", metavar="P", default=0.95,
        type=values.checked(float, lambda p: 0.5 <= p <= 0.999, "a number from 0.5 to 0.999"),
        help="of the band (default: 0.95)")
    add("--seed", metavar="N", type=values.whole(0), default=0, help="default: 0")
    add("--units", metavar="NAME", help="of intensity or length, where the files state none")
    add("--no-examples", action="store_true", help="keep units' pictures and names out of it")


def running(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--jobs", metavar="N", default=-1, help="threads (default: one for each core)",
        type=values.checked(int, bool, "a count, or -1 for all cores"))
    add("--store", metavar="DIR", type=Path, help="keep finished curves, so that a rerun resumes")
    add("--scheduler", metavar="ADDRESS", help="compute on a Dask cluster that sees the same files")
    add("--quiet", action="store_true", help="show no progress")
    add("-h", "--help", action="help", help="show this help")
# fmt: on
