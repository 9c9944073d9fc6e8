"""Tables of our results beside the paper's, each a header and its rows."""

import csv

import numpy as np

from bench.paper import published
from bench.paper.design import DEFAULTS, ESTIMATORS, STUDIES
from bench.paper.runner import GUDHI_FACTOR, errors

SUBJECT = ["Experiment", "Degree", "In units of"]


def write(path, tables):
    """Join tables that have one header into a CSV file."""
    with open(path, "w", encoding="utf-8", newline="") as file:
        rows = [row for _, each in tables for row in each]
        csv.writer(file, lineterminator="\n").writerows([tables[0][0], *rows])


def subject(experiment, label):
    return [experiment.name, label, f"{experiment.unit:g}"]


def figure(value):
    """Three significant digits, with no exponent."""
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def spread(values):
    if len(values) == 1:
        return figure(values[0])
    return f"{figure(np.median(values))} ({figure(min(values))} to {figure(max(values))})"


def error_table(experiment, draws, channel):
    keys = [(study, estimator) for study in STUDIES for estimator in ESTIMATORS]
    keys.insert(len(ESTIMATORS), DEFAULTS)
    rows = []
    for study, estimator in keys:
        found = [
            errors(d.estimates[study, estimator][:, channel], d.truth[channel], experiment.grid)
            for d in draws
        ]
        l1, noise, std = np.transpose(found) / experiment.unit
        cells = published.ERRORS[experiment.name, experiment.labels[channel], study]
        paper = dict(zip(ESTIMATORS, cells, strict=True)).get(estimator, ("", ""))
        rows.append(
            [
                *subject(experiment, experiment.labels[channel]),
                study,
                estimator,
                spread(l1),
                paper[0],
                figure(np.median(noise)),
                spread(std),
                paper[1],
            ]
        )
    return [*SUBJECT, "Study", "Estimator", "L1", "L1, paper", "Noise", "Std", "Std, paper"], rows


def sign_table(experiment, draws):
    """The areas of the true effect above and below zero."""
    rows = []
    for channel, label in enumerate(experiment.labels):
        truths = GUDHI_FACTOR / experiment.unit * np.array([d.truth[channel] for d in draws])
        areas = [np.trapezoid(np.maximum(sign * truths, 0), experiment.grid) for sign in (1, -1)]
        net = areas[0] - areas[1]
        positive = f"{(net > 0).sum()} of {len(net)}"
        rows.append([*subject(experiment, label), *map(spread, areas), spread(net), positive])
    return [*SUBJECT, "Area above 0", "Area below 0", "Net", "Draws with net above 0"], rows


def hypothesis_table(experiment, draws):
    """The paper tests one data set, so a draw's verdict is that of its first repetition."""
    rows = []
    for channel, label in enumerate(experiment.labels):
        for number, draw in enumerate(draws):
            first = draw.tests[0]
            rows.append(
                [
                    label,
                    number,
                    f"{first.statistic[channel]:.4f}",
                    f"{first.critical_value[channel]:.4f}",
                    "yes" if first.reject[channel] else "no",
                    f"{sum(test.reject[channel] for test in draw.tests)} of {len(draw.tests)}",
                ]
            )
        statistic, critical = published.TESTS[label]
        rows.append(
            [label, "paper", statistic, critical, "yes" if statistic > critical else "no", ""]
        )
    header = ["Degree", "Draw", "Tₙ", "Critical value", "Rejects", "All repetitions that reject"]
    return header, rows


def timing_table(timings):
    rows = []
    for name, (count, ours, theirs) in timings.items():
        seconds, outcomes = published.RUNTIMES[name]
        times = [figure(1000 * each) for each in (ours, theirs, seconds / outcomes)]
        rows.append([name, count, *times[:2], f"{theirs / ours:.0f}×", times[2]])
    header = [
        "Experiment",
        "Outcomes",
        "fastsil, ms",
        "GUDHI, ms",
        "Ratio",
        "Paper (GUDHI, M2), ms",
    ]
    return header, rows
