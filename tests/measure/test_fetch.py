"""ObsPy's client against a small FDSN server on this machine."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from seismograms import ORIGIN, SENSOR, run, teleseism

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
            url, status, body = urlsplit(self.path), 200, b""
            service, query = url.path.split("/")[2], dict(parse_qsl(url.query))
            if url.path.endswith("application.wadl"):
                body = WADL.format(base=f"{httpd.url}/fdsnws/{service}/1/").encode()
            elif not url.path.endswith("query"):
                status = 404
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
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.url, httpd.asked, httpd.failing = f"http://127.0.0.1:{httpd.server_port}", [], True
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
    assert (server.asked[0]["minmagnitude"], server.asked[1]["level"], len(server.asked)) == ("5.7", "response", 5)

    server.failing, server.asked[:] = False, []
    assert run(*command) == 0
    assert [query["starttime"][:10] for query in server.asked] == ["2020-01-02", "2020-01-03"]
    assert len(list(out.glob("*_R.sac"))) == 2


def test_fetching_needs_stations_and_dates(server, tmp_path, capsys):
    for options, words in ((["--stations", "SYN"], "--stations"), (["--stations", "XX.SYN"], "--dates")):
        assert run("measure", "rf", "--fdsn", server.url, *options, "--out", tmp_path / "out") == 2
        assert words in capsys.readouterr().err
    assert not server.asked
