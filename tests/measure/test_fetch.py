"""ObsPy's client against a small FDSN server on this machine."""

import io
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from seismograms import ORIGIN, SENSOR, run, teleseism

from bayesseis.measure.rf import service as fdsn

_TYPES = dict.fromkeys(("starttime", "endtime"), "dateTime") | {"minmagnitude": "double"}
_TYPES |= dict.fromkeys(("network", "station", "location", "channel", "level"), "string")
WADL = (
    '<application xmlns="http://wadl.dev.java.net/2009/02" xmlns:xs="http://www.w3.org/2001/XMLSchema">'
    '<resources base="{base}"><resource path="query"><method name="GET" id="query"><request>'
    + "".join(f'<param name="{name}" style="query" type="xs:{kind}"/>' for name, kind in _TYPES.items())
    + "</request></method></resource></resources></application>"
)


def _bytes(thing, form):
    thing.write(content := io.BytesIO(), form)
    return content.getvalue()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Day 0 has data, day 1 none, day 2 fails while `server.failing`, and day 3 is too near."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    records = obspy.read(str(teleseism(teleseism(tmp_path / "held"), 2) / "*"))
    channels = [stationxml.Channel(code, "", 0, 10, 0, 0, azimuth, dip - 90) for code, (azimuth, dip) in SENSOR.items()]
    stations = stationxml.Inventory([stationxml.Network("XX", [stationxml.Station("SYN", 0, 10, 0, channels)])])
    origins = [
        quakeml.Origin(time=ORIGIN + 86400 * n, latitude=0, longitude=70 if n < 3 else 20, depth=0) for n in range(4)
    ]
    events = obspy.Catalog([quakeml.Event(origins=[origin]) for origin in origins])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url, status, body, headers = urlsplit(self.path), 200, b"", {}
            service, query = url.path.split("/")[2], dict(parse_qsl(url.query))
            if url.path.endswith("application.wadl"):
                body = WADL.format(base=f"{httpd.url}/fdsnws/{service}/1/").encode()
            elif not url.path.endswith("query"):
                status = 404
            elif httpd.script and service == httpd.script[0][0]:
                _, status, headers, kept = httpd.script.pop(0)
                httpd.asked.append(query)
                whole = _bytes(records[:3], "MSEED") if service == "dataselect" else _bytes(stations, "STATIONXML")
                body = whole[:kept]
            elif query.get("station") == "SHUT" and service == "dataselect":
                status = 403
            elif service == "dataselect":
                httpd.asked.append(query)
                start, end = (obspy.UTCDateTime(query[key]) for key in ("starttime", "endtime"))
                part = records.slice(start, end)
                status = 503 if httpd.failing and start.day == 3 else 200 if part else 204
                body = _bytes(part, "MSEED") if status == 200 else b""
            else:
                httpd.asked.append(query)
                body = _bytes(stations, "STATIONXML") if service == "station" else _bytes(events, "QUAKEML")
            self.send_response(status)
            for key, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(key, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.url, httpd.asked, httpd.failing = f"http://127.0.0.1:{httpd.server_port}", [], True
    httpd.script, httpd.slept, httpd.network = [], [], stations[0]  # replies that come first; pauses
    monkeypatch.setattr(fdsn, "sleep", httpd.slept.append)
    threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
    yield httpd
    httpd.shutdown()
    httpd.server_close()


@pytest.mark.usefixtures("undrawn")
def test_fetching_goes_on_past_failures_and_resumes(server, tmp_path):
    out = tmp_path / "out"
    command = (
        "measure",
        "rf",
        "--fdsn",
        server.url,
        "--stations",
        "XX.S*",
        "--dates",
        "2020-01-01",
        "2020-02-01",
        "--out",
        out,
    )
    assert run(*command) == 0
    rows = pd.read_csv(out / "records.csv")
    assert rows["status"].tolist() == ["accepted", "skipped", "skipped"]
    assert "no data" in rows["reason"][1] and "run again" in rows["reason"][2]
    assert (server.asked[0]["minmagnitude"], server.asked[1]["level"], server.slept) == (
        "5.7",
        "response",
        [1, 2, 4, 8],
    )

    server.failing, server.asked[:] = False, []
    assert run(*command) == 0
    assert [query["starttime"][:10] for query in server.asked] == ["2020-01-02", "2020-01-03"]
    assert len(list(out.glob("*_R.sac"))) == 2


def test_fetching_needs_stations_and_dates(server, tmp_path, capsys):
    for options, words in ((["--stations", "SYN"], "--stations"), (["--stations", "XX.SYN"], "--dates")):
        assert run("measure", "rf", "--fdsn", server.url, *options, "--out", tmp_path / "out") == 2
        assert words in capsys.readouterr().err
    assert not server.asked


def fetched(server, out, stations="XX.S*"):
    """The exit status, of the first earthquake alone."""
    event = "--event", ORIGIN, 0, 70, 0
    return run("measure", "rf", "--fdsn", server.url, "--stations", stations, *event, "--out", out)


@pytest.mark.usefixtures("undrawn")
def test_a_restricted_station_does_not_stop_the_others(server, tmp_path):
    shut = server.network[0].copy()
    shut.code = "SHUT"
    server.network.stations.insert(0, shut)
    # More than the failures in a row that end a fetch.
    origins = [quakeml.Origin(time=ORIGIN - 86400 * n, latitude=0, longitude=70, depth=0) for n in range(12)]
    obspy.Catalog([quakeml.Event(origins=[origin]) for origin in origins]).write(tmp_path / "events.xml", "QUAKEML")
    server.script, server.failing = [("station", 403, {}, 0)], False
    command = "--stations", "YY.NO,XX.S*", "--catalogue", tmp_path / "events.xml", "--out", tmp_path / "out"
    assert run("measure", "rf", "--fdsn", server.url, *command) == 0
    rows = pd.read_csv(tmp_path / "out/records.csv")
    assert (rows["status"] == "accepted").sum() == 1
    assert rows["reason"].str.contains("restricted").sum() == 12 and rows["reason"].str.contains("YY.NO").sum() == 1


@pytest.mark.usefixtures("undrawn")
def test_retry_after_is_heeded_as_seconds_or_as_a_date(server, tmp_path):
    date = formatdate(time.time() + 90, usegmt=True)
    server.script = [("station", 429, {"Retry-After": 30}, 0), ("dataselect", 503, {"Retry-After": date}, 0)]
    assert fetched(server, tmp_path / "out") == 0
    assert server.slept == [30, pytest.approx(80, abs=10)] and len(list(tmp_path.glob("out/*_R.sac"))) == 1


def test_a_very_long_wait_ends_the_fetch(server, tmp_path, capsys):
    server.script = [("dataselect", 429, {"Retry-After": 7200}, 0)]
    assert (fetched(server, tmp_path / "out"), server.slept) == (1, [])
    assert "120 minutes" in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("kind", "headers", "kept"),
    [
        ("dataselect", {}, 0),
        ("dataselect", {}, 5000),
        ("dataselect", {}, 4096 + 512),
        ("dataselect", {}, 8192),  # between two records
        ("dataselect", {"Content-Length": 50_000}, 8192),
        ("station", {}, 0),
        ("station", {}, 700),
    ],
)
def test_a_reply_that_is_cut_short_is_asked_for_again(server, tmp_path, kind, headers, kept):
    server.script = [(kind, 200, headers, kept)]
    fetched(server, tmp_path / "out")
    assert not list(tmp_path.glob("out/*_R.sac"))
    assert len(list(tmp_path.glob("out/*/*.mseed"))) == (kept == 8192 and not headers)
    assert fetched(server, tmp_path / "out") == 0
    assert len(list(tmp_path.glob("out/*_R.sac"))) == 1
