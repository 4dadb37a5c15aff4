"""Every command of the release takes every flag and choice that it took."""

import json
import runpy
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from pinned import HERE, INPUTS, STORED, command, succeed, uninked
from recorded import write_seismograms

import bayesseis as bs

COMMANDS = json.loads((HERE / "interface.json").read_text())["commands"]
SKS = "core_phase/SYN.0.N.sac core_phase/SYN.0.E.sac"
SECTION = "--section 41.25 12.1 41.25 12.9"
# Command lines that run to their end, each with a file that it writes or else a word that it prints.
LINES = {
    "example oklahoma demo": "demo/survey.toml",
    "check station.toml": "SYN",
    "run sea.toml --out sea --linear-only --workers 1 --max-minutes 30": "sea/cells/SEA.nc",
    "status stored/grid": "no data",
    "report stored/sea --out sea.html": "sea.html",
    f"plot stored/grid --map vs --depth 10 30 {SECTION} --bottom 60 --earthquakes quakes.csv --width 30 --clusters 2 "
    "--cell 41.25N_12.25E --limits 3 4.5 --no-mask --format svg --out plots": "plots/vs_30km.svg",
    "compare stored/grid ears.csv --radius 80 --name theirs --max-error 5 --sea-level --format pdf "
    "--out compared": "compared/comparison-cells.csv",
    "export stored/sea --format emc --out m.nc --model best --cell SEA --attribute author_name=A "
    "--separate-maps": "m-maps.nc",
    "export stored/sea --format model96 --out models --draws 2": "models/index.csv",
    "measure rf teleseisms --out rf --gauss 1,2.5 --method iterative --spikes 50 --window -20 80 --highpass 0.02 "
    "--vp 6.4 --distance 35 90 --min-magnitude 5 --min-snr 5 --min-fit 70 --max-difference 200 --no-response "
    "--inventory teleseisms.stations.xml --catalogue teleseisms.events.xml --workers 1": "rf/**/*.sac",
    "measure rf teleseisms/SYN.0.* --out level --water-level 0.01 --event 2020-01-01T00:00:00 0 70 0 "
    "--workers 1": "level/**/*.sac",
    "measure noise continuous --out noise --band 0.04 0.3 --window 1800 --max-lag 300 --normalise onebit "
    "--no-whitening --vertical --max-distance 500 --inventory continuous.stations.xml --no-response "
    "--workers 1": "noise/XX.A_XX.B_ZZ.sac",
    "measure dispersion correlations --periods 8,10:20:5 --out paths --figures pictures --reference model.txt "
    "--source correlation --wave rayleigh --side both --velocities 2 4.5 --alpha 25 --min-snr 5 "
    "--min-wavelengths 2 --workers 1": "paths/paths.csv",
    "measure dispersion surface_waves --periods 20 --inventory surface_waves.stations.xml --no-response "
    "--catalogue surface_waves.events.xml --workers 1": "rayleigh,group",
    "measure dispersion surface_waves --periods 20 --event 2020-01-01T00:00:00 0 20 10 --workers 1": "rayleigh,group",
    "measure delays array --phase S --axis 33 --band 0.03 0.12 --window -10 20 --max-shift 6 --out delays "
    "--figures waves --distance 35 90 --min-snr 2 --min-correlation 0.5 --min-separation 8 --max-ellipticity 0.4 "
    "--min-stations 4 --inventory array.stations.xml --no-response --catalogue array.events.xml "
    "--workers 1": "delays/delays.csv",
    "measure delays array --phase S --component T --event 2020-01-01T00:00:00 0 70 0 --workers 1": "XX.S4",
    f"measure splitting {SKS} --window 1459 1490 --band 0.02 0.2 --phase SKS --method energy --max-delay 3 "
    "--figures splits --catalogue core_phase.events.xml --inventory core_phase.stations.xml": "splits/*.png",
    f"measure splitting {SKS} --event 2020-01-01T00:00:00 0 110 0 --station 0 10": "SYN",
    f"measure splitting {SKS} --window 1459 1490 --back-azimuth 90": "SYN",
    "tomo surface paths.csv --spacing 1 --out maps.nc --figures maps --periods 10 --smoothing 2 --period-smoothing 0.5 "
    "--min-paths 2 --checkerboard 2 --wave love --type group --workers 1": "maps/love_group_10s.png",
    "tomo surface bare.txt --spacing 1 --out bare.nc --period 10 --wave rayleigh --type phase --smoothing corner "
    "--columns lat1,lon1,lat2,lon2,skip,velocity --workers 1": "bare.nc",
    "density density.toml --out density": "density/model.nc",
    "envelopes stored/station local --cell SYN --depth 5 --depths 3 8 --distance 10 40 --band 0.2 0.6 "
    "--event 2020-01-01T00:00:00 0 10 5 --out envelopes.pdf": "envelopes.pdf",
    "resolution sea.toml --out resolution --checkerboard 1 --workers 1": "resolution/cell_SEA.nc",
}
# Too slow to finish here. benchmarks/support/release.py runs them.
BEGUN = [f"tomo {kind} absent.toml --out tomo --workers 1" for kind in ("body", "waveform")]
FETCH = "measure rf --fdsn {0}/data --fdsn-events {0}/events --stations XX.SYN --dates 2020-01-01 2020-01-02 "
FETCH += "--channels HH? --out fetched --workers 1"
SYNONYMS = {"--catalog": "--catalogue"}
# With a first file that does not exist, so that each ends once its arguments are understood.
ABSENT = {
    "plot": "absent",
    "compare": "absent",
    "export": "absent --out nothing --format csv",
    "measure rf": "absent --out nothing --workers 1",
    "measure noise": "absent --out nothing --workers 1",
    "measure dispersion": "absent --periods 10 --workers 1",
    "measure delays": "absent --workers 1",
    "measure splitting": "absent",
    "tomo surface": "absent --spacing 1 --out nothing.nc --workers 1",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(INPUTS, tmp_path_factory.mktemp("commands"), dirs_exist_ok=True)
    shutil.copytree(STORED, folder / "stored")
    write_seismograms(folder)
    (folder / "quakes.csv").write_text("latitude,longitude,depth,magnitude\n41.25,12.5,10,4\n")
    (folder / "ears.csv").write_text("lat,lon,moho,error\n41.25,12.25,35,2\n41.25,12.75,50,9\n")
    (folder / "bare.txt").write_text("\n".join((folder / "paths.csv").read_text().splitlines()[1::2]))
    return folder


@pytest.fixture(autouse=True)
def _among_the_inputs(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_lines_here_use_every_flag(name):
    used = {word for line in (*LINES, *BEGUN, FETCH) if line.startswith(f"{name} ") for word in line.split()}
    assert used
    assert {SYNONYMS.get(flag, flag) for flag in COMMANDS[name]} <= used


@pytest.mark.parametrize("line", LINES, ids=lambda line: " ".join(line.split()[:3]))
def test_a_command_runs_with_its_flags(line):
    with uninked():
        said = succeed(line)
    outcome = LINES[line]
    assert any(Path().glob(outcome)) if "/" in outcome or outcome in line.split()[2:] else outcome in said


def is_understood(line):
    said = command(line)
    assert said.status == 2
    return "absent" in said.err


@pytest.mark.parametrize("line", BEGUN)
def test_a_slow_command_gets_as_far_as_its_file(line):
    assert is_understood(line)
    assert not is_understood(f"{line} --nonsense")


@pytest.mark.parametrize("name", [name for name, flags in COMMANDS.items() if any(flags.values())])
def test_every_choice_and_spelling_is_understood(name):
    line = f"{name} {ABSENT[name]}"
    for flag, choices in COMMANDS[name].items():
        for choice in ["absent.xml"] if flag in SYNONYMS else choices:
            assert is_understood(f"{line} {flag} {choice}"), f"{flag} {choice}"
        if choices:
            assert not is_understood(f"{line} {flag} nonsense"), flag


def test_fetching_asks_the_service_that_is_named(monkeypatch):
    asked = []

    class Empty(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Empty) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        said = command(FETCH.format(f"http://127.0.0.1:{server.server_port}"))
        server.shutdown()
    assert said.status == 2
    assert asked and all(path.startswith("/events/") for path in asked)


@pytest.mark.parametrize("line", ["bayesseis run", "bayesseis.run"])
def test_python_starts_a_run_by_module(line, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", f"{line} absent.toml --out nothing --workers 1".split())
    with pytest.raises(SystemExit, match="2"):
        runpy.run_module(line.split()[0], run_name="__main__")
    assert "absent.toml" in capsys.readouterr().err


def test_the_version_and_the_examples_are_named():
    assert bs.__version__ in succeed("--version")
    offered = command("example nonsense nothing").err
    assert all(name in offered for name in ("oklahoma", "basin", "recordings", "pluton", "margin", "continent"))
