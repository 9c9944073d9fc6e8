"""What a study found: which change leads, and the sentences that open the report."""

from dataclasses import dataclass

import numpy as np

from tate.results.view import BARE_LEVELS, Entry, View, runs
from tate.study.findings import listing
from tate.study.report import terms, wording
from tate.study.report.context import Context

FEW = 30  # independent units in an arm
NOT_RULED_OUT = "An effect small enough to lie within the band is not ruled out."
OVERRULED = "The band leaves zero in places, but it is approximate, and the test is exact."


@dataclass(frozen=True)
class Lead:
    """The change that the report leads with or, if none was found, the likeliest one."""

    found: bool
    p_value: float
    contrast: Entry
    channel: int
    peak: int  # the grid point of its largest clear gap

    @property
    def ranges(self) -> list[tuple[float, float]]:
        grid, signs = self.contrast.curve.grid, self.contrast.signs[self.channel]
        return [(grid[a], grid[b]) for a, b in runs(signs)] if self.found else []


def lead_of(view: View, context: Context) -> Lead:
    """Of the clear changes a slope comes first, then a count, since those are easiest to read."""
    exact = context.randomization
    p = view.p_value if exact is None else float(exact.joint_p_value)
    alpha = 1 - view.level + 1e-12

    def merit(pair: tuple[Entry, int]) -> tuple[bool, bool, bool, bool, float]:
        contrast, channel = pair
        confirmed = exact is None or exact.adjusted_p_value[channel] <= alpha
        clear = bool(contrast.signs[channel].any())
        is_slope, is_count = bool(contrast.per), terms.counts(view.channels[channel])
        return confirmed, clear, clear and is_slope, clear and is_count, _evidence(*pair).max()

    pairs = [(each, channel) for each in view.contrasts for channel in range(len(view.labels))]
    contrast, channel = max(pairs, key=merit)
    gaps = np.abs(contrast.line.estimate * contrast.signs)[channel]
    peak = gaps.argmax() if gaps.any() else _evidence(contrast, channel).argmax()
    return Lead(p <= alpha, p, contrast, channel, int(peak))


def _evidence(contrast: Entry, channel: int) -> np.ndarray:
    """The estimate over its band's width."""
    _, estimate, lower, upper = contrast.line
    width = (upper - lower)[channel]
    return np.divide(np.abs(estimate[channel]), width, np.zeros(len(width)), where=width > 0)


def finding(view: View, context: Context, lead: Lead) -> str:
    p = wording.p_value(lead.p_value, "p ")
    if context.randomization is not None:
        p = f"randomisation test, {p}"
    if view.words.claim == "differs":
        return subgroup_finding(view, context)
    if view.words.claim == "nonzero":
        verdict = "differs" if lead.found else "does not clearly differ"
        where = f": {_change(view, lead)}" if lead.found else ""
        return f"The {view.words.name} {verdict} from zero{where} ({p})."
    opening, subject = _opening(view, context), _subject(view, context)
    if not lead.found:
        rest = OVERRULED if any(each.signs.any() for each in view.contrasts) else NOT_RULED_OUT
        return f"{opening} show no clear effect of {subject} ({p}). {rest}"
    sentences = [f"{opening} show an effect of {subject}: {_change(view, lead)} ({p})."]
    if context.unlike:
        facts = wording.joined(context.unlike, limit=4)
        sentences.append(f"But the arms differ in {facts}, which alone could cause that.")
    sentences += [_size(view, context, lead), _elsewhere(view, lead)]
    return " ".join(filter(None, sentences))


def advice(view: View, context: Context) -> str | None:
    """Send a small study to the randomisation test, unless a warning already does."""
    if not view.can_randomize or context.randomization is not None:
        return None
    name = "--randomized" if context.command else "tate.randomization_test"
    is_small = min(view.diagnostics.effective_sample_size.values()) < FEW
    if not is_small or any(name in each.remedy for each in context.notices):
        return None
    return (
        f"The study is small. If treatment was assigned at random, {name} gives a randomisation "
        "test that is exact, and often stronger."
    )


def subgroup_finding(view: View, context: Context) -> str:
    groups = f"the levels of “{context.subgrouping}”" if context.subgrouping else "the subgroups"
    verdict = "differs" if view.p_value <= 1 - view.level + 1e-12 else "does not clearly differ"
    return f"The effect {verdict} between {groups} ({wording.p_value(view.p_value, 'p ')})."


def _opening(view: View, context: Context) -> str:
    baseline = view.has_baseline
    balanced = view.diagnostics is not None and len(view.diagnostics.balance) and not baseline
    covariates = context.settings.get("covariates", balanced)
    used = ["the baseline"] * baseline + ["the covariates"] * bool(covariates)
    return f"Adjusted for {' and '.join(used)}, the data" if used else "The data"


def _subject(view: View, context: Context) -> str:
    cause = f"“{context.treatment}”" if context.treatment else f"the {view.words.cause}"
    first = view.contrasts[0]
    if view.has_one_contrast and first.name.lower() not in ("treated", *BARE_LEVELS[1::2]):
        cause += f" ({first.name} against {first.against})"
    things = f"“{context.outcome}”" if context.outcome else f"the {terms.things(view)}"
    return f"{cause} on the shape of {things}{view.words.among}"


def _change(view: View, lead: Lead) -> str:
    contrast, channel = lead.contrast, view.channels[lead.channel]
    signs = contrast.signs[lead.channel].copy()
    first = int(np.sign(contrast.line.estimate[lead.channel, lead.peak]))
    if not signs.any():
        signs[lead.peak] = first
    text = wording.changes(channel, view.grid, signs, first, limit=2)
    return f"{contrast.lead_in}, {text}" if contrast.lead_in else text


def _size(view: View, context: Context, lead: Lead) -> str:
    contrast, channel, at = lead.contrast, view.channels[lead.channel], (lead.channel, lead.peak)
    if not contrast.signs[lead.channel].any():
        return (
            "That is where the evidence is strongest; the band is too wide to say how far it goes."
        )
    place = terms.at(channel, wording.point(view.grid, lead.peak))
    gap, quantity = contrast.line.estimate[at], terms.quantity(channel)
    if contrast.reference is not None:
        base = contrast.reference[at]
        pair = wording.apart(base + gap, base)
        return (
            f"The gap is widest {place}, where the mean {quantity} is {pair[0]} against {pair[1]}."
        )
    size = f"the {quantity} {'rises' if gap > 0 else 'falls'} by {wording.number(abs(gap))}"
    if contrast.per:
        unit = f"“{context.treatment}”" if context.treatment else contrast.per
        return f"The slope is steepest {place}, where {size} for each unit of {unit}."
    return f"The gap is widest {place}, where {size}."


def _elsewhere(view: View, lead: Lead) -> str:
    sentences = []
    if view.means:  # so that the contrasts' names stand by themselves
        others = [each for each in view.contrasts if each is not lead.contrast]
        for verdict, clear in (("An effect also shows", True), ("No effect is clear", False)):
            if names := [each.name for each in others if each.signs.any() == clear]:
                sentences.append(f"{verdict} for {wording.joined(names, limit=4)}.")
    changed = np.any([each.signs.any(axis=1) for each in view.contrasts], axis=0)
    changed[lead.channel] = False
    channels = [view.channels[at] for at in np.flatnonzero(changed)]
    titles = [terms.measure(channel) or f"{channel.label} curve" for channel in channels]
    if titles:
        sentences.append(f"A change also shows in the {listing(dict.fromkeys(titles), 2)}.")
    return " ".join(sentences)
