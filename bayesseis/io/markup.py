"""Results as a notebook shows them."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def as_html(head: Sequence[str], table: "pd.DataFrame", cautions: Sequence[str] = ()) -> str:
    """The first line is the title. All text stays text, also to a notebook's mathematics."""
    title, *lines = (escape(line) for line in head)
    parts = [f"<p><b>{title}</b>{''.join(f'<br>{line}' for line in lines)}</p>"]
    parts += [table.to_html(float_format="{:.4g}".format, na_rep="", max_rows=20, border=0)] * bool(table.size)
    parts += [f'<p style="border-left: 4px solid #e69f00; padding-left: 8px">{escape(each)}</p>' for each in cautions]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
