"""The flags that say how outcomes become curves."""

from tate.study.commands.flags.flag import (
    FINITE,
    GRID,
    LENGTHS,
    NOT_NEGATIVE,
    Checked,
    Flag,
    Group,
    one_of,
    several,
    whole,
)
from tate.study.commands.flags.study import ESTIMATE, STUDIES

SUMMARIES = ("silhouette", "landscape", "betti", "euler")
ATOM_VALUES = (
    "atomic_number", "mass", "degree", "hydrogens", "formal_charge", "partial_charge", "logp",
)  # fmt: skip
IMAGES, CLOUDS = ("images",), ("point clouds",)
CUBICAL, GRAPHS, RIPS = ("--filtration cubical",), ("--filtration graph",), ("--filtration rips",)
OF_BARS = ("--summary silhouette", "--summary landscape")
LABEL = Checked(
    lambda word: int(word) if word.lstrip("-").isdecimal() else word,
    lambda label: bool(label) and (isinstance(label, str) or label > 0),
    "a label from 1 or a region's name",
)
THIN = Checked(
    lambda word: "fewest" if word.lower() == "fewest" else int(word),
    lambda count: count == "fewest" or count > 1,
    "a number of points above 1, or fewest",
)

# fmt: off
SCANS = Group("images and scans", STUDIES, [
    Flag("--mask COLUMN", "the region to study: a column of files, or a template",
         only=IMAGES, synonyms=("--roi",), remedies={"mask": "Give masks with --mask"}),
    Flag("--baseline-mask COLUMN", "the same for --baseline (default: --mask)",
         commands=ESTIMATE, needs="--baseline"),
    Flag("--label N,...", "the mask's labels or named regions to study (default: all)",
         several(LABEL), only=IMAGES, remedies={"label": "Choose with --label"},
         python={r"(?<=choose )(a|one) label": r"\1 --label"}),
    Flag("--resample MM", "bring all scans to one voxel size; one number, or one for each axis",
         LENGTHS, only=IMAGES,
         python={r"fs\.Resample\(([^)]*)\)": r"--resample \1"}),
    Flag("--normalize", "give each region a mean of 0 and a standard deviation of 1", only=IMAGES,
         python={r"fs\.Normalize\(\)": "--normalize"}),
    Flag("--smooth SIGMA", "Gaussian blur, in mm, or in pixels for files with no voxel size",
         LENGTHS, only=IMAGES),
    Flag("--signed-distance", "study the parts and holes of a mask, in its own size",
         only=CUBICAL, excludes=("--segment", "--one-object"),
         remedies={"prepare=SignedDistance": "Pass --shape if each shows one object, or else "
                                             "--signed-distance or --summary betti"}),
    Flag("--channel INDEX", "0 red, 1 green, 2 blue, or a file's stain (default: grey or luma)",
         whole(0), only=IMAGES, python={"choose a channel": "choose a --channel"}),
    Flag("--scene INDEX|COLUMN", "of a microscope's file with several scenes or positions, from 0",
         only=IMAGES, synonyms=("--series", "--position")),
    Flag("--time INDEX|COLUMN", "of a microscope's file with several time points, from 0",
         only=IMAGES, synonyms=("--frame",)),
    Flag("--construction V|T", "V joins a pixel to 4 neighbours, T to 8 (default: V)",
         one_of("V", "T"), only=CUBICAL),
    Flag("--allow-mixed-scales", "accept files of different bit depth, unrescaled", only=IMAGES),
    Flag("--tiles PIXELS", "say where the effect lies, by tiles of this side in aligned images",
         whole(2), only=CUBICAL, excludes=("--atlas",)),
    Flag("--atlas FILE", "the same by the regions of an image of labels", only=CUBICAL),
])

OBJECTS = Group("the shape of one object", STUDIES, [
    Flag("--shape", "its tips and lobes, whatever its size and pose; points are then its outline",
         excludes=("--filtration", "--degrees", "--types", "--thin"), synonyms=("--outlines",),
         python={r"(the filtration )?fs\.(Shape|Outline)(\(\))?": "--shape"}),
    Flag("--segment dark|bright", "find the object in each image, and leave out the background",
         one_of("dark", "bright"), only=IMAGES,
         python={r"fs\.Segment\(dark=True\)": "--segment dark",
                 r"fs\.Segment\(dark=False\)": "--segment bright",
                 r"fs\.Segment(\(\)|(?!\())": "--segment dark or --segment bright"}),
    Flag("--threshold VALUE", "parts it from the background (default: Otsu's with --segment, or 0)",
         FINITE, only=("--signed-distance", "--segment", "--one-object", "--shape")),
    Flag("--one-object", "keep the largest part, and fill its holes", only=IMAGES,
         python={r"fs\.Segment\(one_object=True\)": "--one-object"}),
])

POINTS = Group("points, trees and molecules", STUDIES, [
    Flag("--points FILE", "one long table of all units' points, matched by the --outcome column",
         only=CLOUDS),
    Flag("--coordinates A,B", "the points' columns (default: x, y and z)",
         repeats=True, only=CLOUDS,
         remedies={"columns": "Name the coordinates with --coordinates A,B"}),
    Flag("--types COLUMN", "of each point's type, to study how the types lie among each other",
         only=CLOUDS, excludes=("--filtration", "--degrees")),
    Flag("--thin N|fewest", "compare clouds at one number of points, so that counts cannot show",
         THIN, only=(*CLOUDS, "--distances")),
    Flag("--max-radius R", "stop the Rips filtration here", float, only=RIPS),
    Flag("--distances", "the files hold distance matrices, for Rips", only=RIPS,
         python={r"fs\.Rips\(precomputed=True\)": "--distances"}),
    Flag("--atom-values NAME",
         f"what orders the atoms of SMILES: {', '.join(ATOM_VALUES)} (default: the first)",
         one_of(*ATOM_VALUES), only=GRAPHS),
    Flag("--cliques", "fill a graph's triangles", only=GRAPHS),
])

CURVES = Group("the curves", STUDIES, [
    Flag("--summary NAME,...",
         f"any of {', '.join(SUMMARIES)} (default: silhouette; betti for graphs and --shape; "
         "euler for --types)",
         several(one_of(*SUMMARIES)), python={r"fs\.Betti\(\)": "--summary betti"}),
    Flag("--degrees D,...",
         "0 components, 1 loops, 2 cavities (default: 0 for images and trees, else 0,1)",
         several(whole(0))),
    Flag("--superlevel", "follow bright features, not dark ones; or a tree's tips",
         only=CUBICAL + GRAPHS),
    Flag("--grid LOW,HIGH[,N]",
         "N points in the outcomes' own units (default: 100 that span all bars)", GRID,
         remedies={"grid=*": "Look for a stray value or another scale, or give a grid in the "
                             "outcomes' own units, as with --grid {value[0]:.4g},{value[1]:.4g}"}),
    Flag("--filtration NAME",
         "cubical, alpha, rips or graph (default: cubical for images, alpha for points, graph for "
         "trees and molecules)", one_of("cubical", "alpha", "rips", "graph"),
         python={r"fs\.Rips\b(?!\()": "--filtration rips", r"fs\.Alpha\b": "--filtration alpha"}),
    Flag("--power R,...", "silhouettes weigh a bar by its length to this power (default: 1)",
         several(NOT_NEGATIVE), only=("--summary silhouette",)),
    Flag("--landscape-levels K,...", "follow the K-th most prominent feature (default: 1)",
         several(whole(1)), only=("--summary landscape",)),
    Flag("--essential VALUE", "cut endless bars off here (default: leave them out)", FINITE,
         only=OF_BARS,
         remedies={"essential": "Cut endless bars off with --essential VALUE, or count them with "
                                "--summary betti"}),
    Flag("--min-persistence X", "leave out bars that are shorter than this, in the grid's units",
         NOT_NEGATIVE, only=(*OF_BARS, "--summary betti")),
])
# fmt: on

GROUPS = [SCANS, OBJECTS, POINTS, CURVES]
