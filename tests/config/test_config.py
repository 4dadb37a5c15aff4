"""The configuration file: what it may look like, and what its mistakes are called."""

import pytest

from bayesseis.errors import InputError
from bayesseis.survey.config import read_config

CELL = '[[cell]]\nname = "A"\nlat = 35\nlon = 262.5\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return read_config(tmp_path / "s.toml").survey

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_saved_on_windows(read, encoding):
    text = CELL.replace('"A"', '"Séoul / 1"') + 'rf = ["data\\rf\\*", \'new\\t\', "a\\\\b", "C:\\Users\\"]\n'
    survey = read(text.replace("\n", "\r\n"), encoding)
    (cell,) = survey.cell
    assert (survey.seed, cell.name, cell.lon) == (0, "Séoul / 1", -97.5)
    assert [entry.files for entry in cell.rf] == [("data/rf/*",), ("new/t",), ("a/b",), ("C:/Users/",)]


def test_cell_sections_merge_key_by_key(read):
    shared = (
        "seed = 99999999999999999999999\n[sampler]\nwalkers = 64\nensembles = 6\n[prior]\nmoho = [20, 50]\nvpvs = 1.8\n"
    )
    own = "[cell.sampler]\nwalkers = 128\n[cell.prior]\nmoho = 33\n"
    first, second = read(shared + CELL + own + CELL.replace('"A"', "7")).cell
    assert (first.sampler.walkers, first.sampler.ensembles, second.sampler.walkers) == (128, 6, 64)
    assert (first.prior["moho"].value, first.prior["moho"].min, first.prior["vpvs"].value) == (33, None, 1.8)
    assert (second.name, second.prior["moho"].max) == ("7", 50)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CELL + 'dispersoin = "a"', "line 5: unknown key .* did you mean dispersion"),
        (CELL.replace("lat", "latitude"), "line 3: .* did you mean lat"),
        (CELL.replace("lat = 35\n", ""), "line 1: .* has no lat"),
        (CELL + "seed = 1", "line 5: .* belongs at the top"),
        (CELL + "gauss = 2.5", "line 5: .* belongs in an entry of rf"),
        (CELL + "walkers = 64", r"line 5: .* belongs under \[sampler\]"),
        (CELL + 'rf = [\n "a", # b = [\n { files = "c", gaus = 2 },\n]', "line 7: .* did you mean gauss"),
        (
            CELL + CELL.replace("A", "B") + '[[cell.rf]]\nfiles = "a"\n[[cell.rf]]\nfiles = "b"\ngauss = 99',
            "line 13: gauss",
        ),
        (CELL + 'rf = { files = "a", slowness = 6.4 }', 'line 5: slowness = 6.4: .*slowness_units = "s/deg"'),
        (CELL + 'rf = { files = "a", step = 0.1 }', "line 5: .*both start and step"),
        (CELL + 'rf = { files = "a", normalization = "peak" }', 'choose "unit-area"'),
        (CELL + "rf = { gauss = 2 }", "line 5: the rf entry has no files"),
        (CELL + "rf = 5", "line 5: rf = 5: give a path"),
        (CELL + 'dispersion = { files = "a", columns = ["perod"] }', '"perod" is not a column'),
        (CELL + 'sks = ["a"]', "line 5: .*did you mean splitting"),
        ("[grid]\nspacing = 1\n", r"line 1: \[grid\] has no lat"),
        (CELL + CELL.replace("A", "a"), "line 6: an earlier cell is also named"),
        (CELL.replace('"A"', '" "'), "line 2: name"),
        (CELL.replace('"A"', '"a\\nb"'), "line 2: .*control character"),
        (CELL.replace("A", "A" * 101), "1 to 100 characters"),
        (CELL.replace("35", "126.9"), "line 3: .*swapped"),
        (CELL.replace("35", "nan"), "line 3: .*finite"),
        (CELL.replace("35", "true"), "line 3: lat: give a number"),
        (CELL.replace("35", "35,5"), "line 3: .*decimals with a point"),
        (CELL.replace("35", "35N"), "line 3: .*without a unit"),
        (CELL.replace('"A"', "“A”"), "line 2: .*plain quotes"),
        (CELL.replace('"A"', "A"), "line 2: .*put text in quotes"),
        (CELL + "water_depth = 3000", "line 5: .*km"),
        (CELL + "water_depth = 3\nbasement_depth = 1", "line 6: .*above the sea floor"),
        (CELL.replace("[[cell]]", "[cell]"), "line 1: .*double brackets"),
        ("seed = -1\n" + CELL, "line 1: seed = -1"),
        ("seed = 1\n", "there is no cell"),
        ("[sampler]\n\nrhat = 1.5\n" + CELL, "line 3: rhat = 1.5: give at most 1.02"),
        ("[stacking]\nwindow = [5]\n" + CELL, "line 2: window"),
        (CELL + "[cell.noise]\nrf_flor = 0.1", "line 6: .* did you mean rf_floor"),
        ("[prior]\nvpvs = 1.7\nmohoo = 30\n" + CELL, "line 3: prior of mohoo"),
        (CELL + "prior.moho = 30000", "line 5: prior of moho"),
        ("[prior]\nmoho = { mean = 30, sigma = 2 }\n" + CELL, "line 2: .* did you mean sd"),
        ('[prior]\nmoho = "deep"\n' + CELL, "line 2: prior of moho .* give one number"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[-25:],
)
def test_mistakes(read, text, message):
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("basement_depth = 14\n[prior]\nmoho = [15, 20]", 'line 7: in cell "A", prior of moho: .* no room'),
        ("basement_depth = 2\n[cell.prior]\nsediment_thickness = [3, 5]", "line 7: .* say the same thing"),
        ("[linear]\nweights = [1, 1, 0.5]", r"line 6: .*weights = \[\{ top = 0"),
    ],
)
def test_sections_that_cannot_hold(read, keys, message):
    with pytest.raises(InputError, match=f"s.toml, {message}"):
        read(CELL + keys)
