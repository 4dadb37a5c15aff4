"""From a configuration and its files to cells."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from bayesseis.data.observations import RFTrace
from bayesseis.errors import InputError
from bayesseis.io.recordings.sac import write_rf_sac
from bayesseis.survey.load import load_survey
from bayesseis.targets.rf import files as rf_files

CELL = '[[cell]]\nname = "A"\nlat = 35\nlon = -97\n'
TIME = np.arange(-50, 300) / 10
PULSE = 0.5 * np.exp(-((2.5 * TIME) ** 2))


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my [data]"
    (folder / "rf/old").mkdir(parents=True)
    for name, slowness in (("b.sac", 0.07), ("a.sac", 0.05)):
        write_rf_sac(folder / "rf" / name, RFTrace(TIME, PULSE, 2.5, slowness), station="A", lat=35, lon=-97)
    (folder / "a.dsp").write_text("SURF96 R C X 0 20 3.5 0.02\nSURF96 L C X 0 20 3.8 0.02\n")
    return folder


def load(folder, keys, cell=CELL):
    (folder / "s.toml").write_text(cell + keys)
    return load_survey(folder / "s.toml")


def test_cell(folder):
    (folder / "m.txt").write_text("30 6.3 3.6 2.8\n0 8.1 4.5 3.3\n")
    survey = load(folder, 'rf = "rf/*"\ndispersion = "a.dsp"\nstart_model = "m.txt"\nwater_depth = 1.5\n')
    (cell,) = survey.cells
    assert [(rf.source, rf.slowness) for rf in cell.data["rf"]] == [("rf/a.sac", 0.05), ("rf/b.sac", 0.07)]
    assert [curve.velocity[0] for curve in cell.data["dispersion"]] == [3.8, 3.5]
    assert (cell.water_depth, cell.start_model.vs[0]) == (1.5, 3.6)
    names = ["a.dsp", "m.txt", "rf/a.sac", "rf/b.sac"]
    assert survey.checksums == {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}
    assert json.loads(json.dumps(survey.resolved))["cell"][0]["sampler"]["rhat"] == 1.02


def test_cell_without_data(folder):
    assert "prior" in load(folder, "").notes["A"][0]


def test_strays_in_a_pattern(folder):
    strays = {"README": "1 2\n", "rftn.lst": "a.sac\n", "names.txt": "a.sac\nb.sac\n", ".DS_Store": "\0", "bad.sac": ""}
    for name, text in strays.items():
        (folder / "rf" / name).write_text(text)
    (folder / "rf/copy.sac").write_bytes((folder / "rf/a.sac").read_bytes())
    with pytest.raises(InputError, match="rf/bad.sac: the file is empty"):
        load(folder, 'rf = "rf/*"')
    survey = load(folder, 'rf = { files = "rf", exclude = "bad*" }')
    assert len(survey.cells[0].data["rf"]) == 2
    assert "rf/copy.sac: a copy, left out." in survey.notes["A"]
    assert "rf/README and rf/rftn.lst: not data by its name, left out." in survey.notes["A"]


def test_files_matched_twice_count_once(folder):
    rf = f'rf = ["rf/b.sac", "rf/*", "./rf/old/../a.sac", \'{folder}/rf/a.sac\']\n'
    dispersion = 'dispersion = ["*.dsp", { files = "a.dsp", where = { wave = "L" } }, "a.dsp"]'
    (cell,) = load(folder, rf + dispersion).cells
    assert (len(cell.data["rf"]), [curve.period.size for curve in cell.data["dispersion"]]) == (2, [1, 1])


def test_entry_with_options_claims_its_file(folder):
    np.savetxt(folder / "rf/stack.txt", np.c_[TIME, PULSE])
    (cell,) = load(folder, 'rf = ["rf/*", { files = "rf/stack.txt", gauss = 2.5, slowness = 0.06 }]').cells
    assert [rf.slowness for rf in cell.data["rf"]] == [0.05, 0.07, 0.06]


def test_other_stations_are_noted(folder):
    write_rf_sac(folder / "rf/c.sac", RFTrace(TIME, PULSE, 2.5, 0.06), station="B", lat=45, lon=-97)
    notes = " ".join(load(folder, 'rf = "rf/*"').notes["A"])
    assert "2 stations, used together: A, B" in notes and "1112 km from the cell" in notes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('rf = [\n"rf/*",\n"rf/*.itr"]', 's.toml, line 7: rf "rf/\\*.itr" matches no file.* holds a.sac, b.sac, old'),
        ('rf = "RF/*"', "line 5: .*letter case counts: there is rf"),
        ('rf = "rf/o*"', "line 5: .*leaves no data file"),
        ('rf = "a.dsp"', "a.dsp.*under dispersion"),
        ('dispersion = "rf/a.sac"', "rf/a.sac: .*under rf"),
        ('start_model = "none.mod"', "line 5: start_model .* matches no file"),
        ('start_model = "rf/*"', "line 5: .*is not one file"),
        (f'rf = "{"x" * 999}"', "matches no file"),
        ('rf = [{ files = "rf/a.sac", gauss = 2.5 }, { files = "rf/a.sac", gauss = 1 }]', "says otherwise"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals(folder, keys, message):
    with pytest.raises(InputError, match=message):
        load(folder, keys)


def test_only_transverse_files(folder):
    (folder / "rf/a.sac").rename(folder / "a.itt")
    with pytest.raises(InputError, match="line 5: .*gives no radial receiver function.*transverse"):
        load(folder, 'rf = "*.itt"')


def test_limits(folder, monkeypatch):
    (folder / "modes").write_text("".join(f"SURF96 R C X {mode} 5 4.4 0.1\n" for mode in range(25)))
    with pytest.raises(InputError, match="25 combinations .* limit of 24"):
        load(folder, 'dispersion = "modes"')
    monkeypatch.setattr(rf_files, "MAX_TRACES", 1)
    with pytest.raises(InputError, match="limit of 1 receiver"):
        load(folder, 'rf = "rf/*"')


def example(name, data_dir, tmp_path):
    text = (Path(__file__).parents[2] / f"examples/{name}.toml").read_text()
    survey = load(tmp_path, text.replace("../../shared/data", data_dir.as_posix()), cell="")
    return survey.cells[0], survey.notes[name.upper()]


def mean_trace(traces, time):
    return np.mean([np.interp(time, rf.time, rf.amplitude) for rf in traces], axis=0)


def test_snu(data_dir, tmp_path):
    cell, _ = example("snu", data_dir, tmp_path)
    sharp = [rf for rf in cell.data["rf"] if rf.gauss == 2.5]
    assert (len(cell.data["rf"]), len(sharp)) == (39, 17)
    assert mean_trace(sharp, 0.0) == pytest.approx(0.79, abs=0.02)
    assert all(0.0657 < rf.slowness < 0.0788 for rf in cell.data["rf"])


@pytest.mark.parametrize(("name", "count", "ps_time"), [("z16a", 29, 3.23), ("h55a", 70, 5.10)])
def test_ears_stations(data_dir, tmp_path, name, count, ps_time):
    cell, notes = example(name, data_dir, tmp_path)
    time = np.arange(2.5, 7, 0.025)
    assert len(cell.data["rf"]) == count and len(cell.data["dispersion"]) == 3 and len(notes) < 7
    assert time[mean_trace(cell.data["rf"], time).argmax()] == pytest.approx(ps_time, abs=0.06)


def test_guessed_code_page_is_noted(folder):
    (folder / "s.toml").write_bytes(CELL.replace("A", "Séoul").encode("latin-1"))
    assert "not UTF-8" in load_survey(folder / "s.toml").notes["Séoul"][0]


def test_files_of_one_branch_that_disagree(folder):
    for name, factor in (("a.txt", 1), ("b.txt", 1.01), ("st3_ldispph.dat", 1.1)):
        np.savetxt(folder / name, np.c_[[10, 20, 30], factor * np.array([3.1, 3.5, 3.8])])
    entry = 'dispersion = {{ files = {}, wave = "R", type = "C" }}'.format
    assert "shared periods" not in " ".join(load(folder, entry('"*.txt"')).notes["A"])
    notes = " ".join(load(folder, entry('["*.txt", "*.dat"]')).notes["A"])
    assert "at shared periods" in notes and "st3_ldispph.dat: the name suggests love" in notes


def test_every_value_of_where_must_match(folder):
    (folder / "a.csv").write_text("sta,source,period,velocity\nA,one,10,3.1\nB,two,10,3.2\n")
    (folder / "b.csv").write_text("sta,source,period,velocity\nA,three,20,3.5\n")
    entry = 'dispersion = {{ files = "*.csv", wave = "R", type = "C", where = {{ sta = "A", source = {} }} }}'.format
    assert len(load(folder, entry(["one", "two", "three"])).cells[0].data["dispersion"]) == 2
    with pytest.raises(InputError, match='no row has source = "tow"'):
        load(folder, entry(["one", "tow", "three"]))
    with pytest.raises(InputError, match='line 5: no receiver function is of station "B"'):
        load(folder, 'rf = { files = "rf/*", where = { station = ["A", "B"] } }')


def test_patterns_are_suggested(folder):
    (folder / "rf/rftn.lst").write_text("R2001SNU.1.0\nR2002SNU.1.0\n")
    with pytest.raises(InputError, match=r'list of files.*"rf/R\*"'):
        load(folder, 'rf = "rf/rftn.lst"')
    (folder / "maps/love").mkdir(parents=True)
    with pytest.raises(InputError, match=r'"maps/\*\*/\*"'):
        load(folder, 'dispersion = "maps"')


def test_section_below_one_of_several_cells(folder):
    other, section = CELL.replace('"A"', '"B"'), "[sampler]\nwalkers = 64\n"
    assert "[sampler] on line 9 applies to all 2 cells" in load(folder, other + section).notes["B"][0]
    for text in (CELL + section, section + CELL + other):
        assert "applies" not in str(load(folder, text, cell="").notes)
