"""A run's summary as a few lines of text."""

import math

import pandas as pd

from bayesseis.survey.summary_file import Row, count_statuses

MAX_ROWS = 100
_HEADINGS = ("cell", "Moho km", "90 % interval", "Vp/Vs", "R-hat", "ESS", "status", "")
_ALIGNMENT = "<>>>>><<"
_URGENCY = {"failed": 0, "unconverged": 1, "pending": 3}


def summary_lines(summary: pd.DataFrame) -> list[str]:
    """A line a cell, then the counts. Of a long run, the cells in trouble come first and the rest are cut."""
    rows = summary.to_dict("records")
    hidden = len(rows) - MAX_ROWS
    if hidden > 0:
        rows = sorted(rows, key=lambda row: _URGENCY.get(row["status"], 2))[:MAX_ROWS]
    table = [_HEADINGS, *map(_fields, rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join(f"{field:{align}{width}}" for field, align, width in zip(fields, _ALIGNMENT, widths, strict=True))
        for fields in table
    ]
    if hidden > 0:
        lines.append(f"and {hidden} more in summary.csv")
    return [*(line.rstrip() for line in lines), "", count_statuses(summary["status"])]


def _fields(row: Row) -> tuple[str, ...]:
    sampled = not math.isnan(row["moho_median"])
    return (
        row["cell"],
        _number(row["moho_median" if sampled else "moho_linear"], 1),
        f"{row['moho_q05']:.1f} - {row['moho_q95']:.1f}" if sampled else "-",
        _number(row["vpvs_median"], 2),
        _number(row["rhat_max"], 3),
        _number(row["ess_min"], 0),
        row["status"],
        "; ".join(filter(None, [row["reason"], row["warnings"]])),
    )


def _number(value: float, decimals: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{decimals}f}"
