"""How strong a hidden confounder would have to be to undo an observational finding."""

from typing import Any

import tate
from tate.study.report import wording
from tate.study.report.context import Context
from tate.study.report.finding import Lead
from tate.study.report.view import View, name_of


def confounding(view: View, context: Context, lead: Lead) -> dict[str, Any] | None:
    """Return None where treatment was assigned by chance."""
    if context.sensitivity is None and not _is_observational(view, context):
        return None
    arm, channel = lead.contrast.name, view.labels[lead.channel]
    is_dose = view.design == "dose"
    facts: dict[str, Any] = {"contrast": "slope" if is_dose else arm, "channel": channel}
    facts |= {"robustness_value": [], "to_undo_finding": None, "benchmarks": []}
    try:
        bounds = context.sensitivity or _bounds(view.result, arm)
    except ValueError:
        return {"finding": "Bounds under a hidden confounder need the method AIPW."} | facts
    facts["robustness_value"] = bounds.robustness_value.tolist()
    if not lead.found:
        texts = ["No finding is at stake, though a hidden confounder could also mask an effect."]
    elif is_dose and lead.contrast.against is not None:
        texts = ["Bounds under a hidden confounder exist only for the slope, which is not clear."]
    else:
        # The finding rests on the joint band, which gives way before a curve's own does.
        value = float(bounds._confounding.robustness(lead.contrast.joint, 1.0)[lead.channel])
        without = {name: _bounds(result, arm) for name, result in context.refits().items()}
        rows = bounds.benchmark(without).to_dict("records") if without else []
        benchmarks = [row for row in rows if row["channel"] == channel]
        facts |= {"to_undo_finding": value, "benchmarks": benchmarks}
        texts = [
            "To undo this finding, a hidden confounder would have to account for at least "
            f"{wording.percent(min(value, 0.99), 2)} of what is left unexplained in both the "
            f"curves and the {'dose' if is_dose else 'treatment'}.",
            *_beside(benchmarks, value, view, lead),
        ]
    return {"finding": " ".join([*texts, *_chosen(context, lead)])} | facts


def _is_observational(view: View, context: Context) -> bool:
    if context.randomization is not None or view.design not in ("two arms", "several arms", "dose"):
        return False
    return view.design == "dose" or view.diagnostics.propensity_auc is not None


def _bounds(result: Any, arm: str) -> tate.Sensitivity:
    if isinstance(result, tate.Comparison):
        return result.sensitivity(next(key for key in result if name_of(key) == arm))
    bounds: tate.Sensitivity = result.sensitivity()
    return bounds


def _beside(benchmarks: list[dict[str, Any]], value: float, view: View, lead: Lead) -> list[str]:
    """Judge each covariate by its shares and, as those are noisy, by its shift of the estimate."""
    if not benchmarks:
        return []
    lower, upper = (side[lead.channel] for side in lead.contrast.joint)

    def suffices(row: dict[str, Any]) -> bool:
        at = view.grid.searchsorted(row["t"])
        by_shares = row["cf_y"] * row["cf_d"] * (1 - value) >= value**2 * (1 - row["cf_d"])
        return bool(by_shares or abs(row["shift"]) >= max(lower[at], -upper[at]))

    best = max(benchmarks, key=lambda row: (suffices(row), abs(row["shift"])))
    verdict = "could" if suffices(best) else "could not"
    return [f"One as strong as the measured “{best['covariate']}” {verdict} do so."]


def _chosen(context: Context, lead: Lead) -> list[str]:
    bounds = context.sensitivity
    if bounds is None:
        return []
    lower, upper = (side[lead.channel] for side in bounds.band())
    verdict = "still excludes" if ((lower > 0) | (upper < 0)).any() else "holds"
    shares = (wording.percent(share) for share in (bounds.cf_y, bounds.cf_d))
    return [
        "Under one that accounts for {} of the curves and {} of the treatment, ".format(*shares)
        + f"the 95% band {verdict} zero."
    ]
