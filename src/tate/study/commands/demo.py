"""`tate demo`: write a confounded image study, and analyse it as a user would their own."""

import shlex
from argparse import Namespace

import numpy as np
from PIL import Image

from tate import datasets
from tate.study.commands import estimate
from tate.study.commands.arguments import parse
from tate.study.commands.folder import check_writable

N_UNITS = 600


def run(options: Namespace) -> None:
    folder = options.out / "demo-study"
    check_writable([folder / "study.csv"], [])
    data = datasets.make_images(N_UNITS, random_state=0)
    names = [f"scans/{unit:03}.png" for unit in range(N_UNITS)]
    (folder / "scans").mkdir(parents=True, exist_ok=True)
    for name, image in zip(names, data.outcomes, strict=True):
        Image.fromarray(image).save(folder / name)
    table = data.covariates.assign(drug=np.where(data.treatment, "yes", "no"), scan=names)
    table.to_csv(folder / "study.csv", index=False)

    argv = ["estimate", str(folder / "study.csv"), "--outcome", "scan", "--treatment", "drug"]
    argv += [
        "--covariates",
        ",".join(data.covariates),
        "--grid",
        "0,255",
        "--out",
        str(options.out),
    ]
    print(
        f"Wrote a simulated study of {N_UNITS} scans. The drug fades their dark spots, but goes "
        "mostly to sicker patients,\nwhose spots are darker. Now running:\n\n"
        f"  tate {shlex.join(argv)}\n",
        flush=True,
    )
    truth = data.true_effect(grid=np.linspace(0, 255, 100))
    effect = estimate.run(parse(argv), truth)

    lower, upper = effect.band()
    peak = np.abs(truth[0]).argmax()
    held = int(((lower <= truth) & (truth <= upper)).sum())
    print(
        f"\nWhere the true effect is largest, at t = {effect.grid[peak]:.0f}:\n"
        f"  truth             {truth[0, peak]:6.2f}\n"
        f"  naive difference  {effect.unadjusted[0, peak]:6.2f}\n"
        f"  AIPW estimate     {effect.estimate[0, peak]:6.2f}, "
        f"with the 95% band from {lower[0, peak]:.2f} to {upper[0, peak]:.2f}\n"
        f"The band holds the truth at {held} of {truth.size} grid points. "
        f"It holds all of them in about 95% of studies.\nSee {options.out / 'effect.png'}"
    )
