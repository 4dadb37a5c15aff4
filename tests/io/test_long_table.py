"""The short cuts for long tables give what the table reader gives."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bayesseis.errors import InputError
from bayesseis.io.tables import layout
from bayesseis.io.tables.fields import number, plain_numbers
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.nodes import COORDINATES

ODD_ROWS = [
    "",
    "# gap",
    "1 2",
    "1 2 3 4",
    "1 2 x",
    "1 2 NaN",
    "- - -",
    "lat lon z",
    "1,5 2 3",
    "1\t2 3",
    '1 2 "3"',
    "1  3",
]


def outcome(reader, file):
    try:
        table = reader(file, COORDINATES)
    except InputError as error:
        return str(error)
    return table.columns, table.rows, list(table.lines), table.header_line, table.remarks, table.titles


@pytest.mark.parametrize("delimiter", [" ", "   ", ",", ", ", "\t", ";"])
@pytest.mark.parametrize("top", [[], ["#KEY: 1", "lat lon z"]])
def test_same_table_or_same_error(as_file, delimiter, top):
    rows = [f"{i / 10} {-i} 3.5e0" for i in range(400)]
    for odd in ODD_ROWS:
        for place in (0, 50, 300, 400):
            file = as_file("\n".join([*top, *rows[:place], odd, *rows[place:]]).replace(" ", delimiter))
            assert outcome(layout.read_long_table, file) == outcome(read_table, file), (odd, place)


@pytest.mark.parametrize("row", ["  1.0  2.0  3.0\n", "1,2,rayleigh,3\r\n"])
def test_only_the_top_of_a_plain_file_is_parsed_in_full(as_file, monkeypatch, row):
    sizes = []
    monkeypatch.setattr(layout, "read_table", lambda f, *rest: sizes.append(len(f.lines())) or read_table(f, *rest))
    assert len(layout.read_long_table(as_file(row * 1000), COORDINATES).rows) == 1000
    assert max(sizes) < 200


@pytest.mark.parametrize(
    "text", ["1", "-.5e-3", "5.", "", "NaN", "-nan", "1e200", "1e999", "NA", "-", "1_0", "1d3", "e"]
)
def test_plain_numbers_agree_or_decline(text):
    if (quick := plain_numbers([text])) is not None:
        assert number(text) is not None
        assert_array_equal(quick, np.array([number(text)]))
