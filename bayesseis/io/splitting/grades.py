"""Which rows of a splitting table are nulls, and which are poor, in the many ways that tables say so."""

import re

import numpy as np

from bayesseis._types import Bools
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.splitting.columns import texts_of
from bayesseis.io.tables.fields import is_number, number
from bayesseis.io.tables.header import plain, vocabulary
from bayesseis.io.tables.nodes import places_of
from bayesseis.io.tables.table import Table

_FLAGS = vocabulary(yes="y true t 1 1.0 null wahr vrai verdadero", no="n false f 0 0.0 split nonnull falsch faux falso")
_NULL = re.compile(r"^n$|(?<!non)(?<!not)(?<!no)null")  # in a `plain` text
_POOR = re.compile(r"^[cdp]$|poor|bad")
_SOUND = re.compile(r"^[abgfs]?$|good|fair|average|excellent|split|null")


def nulls(table: Table, notes: Notes) -> Bools:
    """Those of the null column and, where that is blank or absent, those that another column calls so."""
    flags = table.texts("null") if "null" in table else [""] * len(table.rows)  # two such columns are an error
    for row, text in enumerate(flags):
        if text and plain(text) not in _FLAGS and text.lower() not in ("nan", "na", "-"):
            raise table.error(f"null {quoted(text)} is not understood; write true or false", row)
    null = np.array([_FLAGS.get(plain(text)) == "yes" for text in flags])
    unsaid = np.array([plain(text) not in _FLAGS for text in flags])
    for index, column in enumerate(table.columns):
        texts = table.texts_at(index)
        if column.name in ("quality", "kind", "q", "phi", "dt"):
            said = np.array([bool(_NULL.search(plain(text))) for text in texts])
            if column.name == "q":  # SHEBA's runs from 1 for a split to -1 for a null
                said |= [-1 <= (number(text) or 0) < 0 for text in texts]
            if (rows := np.flatnonzero(said & unsaid & ~null)).size:
                notes.add(f"{column.label[:40]} marks {counted(rows.size, 'null')}{places_of(table, rows)}", table.name)
                null[rows] = True
    return null


def poor(table: Table, notes: Notes) -> Bools:
    grades = texts_of(table, "quality")
    if "quality" not in table:
        grades = ["" if is_number(text) else text for text in texts_of(table, "q")]
    unknown = [text for text in dict.fromkeys(grades) if not any(w.search(plain(text)) for w in (_NULL, _POOR, _SOUND))]
    if unknown:
        mend = "write good, fair or poor, or choose rows with `where`"
        notes.add(f"quality {some(unknown)} is not understood, and counts as good; {mend}", table.name)
    return np.array([bool(_POOR.search(plain(text))) for text in grades])
