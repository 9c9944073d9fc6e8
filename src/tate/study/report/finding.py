"""What a study found: which change leads, and the sentences that open the report."""

from dataclasses import dataclass, replace

import numpy as np

from tate.results.view import BARE_LEVELS, Entry, View, runs
from tate.study.report import ranking, size, terms, wording
from tate.study.report.context import Context

FEW = 30  # independent units in an arm
NOT_RULED_OUT = "An effect small enough to lie within the band is not ruled out."
APART = {
    "size": "The curves of shape leave size out.",
    "count": "The curves are of clouds that were thinned to equal counts.",
}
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


def lead_of(view: View, context: Context, within: Entry | None = None) -> Lead:
    """Of the clear changes a slope comes first, then a count, since those are easiest to read.

    Of typed points, how the types meet comes before each type by itself.
    """
    exact = context.randomization
    p = view.p_value if exact is None else float(exact.joint_p_value)
    alpha = 1 - view.level + 1e-12
    ease = [terms.counts(c) or str(c.feature).startswith("contacts") for c in view.channels]
    confirmed = [True] * len(ease) if exact is None else exact.adjusted_p_value <= alpha
    merits = []
    for place, contrast in enumerate(view.contrasts):
        strengths = ranking.evidence(contrast).max(axis=1)
        for at, clear in enumerate(map(bool, np.abs(contrast.signs).max(axis=1))):
            preferred = confirmed[at], clear, clear and bool(contrast.per), clear and ease[at]
            merits.append((contrast is within, *preferred, strengths[at], -place, -at))
    *_, place, at = max(merits)
    contrast, channel = view.contrasts[-place], -at
    gaps = np.abs(contrast.line.estimate * contrast.signs)[channel]
    peak = gaps.argmax() if gaps.any() else ranking.evidence(contrast)[channel].argmax()
    return Lead(p <= alpha and not size.obstacle(view), p, contrast, channel, int(peak))


def finding(view: View, context: Context, lead: Lead) -> str:
    """Speak of an effect on shape only if nothing else that is known could have caused it."""
    p = _p(lead.p_value, context.randomization is not None)
    if view.words.claim == "differs":
        return variation_finding(view, context.subgrouping)
    if view.words.claim == "nonzero":
        verdict = "differs" if lead.found else "does not clearly differ"
        where = f": {change(view, lead)}" if lead.found else ""
        return f"The {view.words.name} {verdict} from zero{where} ({p})."
    opening, cause = _opening(view, context), _cause(view, context)
    things = f"“{context.outcome}”" if context.outcome else f"the {terms.things(view)}"
    aspect = "arrangement" if terms.filtration(view) == "Mixing" else "shape"
    subject = f"{cause} on the {aspect} of {things}{view.words.among}"
    if why := size.obstacle(view):
        return f"The data show no clear effect of {subject}, and rule none out, because {why}."
    if not lead.found:
        rest = OVERRULED if any(each.signs.any() for each in view.contrasts) else NOT_RULED_OUT
        return f"{opening} show no clear effect of {subject} ({p}). {rest}"
    what, unlike = f"{change(view, lead)} ({p})", size.unlike(view, context)
    if unlike == ["size"] and terms.is_graph(view):
        sentences = [f"{opening} show an effect of {cause} on {things}{view.words.among}: {what}."]
    elif size.size_leads(view, context):
        sentences = [
            str(size_finding(view, context)),
            f"The curves of {things} differ too: {what}.",
        ]
    elif unlike:
        seen = "outlines" if _is_outline(view) else "curves"
        sentences = [f"{opening} show that the {seen} of {things} differ by {cause}: {what}."]
    else:
        sentences = [f"{opening} show an effect of {subject}: {what}."]
    sentences += [_doubt(view, unlike, aspect), _amount(view, context, lead)]
    return " ".join(filter(None, [*sentences, _elsewhere(view, lead)]))


def size_finding(view: View, context: Context) -> str | None:
    if (sizes := size.size_of(view, context)) is None:
        return None
    p = _p(sizes.p_value, sizes.is_exact)
    verdict = "an" if size.is_found(sizes) else "no clear"
    what = size.change(sizes, *size.foremost(sizes), context, p)
    subject = f"{_cause(view, context)} on {size.kind(view)}{view.words.among}"
    text = f"{_opening(view, context)} show {verdict} effect of {subject}: {what}."
    if not size.is_found(sizes):
        return text
    if others := [fact for fact in size.unlike(view, context) if fact != size.kind(view)]:
        text += f" That could also come from the arms' difference in {wording.joined(others, 4)}."
    is_apart = view.metadata.get("size", {}).get("in_curves") is False
    return text + f" {APART[size.kind(view)]}" * is_apart


def advice(view: View, context: Context) -> str | None:
    """Send a small study to the randomisation test, unless a warning already does."""
    is_inexact = size.obstacle(view) or any(n.code == "missing_outcomes" for n in view.notices)
    if not view.can_randomize or context.randomization is not None or is_inexact:
        return None
    name = "--randomized" if context.command else "tate.randomization_test"
    is_small = min(view.diagnostics.effective_sample_size.values()) < FEW
    if not is_small or any(name in each.remedy for each in context.notices):
        return None
    return (
        f"The study is small. If treatment was assigned at random, {name} gives a randomisation "
        "test that is exact, and often stronger."
    )


def variation_finding(view: View, column: str | None) -> str:
    """Say whether the effect differs between subgroups, or along a covariate."""
    verdict = "differs" if size.is_found(view) else "does not clearly differ"
    where = f"between the levels of “{column}”" if column else "between the subgroups"
    if view.order:
        where = f"along “{column or view.order[0]}”"
    return f"The effect {verdict} {where} ({wording.p_value(view.p_value, 'p ')})."


def change(view: View, lead: Lead) -> str:
    contrast, channel = lead.contrast, view.channels[lead.channel]
    signs = contrast.signs[lead.channel].copy()
    first = int(np.sign(contrast.line.estimate[lead.channel, lead.peak]))
    if not signs.any():
        signs[lead.peak] = first
    text = wording.changes(channel, view.grid, signs, first, limit=2)
    return f"{contrast.lead_in}, {text}" if contrast.lead_in else text


def _p(value: float, is_exact: bool) -> str:
    return "randomisation test, " * is_exact + wording.p_value(value, "p ")


def _opening(view: View, context: Context) -> str:
    baseline = view.has_baseline
    balanced = view.diagnostics is not None and len(view.diagnostics.balance) and not baseline
    covariates = context.settings.get("covariates", balanced)
    used = ["the baseline"] * baseline + ["the covariates"] * bool(covariates)
    return f"Adjusted for {' and '.join(used)}, the data" if used else "The data"


def _cause(view: View, context: Context) -> str:
    cause = f"“{context.treatment}”" if context.treatment else f"the {view.words.cause}"
    if len(view.counts) == 2 and (view.has_one_contrast or view.order):
        control, treated = view.counts
        if treated.lower() not in ("treated", *BARE_LEVELS[1::2]):
            cause += f" ({treated} against {control})"
    return cause


def _is_outline(view: View) -> bool:
    return terms.filtration(view) == "Shape"


def _doubt(view: View, unlike: list[str], aspect: str) -> str:
    if not unlike:
        return ""
    facts = wording.joined(unlike, limit=4)
    if facts == "size" and terms.is_graph(view):  # whose size is part of its form
        return "The arms differ in size, which these curves reflect as well as shape."
    if _is_outline(view) and "size" not in unlike:  # all else reaches only the outline
        return (
            f"But the arms differ in {facts}, which can change an outline: check the objects by "
            "eye before calling this a change of shape."
        )
    return (
        f"But the arms differ in {facts}, which alone could cause that, so this does not show that "
        f"the {aspect} changed."
    )


def _amount(view: View, context: Context, lead: Lead) -> str:
    contrast, channel, at = lead.contrast, view.channels[lead.channel], (lead.channel, lead.peak)
    if not contrast.signs[lead.channel].any():
        return (
            "That is where the evidence is strongest; the band is too wide to say how far it goes."
        )
    place = terms.at(channel, wording.point(view.grid, lead.peak))
    quantity, (means, gap, sure) = terms.quantity(channel), wording.amount(contrast, at, view.level)
    if means:
        amount = f"the mean {quantity} is {means} (a difference of {gap}, {sure})"
    else:
        per = wording.per(contrast, context.treatment)
        amount = f"the {quantity} changes by {gap}{per} ({sure})"
    most = "slope is steepest" if contrast.per else "gap is widest"
    return f"The {most} {place}, where {amount}."


def _elsewhere(view: View, lead: Lead) -> str:
    sentences = [view.words.aside] if view.order else []  # which names the first visit
    if view.means:  # so that the contrasts' names stand by themselves
        others = [each for each in ranking.ranked(view.contrasts) if each is not lead.contrast]
        for verdict, clear in (("An effect also shows", True), ("No effect is clear", False)):
            names = [each.name for each in others if each.signs.any() == clear]
            if len(names) > ranking.FEW and not clear:
                sentences.append(f"{verdict} for the other {len(names):,} arms.")
            elif clear and len(names) == 1:
                own = lead_of(view, Context(), others[0])
                own = replace(own, contrast=own.contrast._replace(lead_in=""))
                sentences.append(f"{verdict} for {names[0]}: {change(view, own)}.")
            elif names:
                sentences.append(f"{verdict} for {wording.joined(names, limit=4)}.")
    changed = np.any([each.signs.any(axis=1) for each in view.contrasts], axis=0)
    if view.curves.regions:
        clear_in = {view.channels[at].region for at in np.flatnonzero(changed)}
        every = {channel.region for channel in view.channels}
        sentences.append(f"An effect is clear in {len(clear_in):,} of {len(every):,} regions.")
    channels = [view.channels[at] for at in [lead.channel, *np.flatnonzero(changed).tolist()]]
    _, *titles = dict.fromkeys(terms.measure(c) or f"{c.label} curve" for c in channels)
    if titles:
        sentences.append(
            f"A change also shows in the {' and the '.join(titles[:2])}"
            + f", and in {len(titles) - 2:,} more" * (len(titles) > 2)
            + "."
        )
    return " ".join(sentences)
