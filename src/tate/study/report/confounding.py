"""How strong a hidden confounder would have to be to undo an observational finding."""

from typing import Any

from tate.results.view import View
from tate.study.report import wording
from tate.study.report.context import Context
from tate.study.report.finding import Lead


def confounding(view: View, context: Context, lead: Lead) -> dict[str, Any] | None:
    """Return None where treatment was assigned by chance."""
    if view.bounds is None and (context.randomization or not view.is_observational):
        return None
    bounded = next((each for each in [lead.contrast, *view.contrasts] if each.sensitivity), None)
    if bounded is None and view.bounds is None:
        return None
    name, channel = (bounded or lead.contrast).name, view.labels[lead.channel]
    facts: dict[str, Any] = {"contrast": name, "channel": channel}
    facts |= {"robustness_value": [], "to_undo_finding": None, "benchmarks": []}
    try:
        bounds = view.bounds or _bounds(view, name)
    except ValueError:
        return {"finding": "Bounds under a hidden confounder need the method AIPW."} | facts
    facts["robustness_value"] = bounds.robustness_value.tolist()
    if not lead.found:
        texts = ["No finding is at stake, though a hidden confounder could also mask an effect."]
    elif name != lead.contrast.name:
        texts = [f"Bounds under a hidden confounder exist only for the {name}, which is not clear."]
    else:
        # The finding rests on the joint band, which gives way before a curve's own does.
        value = float(bounds._confounding.robustness(lead.contrast.joint, 1.0)[lead.channel])
        without = {left: _bounds(refit, name) for left, refit in context.refits().items()}
        rows = bounds.benchmark(without).to_dict("records") if without else []
        benchmarks = [row for row in rows if row["channel"] == channel]
        facts |= {"to_undo_finding": value, "benchmarks": benchmarks}
        whose = f" for {name}" * (len(view.means) > 2)
        texts = [
            f"To undo the change in the curves{whose}, a hidden confounder must account for at "
            f"least {wording.percent(min(value, 0.99), 2)} of what is left unexplained in both the "
            f"curves and the {view.words.cause}.",
            *_beside(benchmarks, value, view, lead),
        ]
    return {"finding": " ".join([*texts, *_chosen(view.bounds, lead)])} | facts


def _bounds(view: View, name: str) -> Any:
    return next(c.sensitivity() for c in view.contrasts if c.name == name and c.sensitivity)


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


def _chosen(bounds: Any, lead: Lead) -> list[str]:
    if bounds is None:
        return []
    lower, upper = (side[lead.channel] for side in bounds.band())
    verdict = "still excludes" if ((lower > 0) | (upper < 0)).any() else "holds"
    shares = (wording.percent(share) for share in (bounds.cf_y, bounds.cf_d))
    return [
        "Under one that accounts for {} of the curves and {} of the treatment, ".format(*shares)
        + f"the 95% band {verdict} zero."
    ]
