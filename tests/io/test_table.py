"""The table reader gives the same numbers however the text was saved."""

import codecs
import pickle

import numpy as np
import pytest

from bayesseis.errors import InputError
from bayesseis.io import files
from bayesseis.io.dispersion.columns import WORDS
from bayesseis.io.files import InputFile, open_input
from bayesseis.io.tables.fields import number
from bayesseis.io.tables.layout import read_table

CSV = "period,velocity\n10.5,3.21\n20,3.5\n"


def read(text, **options):
    return read_table(InputFile("t.csv", text if isinstance(text, bytes) else text.encode()), WORDS, **options)


def values(table):
    table = table if table.header_line else table.named(["period", "velocity"])
    return table.numbers("period").tolist(), table.numbers("velocity").tolist()


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.strip(),
        CSV.encode("utf-8-sig"),
        CSV.encode("utf-16"),
        CSV.encode("utf-16-le"),
        CSV.encode("utf-16-be"),
        CSV.encode("utf-32"),
        codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"),
        f"# Séoul, 37°N\n{CSV}".encode("latin-1"),
        CSV.replace("\n", "\r\n") + "\x1a",
        CSV.replace("\n", "\r"),
        CSV.replace("\n", ",,\n,,,\n"),
        CSV.replace(",", ", "),
        CSV.replace(",", ",\t"),
        CSV.replace(",", "\t\t"),
        CSV.replace(",", "\xa0"),
        CSV.upper(),
        f"Station SNU, exported 2021-03-04\n\n{CSV}",
        f"Phase velocity against period\n{CSV}",
        "sep=;\nperiod;velocity\n10,5;3,21\n20;3,5\n",
        "period\tvelocity\n10,5\t3,21\n20\t3,5\n",
        "period velocity\n10,5 3,21\n20 3,5\n",
        '"period","velocity"\n"10,5","3,21"\n"20","3,5"\n',
        "velocity,period\n3.21,10.5\n3.5,20\n",
        ",period,velocity\n0,10.5,3.21\n1,20,3.5\n",
        "Period (s)  Velocity (km/s)\n-------  -----\n10.5 3.21 # good\n% poor\n20 3.5\n",
        "period,velocity\ns,km/s\n10.5,3.21\n20,3.5\n",
        "period,velocity\n10.5,3.21\n\ufeffperiod,velocity\n20,3.5\n",
        "| period | velocity |\n|---|---|\n| 10.5 | 3.21 |\n| 20 | 3.5 |\n",
        "# columns: velocity period\n3.21 10.5\n3.5 20\n",
        "# Rayleigh phase\n10.5 3.21\n20 3.5\n",
        "Rayleigh phase velocity at SNU\n10.5,3.21\n20,3.5\n",
        "Velocity as a function of period\n10.5 3.21\n20 3.5\n",
        "Love dispersion\n10.5 3.21\n20 3.5\n",
        "2\n1.05D+01 3.21E0\n+20. 3.5\n",
        "10,5;3,21\n20;3,5\n",
        "10,5 3,21\n20 3,5\n",
        ",10.5,3.21\n,20,3.5\n",
        "１０.５ 3.21\n20\t3.5\n",
    ],
)
def test_same_numbers(text):
    assert values(read(text)) == ([10.5, 20], [3.21, 3.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# a\n\nperiod,velocity\n10,3.2\n20,3.5x\n", 'line 5: velocity "3.5x" is not a number'),
        ("1O 3.2\n20 3.5\n30 3.6\n", 'line 1: period "1O"'),
        ("about 10.5\t3.2\n20\t3.5\n30\t3.6\n", "line 1: .* not like the rows below"),
        ("period,velocity\n10,3,21\n20,3,5\n", "line 2: 3 values .* semicolons"),
        ("period;velocity\n1,000;3.2\n20.5;3.5\n", "line 2: .* one decimal mark"),
        ("period,velocity,vel\n10,3.2,3.3\n", "could both be the velocity"),
        ("period,velocity\n", "no rows of numbers"),
        (b"PK\x03\x04rest", "save the table as CSV"),
        (b"\x1f\x8b\x08", "gunzip"),
        (b"\x01\x02\x00\x00\x07", "binary"),
        (CSV.encode("utf-16")[:-1], "cut short"),
        ("1 " * 60_000, "line 1: .* limit of 100,000 characters"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        values(read(text))


def test_spreadsheet_error_is_a_gap_not_a_comment():
    assert np.isnan(read("period,velocity\n#DIV/0!,3.2\n20,3.5\n").numbers("period")[0])


def test_empty_fields_keep_their_place():
    table = read("mode\tperiod\tvelocity\tsigma\n\t10\t3.2\t0.1\n1\t20\t4.5\t\n")
    assert values(table) == ([10, 20], [3.2, 4.5])


@pytest.mark.parametrize("label", ["velocity (m/s)", "Velocity [m/s]", "velocity_m_s", "vel in m/s", "V(M/SEC)"])
def test_unit_in_label(label):
    assert read(f"period,{label}\n10,3200\n").column("velocity").unit == "m/s"


@pytest.mark.parametrize(("text", "value"), [("3,701.4", 3701.4), ("3.701,4", 3701.4), (",5", 0.5), ("1_0", None)])
def test_numbers(text, value):
    assert number(text) == value


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "empty").touch()
    (tmp_path / "long").write_text("1 2\n" * 300_000)
    for name, message in (("none", "no such file"), ("empty", "is empty"), ("", "a folder"), ("x" * 999, "cannot be")):
        with pytest.raises(InputError, match=message):
            open_input(tmp_path / name)
    with pytest.raises(InputError, match="limit of 1 MB"):
        open_input(tmp_path / "long", limit=2**20)
    monkeypatch.setattr(files, "MAX_LINES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 lines"):
        open_input(tmp_path / "long").lines()


def test_an_error_keeps_its_place_on_the_way_from_a_worker(as_file):
    table = read_table(as_file("period,velocity\n10,3.1\n20,-3.4\n30,-3.6\n"), WORDS)
    velocity = table.numbers("velocity")
    with pytest.raises(InputError) as raised:
        table.refuse(velocity < 0, "velocity {:g} is negative", velocity)
    assert str(pickle.loads(pickle.dumps(raised.value))) == "a.txt, line 3: velocity -3.4 is negative"
