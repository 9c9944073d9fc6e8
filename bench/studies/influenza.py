"""Does a mutation change how the proteins M2 and HA lie among each other? From points to a report.

    python -m bench.studies.influenza FOLDER [--out DIR] [--figure FILE]

FOLDER holds frames.csv (frame,virus) and points.csv (frame,x [nm],y [nm],protein), by George Leser
and Robert Lamb.
"""

import pandas as pd

import fastsil as fs
import tate
from bench.studies import running

FLAGS = "--outcome frame --treatment virus --control wt --types protein --thin fewest"
CONTACTS = 2  # the channel of the pair

if __name__ == "__main__":
    options = running.options_of("influenza", __doc__)
    table, points = options.folder / "frames.csv", options.folder / "points.csv"
    running.estimate(table, FLAGS, options.out, "--points", points)

    frames = pd.read_csv(table)
    each = map(pd.read_csv(points).groupby("frame").get_group, frames["frame"])
    clouds = [fs.Cloud(frame[["x [nm]", "y [nm]"]], frame["protein"]) for frame in each]
    for thin in None, "fewest":
        curves = fs.compute_curves(clouds, fs.Mixing(["HA", "M2"]), fs.Euler(), thin=thin)
        effect = tate.estimate(curves, frames["virus"] != "wt", random_state=0)
        print(f"Contacts alone, with thin={thin}: p = {effect.test().p_value[CONTACTS]:.2g}")
    if options.figure:
        title, axis = "Mean net count of contacts", {"xlabel": "radius (nm)", "xlim": (0, 400)}
        running.save_pair(options.figure, effect, ["wild type", "mutant"], CONTACTS, title, **axis)
