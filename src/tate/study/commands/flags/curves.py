"""The flags that say how outcomes become curves."""

from tate.study.commands.flags.flag import (
    FINITE,
    GRID,
    LENGTHS,
    NOT_NEGATIVE,
    Flag,
    Group,
    one_of,
    several,
    whole,
)
from tate.study.commands.flags.study import ANALYSES, STUDIES

SUMMARIES = ("silhouette", "landscape", "betti", "euler")
ATOM_VALUES = (
    "atomic_number", "mass", "degree", "hydrogens", "formal_charge", "partial_charge", "logp",
)  # fmt: skip
IMAGES, GRAPHS, RIPS = ("--filtration cubical",), ("--filtration graph",), ("--filtration rips",)
CLOUDS = ("--filtration alpha", *RIPS)

# fmt: off
SCANS = Group("images and scans", STUDIES, [
    Flag("--mask COLUMN", "the region to study: a column of files, or a template",
         only=IMAGES, synonyms=("--roi",), remedies={"mask": "Give masks with --mask"}),
    Flag("--baseline-mask COLUMN", "the same for --baseline (default: --mask)",
         commands=ANALYSES, needs="--baseline"),
    Flag("--label N,...", "which of the mask's labels are the region (default: all)",
         several(whole(1)), only=IMAGES, remedies={"label": "Choose with --label"}),
    Flag("--resample MM", "bring all scans to one voxel size; one number, or one for each axis",
         LENGTHS, only=IMAGES,
         remedies={"prepare=Resample": "Bring them to the coarsest size with --resample MM"}),
    Flag("--normalize", "give each region a mean of 0 and a standard deviation of 1", only=IMAGES,
         remedies={"prepare=Normalize": "Convert them to one scale, or pass --normalize"}),
    Flag("--smooth SIGMA", "Gaussian blur, in mm, or in pixels for files with no voxel size",
         LENGTHS, only=IMAGES),
    Flag("--signed-distance", "study the shape of a segmentation", only=IMAGES,
         remedies={"prepare=SignedDistance": "Study their shape with --signed-distance, or count "
                                             "features with --summary betti"}),
    Flag("--threshold VALUE", "the shape is what lies above this (default: 0)", FINITE,
         only=("--signed-distance",)),
    Flag("--channel INDEX", "0 red, 1 green, 2 blue, or a TIFF's channel (default: grey or luma)",
         whole(0), only=IMAGES, remedies={"channel": "Choose one with --channel"}),
    Flag("--construction V|T", "V joins a pixel to 4 neighbours, T to 8 (default: V)",
         one_of("V", "T"), only=IMAGES),
    Flag("--allow-mixed-scales", "accept files of different bit depth, unrescaled", only=IMAGES),
])

POINTS = Group("points, trees and molecules", STUDIES, [
    Flag("--points FILE", "one long table of all units' points, matched by the --outcome column",
         only=CLOUDS),
    Flag("--coordinates A,B", "the points' columns (default: x, y and z)",
         repeats=True, only=CLOUDS,
         remedies={"columns": "Name the coordinates with --coordinates A,B"}),
    Flag("--max-radius R", "stop the Rips filtration here", float, only=RIPS),
    Flag("--distances", "the files hold distance matrices, for Rips", only=RIPS),
    Flag("--atom-values NAME",
         f"what orders the atoms of SMILES: {', '.join(ATOM_VALUES)} (default: the first)",
         one_of(*ATOM_VALUES), only=GRAPHS),
    Flag("--cliques", "fill a graph's triangles", only=GRAPHS),
])

CURVES = Group("the curves", STUDIES, [
    Flag("--summary NAME,...",
         f"any of {', '.join(SUMMARIES)} (default: silhouette; betti for graphs)",
         several(one_of(*SUMMARIES)), remedies={"summary=*": "Try --summary {value}"}),
    Flag("--degrees D,...",
         "0 components, 1 loops, 2 cavities (default: 0 for images and trees, else 0,1)",
         several(whole(0))),
    Flag("--superlevel", "follow bright features, not dark ones; or a tree's tips",
         only=IMAGES + GRAPHS),
    Flag("--grid LOW,HIGH[,N]",
         "N points in the outcomes' own units (default: 100 that span all bars)", GRID,
         remedies={"grid=*": "Look for a stray value or another scale, or give a grid in the "
                             "outcomes' own units, as with --grid {value[0]:.4g},{value[1]:.4g}"}),
    Flag("--filtration NAME",
         "cubical, alpha, rips or graph (default: cubical for images, alpha for points, graph for "
         "trees and molecules)", one_of("cubical", "alpha", "rips", "graph")),
    Flag("--power R,...", "silhouettes weigh a bar by its length to this power (default: 1)",
         several(NOT_NEGATIVE), only=("--summary silhouette",)),
    Flag("--landscape-levels K,...", "follow the K-th most prominent feature (default: 1)",
         several(whole(1)), only=("--summary landscape",)),
    Flag("--essential VALUE", "cut endless bars off here (default: leave them out)", FINITE,
         only=("--summary silhouette", "--summary landscape"),
         remedies={"essential": "Cut endless bars off with --essential VALUE, or count them with "
                                "--summary betti"}),
])
# fmt: on

GROUPS = [SCANS, POINTS, CURVES]
