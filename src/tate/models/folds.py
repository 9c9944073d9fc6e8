"""Split the units for cross-fitting."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from tate.inputs.arrays import Ints
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample, check_count

Split = tuple[Ints, Ints]


def make_splits(
    sample: Sample, covariates: Any, folds: Any, repeats: int, rng: np.random.Generator
) -> list[Split]:
    """Return (training, held-out) units. Every unit is held out equally often."""
    is_splitter = hasattr(folds, "split") and not isinstance(folds, str)
    is_listed = isinstance(folds, list | tuple)
    if isinstance(folds, Iterator) or (
        is_listed and any(isinstance(f, tuple | list) for f in folds[:1])
    ):
        raise TypeError(
            "folds cannot be (train, test) pairs; pass the splitter itself, such as KFold(3), or "
            "one fold label for each unit"
        )
    if not is_splitter and not is_listed and np.ndim(folds) == 0:
        count = check_count(folds, "folds", 2)
        _check_arms(sample, count)
        splits = [s for _ in range(repeats) for s in _from_labels(_deal(sample, count, rng))]
    elif repeats > 1:
        raise ValueError(
            "repeats needs folds to be a count, so that new splits can be drawn; or pass a "
            "repeated splitter such as RepeatedStratifiedKFold, and leave repeats at 1"
        )
    elif is_splitter:
        _check_arms(sample, getattr(folds, "n_splits", 2))
        splits = _from_splitter(sample, covariates, folds, rng)
    else:
        labels, levels = sample.rows.codes(folds, "folds")
        if len(levels) < 2:
            raise ValueError("folds must have at least two distinct labels")
        splits = _from_labels(labels)
    for number, split in enumerate(splits):
        _check_split(sample, number, *split)
    return splits


def _check_arms(sample: Sample, count: int) -> None:
    sizes = sample.count_arms()
    if min(sizes) < count:
        what = sample.grouping.noun + "s"
        reason = (
            f"{count} folds need at least {count} {what}{' in each arm' * (len(sizes) > 1)}, but "
            f"there are {sample.tally(sizes, what, lambda size: size < count)}"
        )
        fewer = min(sizes) if min(sizes) > 1 else None
        advice = f"use {'fewer folds or ' * bool(fewer)}more {what}"
        raise InputError(reason, advice, argument="folds", value=fewer)


def _deal(sample: Sample, count: int, rng: np.random.Generator) -> Ints:
    """Deal shuffled clusters to the folds in turn, in the order of their shares of each arm."""
    clusters = sample.grouping.cluster_of
    sizes = np.bincount(clusters)
    order = rng.permutation(len(sizes))
    for arm in range(1, len(sample.levels)):
        share = np.bincount(clusters, sample.arm == arm) / sizes
        order = order[np.argsort(share[order], kind="stable")]
    fold = np.empty(len(sizes), dtype=np.intp)
    fold[order] = np.arange(len(sizes)) % count
    return fold[clusters]


def _from_labels(labels: Ints) -> list[Split]:
    return [
        (np.flatnonzero(labels != fold), np.flatnonzero(labels == fold))
        for fold in range(labels.max() + 1)
    ]


def _from_splitter(
    sample: Sample, covariates: Any, splitter: Any, rng: np.random.Generator
) -> list[Split]:
    splitter = copy.deepcopy(splitter)
    if getattr(splitter, "random_state", 0) is None:
        splitter.random_state = int(rng.integers(2**31))
    pairs = splitter.split(covariates, sample.arm, sample.grouping.clusters)
    splits = [(np.asarray(train), np.asarray(test)) for train, test in pairs]
    size = 1 + max((int(part.max(initial=0)) for split in splits for part in split), default=0)
    if size > len(sample):
        # A splitter with fixed folds, such as PredefinedSplit, also counts the rows left out.
        if size != sample.rows.count:
            raise ValueError(f"folds splits {size} rows, but there are {sample.rows.count} curves")
        among = [[np.flatnonzero(np.isin(sample.rows.kept, part)) for part in s] for s in splits]
        splits = [(train, test) for train, test in among if len(test)]
    times = np.zeros(len(sample), dtype=int)
    for _, test in splits:
        times[test] += 1
    if times.min() == 0 or times.min() < times.max():
        raise ValueError(
            "the splitter in folds must hold out every unit equally often, as KFold does; "
            f"{type(splitter).__name__} holds units out {times.min()} to {times.max()} times"
        )
    return splits


def _check_split(sample: Sample, number: int, train: Ints, test: Ints) -> None:
    clusters = sample.grouping.cluster_of
    shared = np.isin(clusters[test], clusters[train], kind="table")
    if shared.any():
        raise ValueError(
            f"fold {number} holds out unit {sample.rows.kept[test[shared.argmax()]]} but trains on "
            "it or its cluster; keep each cluster in one fold, or pass a count as folds"
        )
    sizes = np.bincount(sample.arm[train], minlength=len(sample.levels)).tolist()
    if not min(sizes):
        reason = (
            f"fold {number} leaves {sample.tally(sizes, only=lambda size: size == 0)} to train on"
        )
        raise InputError(reason, "spread every arm over the folds", argument="folds")
