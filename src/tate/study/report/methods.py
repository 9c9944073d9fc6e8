"""A paragraph for a paper's methods, made from what was run."""

import re
from collections.abc import Mapping
from typing import Any

from tate.results.view import View
from tate.study.findings import count
from tate.study.report import size, terms, wording
from tate.study.report.context import Context

REFERENCES = {
    "Bang and Robins 2005": "Bang H, Robins JM (2005). Doubly robust estimation in missing data "
    "and causal inference models. Biometrics 61, 962–973.",
    "Bubenik 2015": "Bubenik P (2015). Statistical topological data analysis using persistence "
    "landscapes. Journal of Machine Learning Research 16, 77–102.",
    "Chazal et al. 2015": "Chazal F, Fasy BT, Lecci F, Rinaldo A, Wasserman L (2015). Stochastic "
    "convergence of persistence landscapes and silhouettes. Journal of Computational Geometry "
    "6(2), 140–161.",
    "Chernozhukov et al. 2018": "Chernozhukov V, Chetverikov D, Demirer M, Duflo E, Hansen C, "
    "Newey W, Robins J (2018). Double/debiased machine learning for treatment and structural "
    "parameters. The Econometrics Journal 21, C1–C68.",
    "Edelsbrunner and Mücke 1994": "Edelsbrunner H, Mücke EP (1994). Three-dimensional alpha "
    "shapes. ACM Transactions on Graphics 13, 43–72.",
    "Edelsbrunner et al. 2002": "Edelsbrunner H, Letscher D, Zomorodian A (2002). Topological "
    "persistence and simplification. Discrete & Computational Geometry 28, 511–533.",
    "Kim and Lee (2026)": "Kim K, Lee H (2026). Topological Causal Effects. ICLR.",
    "Otsu 1979": "Otsu N (1979). A threshold selection method from gray-level histograms. IEEE "
    "Transactions on Systems, Man, and Cybernetics 9, 62–66.",
    "Robins et al. 1994": "Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression "
    "coefficients when some regressors are not always observed. Journal of the American "
    "Statistical Association 89, 846–866.",
}
HOMOLOGY = "persistent homology (Edelsbrunner et al. 2002)"
ALPHA = "alpha complexes (Edelsbrunner and Mücke 1994)"
FILTRATIONS = {
    "Cubical": f"the {HOMOLOGY} of its cubical complex",
    "Alpha": f"the {HOMOLOGY} of its {ALPHA}",
    "Rips": f"the {HOMOLOGY} of its Vietoris–Rips complexes",
    "Mixing": f"the {ALPHA} of each type of point, and of each pair of types",
    "Shape": f"its tips and lobes, which are the peaks of the distance from its centroid and of "
    f"the depth below its edge, found by {HOMOLOGY}",
}
SUMMARIES = {
    "betti": "Betti curves",
    "euler": "Euler characteristic curves",
    "silhouette": "silhouettes (Chazal et al. 2015)",
    "landscape": "persistence landscapes (Bubenik 2015)",
}
ESTIMATORS = {
    "aipw": "augmented inverse probability weighting (Robins et al. 1994)",
    "ipw": "inverse probability weighting",
}


def methods(view: View, context: Context, versions: Mapping[str, str]) -> dict[str, Any]:
    software = f"Python {versions['python']}, NumPy {versions['numpy']}, SciPy {versions['scipy']}"
    seed = context.settings.get("seed")
    sentences = [
        *_curves(view, context.settings.get("curve_flags") or {}),
        *_estimate(view, context),
        *_inference(view, context),
        f"The analysis used fastsil and tate {versions['fastsil']} ({software}), which follow Kim "
        "and Lee (2026).",
        "" if seed is None else f"The random seed was {seed}.",
    ]
    text = " ".join(filter(None, sentences))
    return {"text": text, "references": [full for key, full in REFERENCES.items() if key in text]}


def _curves(view: View, flags: Mapping[str, Any]) -> list[str]:
    made, first = view.metadata, view.channels[0]
    ends = f"{wording.number(view.grid[0], 4)} to {wording.number(view.grid[-1], 4)} {first.unit}"
    grid = f"{count(len(view.grid), 'point')} from {ends.rstrip()}"
    if "filtration" not in made:
        return [f"Each unit had {count(len(view.labels), 'curve')}, on {grid}."]
    chosen = [f"{key} “{flags[key]}”" for key in ("channel", "mask", "label") if key in flags]
    sentences = [f"Images were read with {wording.joined(chosen, 3)}."] if chosen else []
    if steps := made.get("prepare"):
        otsu = any(re.match(r"Segment\((?!.*threshold=[-\d])", step) for step in steps)
        threshold = ", at Otsu's threshold (Otsu 1979)" * otsu
        sentences.append(f"Images were prepared by {wording.joined(steps, len(steps))}{threshold}.")
    how = FILTRATIONS.get(terms.filtration(view), f"its {HOMOLOGY}")
    where = f", in each region ({made['regions']})" if "regions" in made else ""
    sentences.append(f"Each unit was described by {how}{where}, with {made['filtration']}.")
    if first.unit == "radii":
        sentences.append("Lengths were in radii of a round object of the same size.")
    kinds = list(dict.fromkeys(SUMMARIES.get(c.summary or "", "curves") for c in view.channels))
    calls = ", ".join(made.get("summaries", ()))
    sentences.append(
        f"These were summarised as {wording.joined(kinds, 4)} on {grid}, with {calls}."
    )
    if thin := made.get("thin"):
        counts = thin if isinstance(thin, dict) else {"": thin}
        each = [f"{n:,} points{kind and ' of '}{kind}" for kind, n in counts.items()]
        subsets = wording.joined(each, len(each))
        sentences.append(f"Each curve was a mean over random subsets of {subsets}.")
    return sentences


def _estimate(view: View, context: Context) -> list[str]:
    settings, words = context.settings, view.words
    cause = f"“{context.treatment}”" if context.treatment else f"the {words.cause}"
    name = f"average effect of {cause} on the curves" if words.claim == "effect" else words.name
    arms = [f"{n:,} in “{arm}”" for arm, n in view.counts.items()]
    units = f", from {sum(view.counts.values()):,} {terms.counted(view)}" if arms else ""
    if len(arms) > 1:
        units += f" ({wording.joined(arms, 6)})" if len(arms) <= 6 else f" in {len(arms):,} arms"
    sentences = [f"We estimated the {name}{words.among}{units}."]
    if len(view.means) > 2:
        sentences.append(f"Each arm was compared with “{view.means[0].name}”.")
    if view.order or view.beside:
        sentences.append(view.words.meaning.partition(" Beside")[0])
    if lost := next((each for each in view.notices if each.code == "missing_outcomes"), None):
        sentences.append(
            f"{terms.capital(lost.reason)}. A doubly robust score allowed for them (Bang and "
            "Robins 2005)."
        )
    if n_left := len(context.omissions) - len(context.missed(view)):
        sentences.append(f"We left out {count(n_left, 'row')} of the table.")
    if view.diagnostics is None:
        return sentences
    known = [f"“{each}”" for each in settings.get("covariates", ())]
    known = known or ["the covariates"] * (not settings and len(view.diagnostics.balance) > 0)
    known += ["the curves at baseline"] * view.has_baseline
    known += ["earlier treatments and curves"] * bool(view.order and view.words.among)
    sentences.append(
        f"The estimate was adjusted for {wording.joined(known, 12)}, by {_estimator(view)}."
        if known
        else "No covariates were adjusted for."
    )
    for key, text in (
        ("strata", "Arms were compared only within each “{}”."),
        ("weights", "Units were weighted by “{}”."),
        ("instrument", "The instrument was “{}”."),
        ("subgroups", "The effect was also estimated within each level of “{}”."),
        ("along", "The effect was also estimated as a spline in “{}”."),
    ):
        sentences.append(text.format(settings[key]) if settings.get(key) else "")
    return sentences


def _estimator(view: View) -> str:
    if any(mean.fit for mean in view.contrasts[0].curve._inference.contrasts[0].plus):
        return "weighted regression"
    estimator = ESTIMATORS.get(view.method or "", "debiased estimation")
    if view.order and view.words.among:  # the treatment changes over the visits
        estimator = "the sequentially doubly robust score (Bang and Robins 2005)"
    return f"{estimator}, with cross-fitted models (Chernozhukov et al. 2018)"


def _inference(view: View, context: Context) -> list[str]:
    level, over = (
        wording.percent(view.level),
        f"{view.n_independent:,} independent {view.independent}",
    )
    over += f" (“{context.cluster}”)" if context.cluster and view.independent == "clusters" else ""
    every = (
        "all grid points"
        + ", curves" * (len(view.labels) > 1)
        + ", contrasts" * (len(view.contrasts) > 1)
    )
    every = " and ".join(every.rsplit(", ", 1))
    if view.is_exact:
        inference = (
            f"The p-value is that of a randomisation test of the largest deviation over {every}, "
            f"with {over}. The {level} simultaneous band inverts that test, and so assumes that "
            "treatment shifts every unit's curve alike."
        )
    else:
        bands = (
            f"The {level} simultaneous bands come from a multiplier (wild) bootstrap over {over}"
        )
        test = "a randomisation test" if context.randomization else "the same bootstrap's test"
        inference = f"{bands}. The p-value is that of {test} of the largest deviation over {every}."
    sizes = size.size_of(view, context)
    return [
        inference,
        view.words.basis if view.other_tests and not context.randomization else "",
        f"The effect on {sizes.labels[0]} was estimated in the same way." if sizes else "",
    ]
