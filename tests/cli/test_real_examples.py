"""Real examples, from a folder and from a server on this machine. The makers' own addresses are never asked."""

import hashlib
import shutil
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.examples import fetching
from bayesseis.examples.catalogue import REAL


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(fetching, "_SERVER", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("BAYESSEIS_DATA", raising=False)
        yield


@pytest.fixture
def served(tmp_path, monkeypatch):
    (root := tmp_path / "server").mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(fetching, "_SERVER", f"http://127.0.0.1:{server.server_port}")
        yield root
        server.shutdown()


def test_a_download_is_checked_and_is_not_repeated(served, tmp_path):
    file = fetching.Published("set/a.txt", f"{fetching._SERVER}/a.txt", hashlib.sha256(b"right").hexdigest())
    for content, problem in [(None, "answered 404"), (b"wrong", "wrong checksum")]:
        if content:
            (served / "a.txt").write_bytes(content)
        with pytest.raises(bs.InputError, match=problem):
            fetching.fetch([file], tmp_path)
        assert not list((tmp_path / "set").iterdir())
    (served / "a.txt").write_bytes(b"right")
    fetching.fetch([file], tmp_path)
    (served / "a.txt").unlink()
    fetching.fetch([file], tmp_path)
    assert (tmp_path / file.name).read_bytes() == b"right"

    (tmp_path / file.name).write_bytes(b"mine")
    with pytest.raises(bs.InputError, match="differs from the published file"):
        fetching.fetch([file], tmp_path)
    assert (tmp_path / file.name).read_bytes() == b"mine"


def test_offline_it_says_what_to_get_and_where_to_put_it(tmp_path, capsys):
    assert main(["example", "snu", str(tmp_path)]) == 2
    message = capsys.readouterr().err
    assert "3445ab982215c5960f0ef6b93b38f6237639f67a/TUTORIAL/STRUCT/JOINT/nnall.dsp" in message
    assert str(tmp_path / "snu-korea/nnall.dsp") in message and "BAYESSEIS_DATA" in message
    assert len((tmp_path / "missing-files.txt").read_text().splitlines()) == 41


def test_a_folder_that_lacks_the_data_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESSEIS_DATA", "mistyped")
    with pytest.raises(bs.InputError, match="not in mistyped, which BAYESSEIS_DATA names"):
        bs.example("cascadia", tmp_path)


def test_snu_from_a_server_with_its_credit(data_dir, served, tmp_path, capsys):
    for file in fetching.published("snu"):
        (target := served / file.address.split("/", 3)[3]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(data_dir / file.name, target)
    assert main(["example", "snu", str(tmp_path / "snu")]) == 0
    assert "R. B. Herrmann" in capsys.readouterr().out
    assert (tmp_path / "snu/snu-korea/nnall.dsp").read_bytes() == (data_dir / "snu-korea/nnall.dsp").read_bytes()


@pytest.mark.parametrize("name", REAL)
def test_each_is_read_from_a_local_copy(name, data_dir, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESSEIS_DATA", str(data_dir))
    assert main(["check", str(bs.example(name, tmp_path))]) == 0
    if name == "z16a":
        theirs = pd.read_csv(data_dir / "us-stations/dispersion_at_stations.csv")
        theirs = theirs.query("sta == 'Z16A' and source in ['usant15', 'bd19']")["velocity_km_s"]
        assert sorted(pd.read_csv(tmp_path / "curves.csv")["velocity"]) == pytest.approx(sorted(theirs), abs=0.002)
