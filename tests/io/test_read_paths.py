import numpy as np
import pytest

from bayesseis.errors import InputError
from bayesseis.io.dispersion.paths import PathOptions, read_paths
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.io.tables import layout

HEADER = "wave,type,period,lat1,lon1,lat2,lon2,velocity,sigma\n"
ROW = "rayleigh,phase,10,40.5,-110.0,42.0,-105.5,3.2,0.01\n"


def read(text, name="paths.csv", **options):
    return list(read_paths(InputFile(name, text.encode()), PathOptions(**options), Notes()))


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        (HEADER + ROW, "paths.csv", {}),
        ("Lon_1;Lat_1;Lon_2;Lat_2;Period (s);Rayleigh phase\r\n250;40,5;254,5;42;10;3,2\r\n", "paths.csv", {}),
        ("evla evlo stla stlo velocity\n40.5 -110 42 -105.5 3200\n", "rayleigh_phase_10s.txt", {}),
        (
            "-110 40.5 -105.5 42 7 3.2\n",
            "a.txt",
            {
                "columns": ("lon1", "lat1", "lon2", "lat2", "skip", "velocity"),
                "period": 10.0,
                "wave": "rayleigh",
                "type": "phase",
            },
        ),
    ],
)
def test_spellings(text, name, options):
    ((branch, paths),) = read(text, name, **options)
    assert branch == ("rayleigh", "phase", 0)
    assert [*paths.ends[0], *paths.period, *paths.velocity] == pytest.approx([40.5, -110, 42, -105.5, 10, 3.2])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("40.5 -110 42 -105.5 3.2\n", "--columns"),
        (HEADER.replace("period", "x") + ROW, "--period"),
        (HEADER.replace("wave", "x") + ROW, "--wave"),
        (HEADER.replace("lat2", "x") + ROW, "no lat2"),
        (HEADER + ROW + ROW.replace("40.5", "140.5"), "line 3: lat 140.5"),
        (HEADER + ROW + ROW + ROW.replace("3.2", "3200"), "line 4: velocity 3200"),
        (HEADER + ROW.replace("0.01", "10"), "another unit"),
        (HEADER.replace("sigma", "reason") + ROW, "give paths.csv"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_long_table_is_read_in_parts(monkeypatch):
    monkeypatch.setattr(layout, "_PART", 40_000)
    rows = [ROW.replace("3.2", f"{3 + n / 1e4:.4f}") for n in range(3000)]
    parts = read("# a title\n" + HEADER + "".join(rows))
    assert len(parts) > 3
    assert np.concatenate([paths.velocity for _, paths in parts]) == pytest.approx(3 + np.arange(3000) / 1e4)
    for bad in (ROW.replace("3.2", "fast"), ROW.replace(",", ",1,")):
        with pytest.raises(InputError, match="line 2503:"):
            read("# a title\n" + HEADER + "".join([*rows[:2500], bad, *rows[2500:]]))
