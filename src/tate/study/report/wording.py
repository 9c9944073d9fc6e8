"""The result in plain words."""

import re
from typing import Any

from tate.study.findings import count, listing

SMALLEST_P = 0.001  # the bootstrap's 2,000 draws resolve no finer
FEATURES = {0: "connected components", 1: "loops", 2: "cavities"}
SUMMARIES = {
    "Silhouette": "A silhouette is high at t when the features present at t are long-lived. It "
    "is an average over features, so it does not show how many there are.",
    "Landscape": "A landscape of level k follows the k-th most prominent feature at t.",
    "Betti": "A Betti curve counts the features present at t.",
    "Euler": "The Euler curve counts components, less loops, plus cavities at t.",
}
AXES = {
    "cubical": "pixel value",
    "alpha": "radius around each point",
    "rips": "radius around each point",
    "graph": "atom value",
}
# The library's advice, in the words of the command line.
AS_FLAGS = {
    r"set essential to": "set --essential to",
    r"use fs\.Betti\(\)": "use --summary betti",
    r"use fs\.Rips": "use --filtration rips",
    r"give a grid in (.*), or grid=None": r"give --grid in \1, or leave it out",
    r"pass one channel, such as image\[\.\.\., 0\]": "choose one with --channel",
    r"([Cc]hoose a) channel": r"\1 --channel",
    r"mask them with np\.ma\.masked_invalid\(image\)": "give masks with --mask",
    r"cliques=True": "--cliques",
    r'method="aipw"': "--method aipw",
    r"\bclip=": "--clip ",
    r"effect\.diagnostics": "the report's overlap and balance",
}


def as_flags(message: str) -> str:
    for pattern, replacement in AS_FLAGS.items():
        message = re.sub(pattern, replacement, message)
    return message


def p_value(p: float, prefix: str = "") -> str:
    if p < SMALLEST_P:
        return f"{prefix}< {SMALLEST_P}"
    # Three decimals could round across 0.05.
    return f"{prefix and prefix + '= '}{p:.{4 if p < 0.1 else 2}f}"


def number(value: float) -> str:
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"
    return text.replace("-", "\N{MINUS SIGN}")


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def degree(channel: str) -> int | None:
    match = re.search(r"\bH(\d+)$", channel)
    return int(match[1]) if match else None


def described(channel: str) -> str:
    features = {f"H{d}": name for d, name in FEATURES.items()}.get(channel.rpartition(" ")[2])
    return f"{channel} ({features})" if features else channel


def spans(ranges: list[dict[str, Any]], channel: str, grid: list[float], limit: int = 12) -> str:
    """Say where a channel's effect is above and below zero, as "higher for t from 1 to 2"."""
    step = (grid[1] - grid[0]) / max(grid[2] - 1, 1)

    def point(t: float) -> str:
        # As many digits as tell neighbouring grid points apart.
        digits = next((d for d in range(324) if 10.0**-d <= step), 6)
        return f"{round(t, digits) + 0.0:.{digits}f}".replace("-", "\N{MINUS SIGN}")

    parts = []
    for sign, word in ((1, "higher"), (-1, "lower")):
        runs = [
            f"from {point(run['start'])} to {point(run['stop'])}"
            if run["stop"] > run["start"]
            else f"at {point(run['start'])}"
            for run in ranges
            if run["channel"] == channel and run["sign"] == sign
        ]
        if runs:
            rest = [f"in {count(len(runs) - limit, 'more range')}"] if len(runs) > limit else []
            parts.append(f"{word} for t {' and '.join(runs[:limit] + rest)}")
    return ", and ".join(parts)


def finding(result: dict[str, Any]) -> str:
    settings, channels = result["settings"], result["channels"]
    ranges, arms = result["joint_significant_ranges"], result["arms"]
    outcome = (settings["curve_flags"] or {}).get("outcome")
    shape = f"the shape of “{outcome}”" if outcome else "the outcome's shape"
    cause = f"“{settings['treatment']}” ({arms['treated']} against {arms['control']})"
    p = p_value(result["test"]["joint_p_value"], "p ")
    adjusted = "Adjusted for the covariates, the" if settings["covariates"] else "The"
    if not ranges:
        return (
            f"{adjusted} data show no clear effect of {cause} on {shape} ({p}). An effect small "
            "enough to lie within the band is not ruled out."
        )
    strongest = strongest_channel(result)
    others = dict.fromkeys(
        run["channel"] for run in ranges if run["channel"] != channels[strongest]
    )
    return (
        f"{adjusted} data show an effect of {cause} on {shape} ({p}). Under treatment, the curve "
        f"of {described(channels[strongest])} is "
        f"{spans(ranges, channels[strongest], settings['grid'], limit=3)}."
        + (f" An effect also shows in {listing(others, limit=2)}." if others else "")
    )


def strongest_channel(result: dict[str, Any]) -> int:
    """Of the channels whose joint band leaves zero, if any does, the one with most evidence."""
    changed = {run["channel"] for run in result["joint_significant_ranges"]}
    channels, statistics = result["channels"], result["test"]["statistic"]
    return max(range(len(channels)), key=lambda at: (channels[at] in changed, statistics[at]))
