"""report.html, used in headless Chromium."""

import os
import shutil
from pathlib import Path

import planted
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.report import page

_FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    own = [
        "disable-sync",
        "disable-dev-shm-usage",
        "window-size=1400,1400",
        f"user-data-dir={tmp_path_factory.mktemp('browser')}",
    ]
    for flag in [*_FLAGS.split(), *own, *["no-sandbox"] * (os.geteuid() == 0)]:  # root can have no sandbox
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a run's report, and gives a way to find its elements. The page may log no error and fetch nothing."""

    def open_report(run):
        browser.get(bs.write_report(run, tmp_path / "report.html").as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    yield open_report
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def values_on_map(find):
    return [title.get_attribute("textContent").rpartition(": ")[2] for title in find("#map [data-cell] title")]


def test_it_opens_with_what_needs_attention(visit, stations):
    find = visit(stations)
    kinds = [summary.text.partition(".")[0] for summary in find("#attention summary")]
    assert kinds == ["Failed: 1 cell", "Unconverged: 1 cell", "Poorly fitting: 1 cell", "Multimodal: 1 cell"]
    assert find("#attention")[0].location["y"] < find("#map")[0].location["y"]
    find("details.multimodal button")[0].click()
    assert find("#name")[0].text == "TWO"


def test_names_stay_text(visit, browser, tmp_path):
    find = visit(planted.write_stations(tmp_path / "<i>&amp;$title"))
    assert find("#name")[0].text == find("details.unconverged button")[0].text == planted.HOSTILE
    assert "<b>rf</b> is misfitted" in find("#facts")[0].text
    assert browser.title == "<i>&amp;$title: bayesseis report" and not find("img, i")


def test_click_slide_and_switch(visit, grid):
    find = visit(grid)
    find('#map [data-cell="2"]')[0].click()
    assert find("#name")[0].text == "36.5N_107.5W"
    assert "38.0 km (34.7 to 41.3); linear 39.0 km" in find("#facts")[0].text
    assert len(find("#profile polygon")) == 2  # the interval of Vs, and the Moho's histogram

    expected = {"median": "3.30", "uncertainty": "0.050", "linear": "3.40", "difference": "2.0"}
    fills = set()
    for view, value in expected.items():
        find(f"[value={view}]")[0].click()
        assert (values_on_map(find)[0], values_on_map(find)[7]) == (value, "\u2013")
        fills.add(find('#map [data-cell="0"]')[0].get_attribute("fill"))
    assert len(fills) == 4

    find("[value=linear]")[0].click()
    find("#depth")[0].send_keys(Keys.RIGHT * 16)
    assert find("#level")[0].text == "36 km"
    assert values_on_map(find)[:4] == ["4.50", "4.50", "3.90", "3.90"]
    Select(find("#quantity")[0]).select_by_value("moho")
    assert values_on_map(find)[:4] == ["31.0", "35.0", "39.0", "43.0"]


def test_one_station_shows_its_fits_at_once(visit, sampled):
    find = visit(sampled)
    assert find("#name")[0].text == "SYN"
    plots = find("#fits > svg")
    assert "Rayleigh phase" in plots[0].text and "time after P" in plots[-1].text
    assert len(find("#fits circle")) == sampled.cell("SYN").observed_data["rayleigh_phase"].size


@pytest.mark.parametrize("name", ["format-1", "format-1-grid", "format-1-anisotropy"])
def test_every_stored_format(visit, name):
    run = bs.open_run(Path(__file__).parent / name)
    find = visit(run)
    assert (
        len(find("#map [data-cell]")) == len(run.summary)
        and find("#profile svg")
        and find("#fits svg, #fits a, #facts dd")
    )


def test_a_run_with_no_result_yet(visit, tmp_path):
    find = visit(planted.write_run(tmp_path / "run", [planted.Planted("A", 0.0, 0.0, status="pending")]))
    assert find("#attention summary")[0].text.startswith("Pending: 1 cell") and "pending" in find("#facts")[0].text


def test_cells_that_need_attention_keep_their_details_when_room_is_short(visit, grid, tmp_path, monkeypatch):
    limit = bs.write_report(grid, tmp_path / "whole.html").stat().st_size - 500
    monkeypatch.setattr(page, "MAX_BYTES", limit)
    find = visit(grid)
    assert (tmp_path / "report.html").stat().st_size <= limit
    assert find("#name")[0].text == "37.5N_109.5W" and not find("#fits")[0].text
    find('#map [data-cell="6"]')[0].click()
    assert "no room" in find("#fits")[0].text


def test_the_command(stations, tmp_path, capsys):
    assert main(["report", str(stations.path)]) == 0
    assert "Needs attention" in (stations.path / "report.html").read_text(encoding="utf-8")
    assert main(["report", str(tmp_path)]) == 2
    assert "is not a bayesseis run" in capsys.readouterr().err
