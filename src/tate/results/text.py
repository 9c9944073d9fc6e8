"""Plain-text tables."""

from tate.inference.testing import TestResult


def format_table(columns: dict[str, list[str]]) -> str:
    """Align the first column to the left and the others to the right."""
    cells = [[name, *entries] for name, entries in columns.items()]
    aligned = [
        [format(cell, f"{'>' if j else '<'}{max(map(len, column))}") for cell in column]
        for j, column in enumerate(cells)
    ]
    return "\n".join("  ".join(row) for row in zip(*aligned, strict=True))


def format_test(test: TestResult) -> dict[str, list[str]]:
    columns = {
        "statistic": [f"{value:.3g}" for value in test.statistic],
        "critical": [f"{value:.3g}" for value in test.critical_value],
        "p-value": [f"{value:.4f}" for value in test.p_value],
    }
    if len(test.p_value) > 1:
        columns["adjusted p"] = [f"{value:.4f}" for value in test.adjusted_p_value]
    return columns
