"""A comparison's folder of tables and its figure."""

import os
from pathlib import Path

import pandas as pd

from bayesseis.io.storage import write_netcdf, write_text
from bayesseis.io.tables.writing import write_rows
from bayesseis.report.comparison_figure import plot_comparison
from bayesseis.report.plate import store
from bayesseis.results.comparison_result import Comparison
from bayesseis.results.store.destinations import checked_output


def write_comparison(comparison: Comparison, out: str | os.PathLike[str], suffix: str) -> list[Path]:
    """Files of an earlier comparison that this one lacks are removed, lest they pass for its own."""
    folder = checked_output(out, folder=True)
    tables: dict[str, pd.DataFrame] = {name: getattr(comparison, name) for name in ("cells", "depths", "misfits")}
    paths = {name: folder / f"comparison-{name}.csv" for name in tables}
    text, profiles, figure = (folder / f"comparison.{ending}" for ending in ("txt", "nc", suffix))
    for path in (*paths.values(), profiles):
        path.unlink(missing_ok=True)
    write_text(text, f"{comparison}\n")
    for name, table in tables.items():
        if len(table):
            write_rows(paths[name], table.columns, table.itertuples(index=False))
    if comparison.profiles.data_vars:
        write_netcdf(profiles, comparison.profiles.assign_attrs(other=ascii(comparison.name)[1:-1]), {})
    store(plot_comparison(comparison), figure)
    return [path for path in (text, *paths.values(), profiles, figure) if path.exists()]
