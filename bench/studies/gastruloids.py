"""Does Matrigel change the shape of gastruloids? From bright-field TIFFs to a report.

    python -m bench.studies.gastruloids FOLDER [--out DIR] [--figure FILE]

FOLDER holds wells.csv (colrow,treatment) and a TIFF for each well, by Nicola Gritti and Vikas
Trivedi. The images state no licence: the report pictures some, so do not publish it.
"""

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from bench.studies import running

FLAGS = (
    "--outcome {colrow}.tif --channel 0 --treatment treatment --control control "
    "--segment dark --one-object --shape"
)

if __name__ == "__main__":
    options = running.options_of("gastruloids", __doc__)
    running.estimate(options.folder / "wells.csv", FLAGS, options.out)

    wells = pd.read_csv(options.folder / "wells.csv")
    scans = [fs.Scan(options.folder / f"{well}.tif", channel=0) for well in wells["colrow"]]
    step, treated = fs.Segment(dark=True, one_object=True), (wells["treatment"] != "control").values
    curves = fs.compute_curves(scans, fs.Shape(), fs.Betti(), prepare=step)
    (cut,) = (notice.units for notice in curves.notices if notice.code == "object_at_edge")
    whole = np.setdiff1d(np.arange(len(wells)), cut)
    check = tate.estimate(curves[whole], treated[whole], random_state=0)
    print(
        f"\nClear of the image's edge, {check.n_treated} in Matrigel against {check.n_control}: "
        f"p = {check.test().joint_p_value:.2g}"
    )
    if options.figure:
        effect, arms = tate.estimate(curves, treated, random_state=0), ["untreated", "5% Matrigel"]
        axis = {"xlabel": curves.channels[0].axis_label, "xlim": curves.grid[[0, -1]]}
        running.save_pair(options.figure, effect, arms, 0, "Mean number of tips", **axis)
