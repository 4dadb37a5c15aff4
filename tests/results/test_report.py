"""report.html, used in headless Chromium."""

import os
import shutil
from pathlib import Path

import numpy as np
import planted
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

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
    return [
        title.get_attribute("textContent").rpartition(": ")[2].split()[0] for title in find("#map [data-cell] title")
    ]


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
    assert "Run <i>&amp;$title: " in find("header p")[0].text and not find("img, i")
    assert browser.title.startswith("5 stations, ")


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
        assert (values_on_map(find)[0], values_on_map(find)[7]) == (value, "no")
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
    plots = find("#fits figure")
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
    assert find("#name")[0].text == "37.5N_109.5W" and "no room" not in find("#fits")[0].text
    find('#map [data-cell="6"]')[0].click()
    assert "no room" in find("#fits")[0].text


def shown(find):
    return find("#name")[0].text, find("#quantity")[0].get_attribute("value"), find("#readout")[0].text


def test_the_view_is_in_the_address(visit, browser, grid):
    find = visit(grid)
    first = shown(find)
    find('#map [data-cell="2"]')[0].click()
    Select(find("#quantity")[0]).select_by_value("moho")
    chosen, address = ("36.5N_107.5W", "moho", "36.5N_107.5W: 38.0 km"), browser.current_url
    assert shown(find) == chosen
    for leave in (browser.refresh, lambda: (browser.get("about:blank"), browser.back())):
        leave()
        assert shown(find) == chosen and "38.0 km" in find("#facts")[0].text
    browser.back()
    browser.back()
    assert shown(find) == first
    browser.get(address)
    assert shown(find) == chosen
    browser.get(address.partition("#")[0] + "#cell=nowhere&show=__proto__&depth=x&zoom=-1&view=3")
    assert shown(find) == first


def test_the_figure_travels_with_the_page_and_back_leaves_it(visit, browser, sampled, tmp_path):
    run = bs.open_run(shutil.copytree(sampled.path, tmp_path / "run"))
    (run.path / "figures").mkdir(exist_ok=True)
    bs.plot_cell(run, "SYN", panels="profile").savefig(run.path / "figures/SYN.png", dpi=30)
    find = visit(run)
    shutil.rmtree(run.path)
    assert browser.title == "Station SYN: bayesseis report"
    find("#fits a")[0].click()
    assert WebDriverWait(browser, 5).until(lambda _: find("#fits img"))[0].get_property("naturalWidth") > 50
    browser.back()
    assert WebDriverWait(browser, 5).until(lambda _: find("#fits figure")) and find("#key")[0].is_displayed()
    assert "Rayleigh phase (" in find("#facts")[0].text


def test_each_stack_has_its_own_misfit(visit, tmp_path):
    crust, time = bs.LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3]), np.arange(-5, 30, 0.1)
    traces = [
        bs.ReceiverFunction(time, bs.receiver_function(crust, time, slowness) + noise * np.sin(3 * time), slowness)
        for slowness, noise in [(0.045, 0.0), (0.075, 0.02)]
    ]
    run = bs.invert({"cell": [{"name": "A", "lat": 0, "lon": 9, "rf": traces}]}, tmp_path / "out", linear_only=True)
    cell, find = run.cell("A"), visit(run)
    constant, found = cell["constant_data"], [each.text.split() for each in find(".misfit .linear")]
    misses = ((cell["observed_data"]["rf"] - cell["linear"]["rf"]) / constant["rf_sigma"]).to_numpy()
    series = constant["rf_series"].to_numpy()
    expected = [(misses[series == number] ** 2).mean() ** 0.5 for number in range(series.max() + 1)]
    assert len(expected) > 1
    assert [float(words[0]) for words in found[-len(expected) :]] == pytest.approx(expected, abs=0.006)


def test_splitting_has_its_misfit_its_layers_and_marks_assumed_errors(visit, tmp_path):
    (tmp_path / "sks.csv").write_text("baz,phi,dt\n10,44,1.1\n80,38,0.9\n170,41,1.0\n")
    cell = {"name": "A", "lat": 0, "lon": 10, "splitting": [tmp_path / "sks.csv"]}
    find = visit(
        bs.invert({"cell": [cell], "anisotropy": {"layers": [0, 1], "plunging": False}}, tmp_path / "out", workers=1)
    )
    assert [each.text.split(" (")[0] for each in find("figcaption")] == ["Fast direction", "Splitting delay"]
    assert all("(errors assumed)" in each.text and "misfit 0." in each.text for each in find("figcaption"))
    assert "3 splits" in (facts := find("#facts")[0].text) and "; one 100 %" in facts


def test_by_keyboard_and_on_a_phone(visit, browser, grid):
    metrics = {"width": 390, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        find = visit(grid)
        find('#map [data-cell="1"]')[0].click()
        top, bottom = browser.execute_script("const r = facts.getBoundingClientRect(); return [r.top, r.bottom]")
        assert 0 <= top < bottom <= 701
        assert min(text.rect["height"] for text in find("svg text") if text.text) >= 11
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
        find("#map")[0].send_keys(Keys.RIGHT)
        assert find("#readout")[0].text.startswith("36.5N_107.5W: 3.") and find("#readout")[0].text.endswith(" km/s")
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_largest_departure_is_mapped_and_leads_to_its_depth(visit, browser, grid):
    find = visit(grid)
    find('#map [data-cell="0"]')[0].click()
    Select(find("#quantity")[0]).select_by_value("departure")
    model = grid.model.isel(cell=0)
    assert float(values_on_map(find)[0]) > 4 and find('#map [data-cell="7"]')[0].get_attribute("fill") == "url(#none)"
    depth, size = find("#departure")[0].text, values_on_map(find)[0]
    find("#departure")[0].click()
    WebDriverWait(browser, 5).until(lambda _: find("#level")[0].text == depth)
    there = model.sel(depth=float(depth.split()[0]))
    departure = abs(there["vs_linear"] - there["vs"].sel(quantile=0.5)) / there["vs_sd"]
    assert float(size) == pytest.approx(float(departure), rel=0.1)
    assert values_on_map(find)[0].lstrip("-") == size and find("#scale .beyond")
    Select(find("#zoom")[0]).select_by_value("2")
    assert "depth (m)" in find("#profile")[0].text


def test_the_command(stations, tmp_path, capsys):
    assert main(["report", str(stations.path)]) == 0
    assert "Needs attention" in (stations.path / "report.html").read_text(encoding="utf-8")
    assert main(["report", str(tmp_path)]) == 2
    assert "is not a bayesseis run" in capsys.readouterr().err
