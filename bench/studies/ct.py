"""Build a confounded study from the CT scans, run `tate estimate` on it, and print the test.

    python -m bench.studies.ct FOLDER [--out DIR]

FOLDER holds COVID/ and non-COVID/ of the SARS-CoV-2 CT-scan data set. The scans are real; the
patients, their covariates and the drug are simulated. The drug clears the infection, but goes
mostly to the sickest patients, so the naive difference between the arms hides its effect.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

import fastsil as fs

POPULATION = 100_000
POWER = 0.1  # the paper's, as is the first channel
DRUG_LOG_ODDS = -2.0


def simulate(infected: np.ndarray, seed: int) -> tuple[pd.DataFrame, float]:
    """Give each scan a patient. Also return the share of all patients whom the drug would clear."""
    rng = np.random.default_rng(seed)
    age, severity = rng.normal(60, 10, POPULATION).round(), rng.normal(size=POPULATION).round(2)
    risk = 0.04 * (age - 60) + severity
    drug = rng.random(POPULATION) < 0.1 + 0.8 * expit(1.5 * risk)

    def chance(base: float, treated: np.ndarray | int) -> np.ndarray:
        return expit(base + 1.5 * risk + DRUG_LOG_ODDS * treated)

    # With the scans' own share of infections, sampling patients by infection biases nothing.
    base = brentq(lambda base: chance(base, drug).mean() - infected.mean(), -20, 20)
    is_ill = rng.random(POPULATION) < chance(base, drug)
    patients = np.empty(len(infected), dtype=int)
    for state in (False, True):
        patients[infected == state] = np.flatnonzero(is_ill == state)[: (infected == state).sum()]
    population = pd.DataFrame({"drug": drug * 1, "age": age, "severity": severity})
    return population.iloc[patients], float((chance(base, 0) - chance(base, 1)).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("build/ct-study"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    scans = sorted(options.folder.resolve().glob("*COVID/*.png"))
    infected = np.array([scan.parent.name == "COVID" for scan in scans])
    if infected.all() or not infected.any():
        parser.error(f"{options.folder} must hold PNG files in COVID/ and non-COVID/")

    study, cleared = simulate(infected, options.seed)
    options.out.mkdir(parents=True, exist_ok=True)
    table, saved = str(options.out / "study.csv"), str(options.out / "curves.npz")
    study.assign(scan=scans).to_csv(table, index=False)
    curves = ["--outcome", "scan", "--channel", "0", "--power", str(POWER), "--grid", "0,255"]
    model = ["--treatment", "drug", "--covariates", "age,severity"]
    for argv in (
        ["curves", table, *curves, "--out", saved],
        ["estimate", table, *curves, *model, "--out", str(options.out)],
    ):
        if status := subprocess.call([sys.executable, "-m", "tate", *argv]):
            raise SystemExit(status)

    values = fs.Curves.load(saved).values[:, 0]
    gap = values[~infected].mean(axis=0) - values[infected].mean(axis=0)
    print(
        f"\nNon-infected less infected mean silhouette, on [0, 1]: highest {gap.max() / 255:.7e} "
        f"at index {gap.argmax()}, lowest {gap.min() / 255:.7e} at index {gap.argmin()}"
    )
    truth, effect = cleared * gap, pd.read_csv(options.out / "effect.csv")
    drug = study["drug"].to_numpy() == 1
    naive = values[drug].mean(axis=0) - values[~drug].mean(axis=0)
    held = ((effect["lower"] <= truth) & (truth <= effect["upper"])).sum()
    print(
        f"Largest true effect {np.abs(truth).max():.4f}; largest error of AIPW "
        f"{np.abs(effect['estimate'] - truth).max():.4f}, of the naive difference "
        f"{np.abs(naive - truth).max():.4f}; the band holds the truth at {held} of {len(truth)}"
    )
    result = json.loads((options.out / "result.json").read_text())
    for name, key in (("Studentised test", "test"), ("T_n", "unstudentized_test")):
        test = result[key]
        print(
            f"{name}: {test['statistic'][0]:.3f}, critical value {test['critical_value'][0]:.3f}, "
            f"p = {test['p_value'][0]:.4f}"
        )


if __name__ == "__main__":
    main()
