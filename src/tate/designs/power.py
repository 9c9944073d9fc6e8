"""`tate.power`: how large a study must be, judged from a pilot."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fastsil import Notice
from tate.designs.plan import make_generator
from tate.inference import wild
from tate.inference.inversion import FLOOR
from tate.inputs.arrays import Floats, divide
from tate.inputs.artefacts import artefacts
from tate.inputs.grouping import sum_by
from tate.inputs.notices import InputError, warn
from tate.inputs.sample import Sample, check_count, read_sample
from tate.inputs.treatment import several_arms

N_STUDIES, ALPHA = 4000, 0.05
MOST_DRAWN_FROM = 2000  # clusters; more would cost memory, and add little
FEWEST, RELIABLE = 4, 15  # units or clusters in an arm of the pilot
FLATTERED = Notice(
    "pilot_effect",
    "a pilot's own difference holds its noise as well as the effect, so it flatters the effect "
    "and the power",
    remedy="plan for half of it, with effect=0.5, or pass the least effect that matters as a curve",
    argument="effect",
    value=0.5,
)


def power(
    curves: Any,
    treatment: Any,
    *,
    sizes: Any,
    effect: Any = 1.0,
    clusters: Any = None,
    random_state: Any = None,
) -> pd.DataFrame:
    """Estimate from a pilot the power of a study with two equal arms.

    Studies are drawn from the pilot's residuals, and the effect is added to one arm. The test is
    the joint one over all channels, at 5 %, with no covariates.

    Parameters
    ----------
    curves, clusters, random_state
        As for `estimate`.
    treatment : array of shape (n,)
        The pilot's two arms.
    sizes : sequence of int
        The units, or clusters, of one arm. If the pilot's clusters hold both arms, as pairs do,
        so will the study's, and a size counts them all.
    effect : float or array of shape (T,) or (channels, T)
        A multiple of the pilot's difference, or a curve. The pilot's difference flatters the
        effect, so look at ``effect=0.5`` too.

    Returns
    -------
    DataFrame
        With the columns ``size`` and ``power``, and with ``attrs["notices"]``.

    Examples
    --------
    >>> import numpy as np, tate
    >>> pilot = np.random.default_rng(0).normal(size=(200, 1))
    >>> table = tate.power(pilot, [0, 1] * 100, sizes=[17, 80], effect=[1.0], random_state=0)
    >>> table["power"].round(1).tolist()
    [0.8, 1.0]
    """
    sizes = [check_count(size, "each of sizes", 2) for size in np.ravel(sizes).tolist()]
    if not sizes:
        raise ValueError("sizes must hold at least one size of an arm")
    rng, sample = make_generator(random_state), read_sample(curves, clusters, None, treatment)
    levels = sample.rows.everyone.codes(treatment, "treatment")[1]
    if len(levels) != 2:
        reason = f"power is for two arms, but the treatment has {len(levels)} levels"
        raise InputError(reason, "pass the units of two arms", argument="treatment")
    pilot, notices = _read_pilot(several_arms(sample, treatment, levels[0]))
    shift = _read_effect(effect, pilot.difference)
    if np.ndim(effect) == 0 and abs(effect) > FLATTERED.value:
        notices.append(FLATTERED)
    warn(notices)
    table = pd.DataFrame({"size": sizes, "power": [pilot.power(n, shift, rng) for n in sizes]})
    table.attrs["notices"] = (*sample.notices, *notices)
    return table


@dataclass(frozen=True, eq=False)
class Pilot:
    """Each cluster's total of residuals, its number of units, and its chance to be drawn."""

    difference: Floats
    totals: Floats
    counts: Floats
    chances: Floats
    is_paired: bool
    is_clustered: bool

    def power(self, size: int, shift: Floats, rng: np.random.Generator) -> float:
        """The same studies without the effect give the critical value of the largest t.

        That is the wild bootstrap's. The usual band's is higher on skewed curves, and is used too.
        """
        if len(self.counts) > MOST_DRAWN_FROM:
            some = rng.choice(len(self.counts), MOST_DRAWN_FROM, p=self.chances)
            even = np.full(len(some), 1 / len(some))
            fewer = replace(self, totals=self.totals[some], counts=self.counts[some], chances=even)
            return fewer.power(size, shift, rng)
        n_arms = 2 - self.is_paired
        drawn = rng.multinomial(size, self.chances, (n_arms, N_STUDIES)) * 1.0
        multipliers = rng.normal(size=(N_STUDIES, len(self.chances))) * np.sqrt(self.chances)
        units, squares = (drawn @ self.counts**power for power in (1, 2))
        largest, normal = np.zeros((2, N_STUDIES)), np.zeros(N_STUDIES)
        for totals, effect in zip(self.totals.swapaxes(0, 1), shift, strict=True):
            unit = np.abs(totals).max() or 1.0
            totals = totals / unit
            means = drawn @ totals / units[..., None]
            spread = drawn @ totals**2 + means**2 * squares[..., None]
            spread -= 2 * means * (drawn @ (self.counts[:, None] * totals))
            error = np.sqrt(np.maximum(spread / units[..., None] ** 2, 1e-24).sum(axis=0))
            error = np.maximum(error, FLOOR * error.max(axis=1, keepdims=True))
            noise = means[0] - means[1:].sum(axis=0)
            ratios = np.abs([noise, noise + effect / unit]) / error
            largest = np.maximum(largest, ratios.max(axis=2))
            scale = np.sqrt(self.chances @ totals**2)
            errors = divide(np.abs(multipliers @ totals), np.maximum(scale, FLOOR * scale.max()))
            normal = np.maximum(normal, errors.max(axis=1))
        critical = np.quantile(largest[0], 1 - ALPHA)
        if not (self.is_clustered and wild.FEWEST <= n_arms * size <= wild.MOST):
            tail = special.ndtr(-np.quantile(normal, 1 - ALPHA))
            usual = -special.stdtrit(n_arms * (size - 1), tail) * np.sqrt(size / (size - 1))
            critical = max(critical, usual)
        return float(np.mean(largest[1] > critical))


def _read_pilot(sample: Sample) -> tuple[Pilot, list[Notice]]:
    cluster, noun = sample.grouping.cluster_of, sample.grouping.noun
    cells = np.bincount(2 * cluster + sample.arm, minlength=2 * cluster.max() + 2).reshape(-1, 2)
    is_mixed = cells.min(axis=1) > 0
    is_paired = 2 * cells[is_mixed].sum() >= len(sample)
    if is_mixed.any() and not is_paired:
        reason = "some of the pilot's clusters hold both arms, and most hold one"
        units = sample.rows.kept[is_mixed[cluster]]
        raise InputError(reason, "keep to the kind that the study will have", units=units)
    found = [int(is_mixed.sum())] * 2 if is_paired else sample.count_arms()
    reason = f"the pilot has {min(found)} {noun}{'s' * (min(found) != 1)} "
    reason += "with both arms" if is_paired else "in its smaller arm"
    if min(found) < FEWEST:
        remedy = f"it needs at least {FEWEST}, and better {RELIABLE}"
        raise InputError(f"{reason}, too few to tell how curves vary", remedy, "small_pilot")
    notices = artefacts(sample)
    if min(found) < RELIABLE:
        reason += f", so the size that is needed may be off by {2 / np.sqrt(min(found) - 1):.0%}"
        notices.append(Notice("small_pilot", reason, remedy="plan for more than the table asks"))
    if len(sample.failed):
        reason = "the curves of some units had failed, so the pilot leaves them out"
        notices.append(Notice("excluded", reason, tuple(sample.failed)))

    counts, curves = cells.sum(axis=1) * 1.0, sample.curves(slice(None))
    if is_paired:  # a cluster's total is its own difference, times its size
        factors = (2 * sample.arm - 1) * counts[cluster] / cells[cluster, sample.arm]
        totals, counts = (
            sum_by(cluster, factors[:, None, None] * curves)[is_mixed],
            counts[is_mixed],
        )
        group = np.zeros(len(counts), np.intp)
    else:
        totals, group = sum_by(cluster, curves), cells.argmax(axis=1)
    shares = counts / sum_by(group, counts)[group]
    means = sum_by(group, totals) / sum_by(group, counts)[:, None, None]
    totals = (totals - counts[:, None, None] * means[group]) * ~sample.constant
    totals = divide(totals, np.sqrt(1 - shares)[:, None, None])
    difference = (means[0] if is_paired else means[1] - means[0]) * ~sample.constant
    chances = 1 / np.bincount(group)[group] / len(means)
    is_clustered = sample.grouping.clusters is not None
    return Pilot(difference, totals, counts, chances, bool(is_paired), is_clustered), notices


def _read_effect(effect: Any, difference: Floats) -> Floats:
    shapes = (), difference.shape, difference.shape[1:]
    try:
        values = np.asarray(effect, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape not in shapes or not np.isfinite(values).all():
        got = f"the shape {values.shape}" if values.shape not in shapes else "no finite numbers"
        reason = f"effect must be a number, or a curve of the shape {difference.shape}; got {got}"
        raise InputError(reason, argument="effect")
    return np.broadcast_to(values, difference.shape) if values.ndim else values * difference
