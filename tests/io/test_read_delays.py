import numpy as np
import pytest

from bayesseis.errors import InputError
from bayesseis.io.models.mantle import anomaly_table, read_anomalies
from bayesseis.io.recordings.delays import DelayOptions, read_delays
from bayesseis.io.recordings.stations import Stations, read_stations

TABLE = "station,event,delay,baz,slowness\nAAA,1,0.5,30,0.10\nbbb,1,-0.5,31,0.11\n"
SITES = "network station lat lon elevation\nXX AAA 45 -120 1500\nXX BBB 46 -121 -2600\n"


@pytest.fixture
def read(as_file, notes):
    def read(table=TABLE, sites=SITES, unwanted=(), **options):
        read_stations(as_file(sites, "sites.txt"), None, None, listed := Stations(), notes)
        return read_delays(as_file(table, "delays.csv"), DelayOptions(**options), listed, unwanted, notes)

    return read


def test_stations_are_matched_whatever_their_case_and_network(read):
    assert read()[["lat", "elevation", "delay"]].to_numpy().tolist() == [[45, 1.5, 0.5], [46, -2.6, -0.5]]


def test_a_network_may_end_in_the_point_that_joins_it_to_its_station(read):
    assert read(TABLE.replace("AAA", "XX.AAA"), SITES.replace("XX", "XX."))["lat"].tolist() == [45, 46]


def test_the_ray_follows_from_the_earthquakes_place(read):
    rows = read("station,delay,evla,evlo,evdp\nAAA,0.5,-15,-120,0\nBBB,0.1,-15,-120,0\n")
    assert rows["back_azimuth"][0] == pytest.approx(180)
    assert rows["slowness"][0] * 111.19 == pytest.approx(12.87, abs=0.05)  # IASP91's S at 60 degrees


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.replace("bbb", "CCC"), "delays.csv, line 3: 1 unknown station: CCC; .*leave_out"),
        (TABLE.replace("0.10", "11.1").replace("0.11", "12.2"), 'line 2: slowness 11.1 .*slowness_units = "s/deg"'),
        (TABLE.replace("0.5,30", "812.5,30"), "line 2: delay 812.5 .*predicted time"),
        ("station,event,delay,baz,p\nAAA,1,0.5,0,0.06\n", "line 2: no S has a slowness of 6.7"),
        (TABLE.replace(",30,", ",0.5,").replace(",31,", ",4.2,"), "as if in radians"),
        (TABLE.replace("delay,baz", "dt,phi"), "a table of splitting"),
        (TABLE.replace("event", "note"), "no event column"),
        (TABLE.replace("slowness", "slowness (ms)"), 'line 1: slowness cannot be in "ms"; give it in s/km'),
        ("station,event,delay,baz,evla,evlo\nAAA,1,0.5,0,-15,-120\n", "line 2: back_azimuth 0 is not the 180"),
        ("station,event,delay,baz,p,phase\nAAA,1,0.5,0,0.06,PP\n", "line 2: phase .PP. is not"),
        ("station,event,delay,baz,p,phase\nAAA,1,0.5,0,0.12,P\n", "line 2: no P has a slowness of 13.3"),
        ("station,event,split,baz,p,phase\nAAA,1,0.5,0,0.06,P\n", "line 2: P does not split"),
        ("station,event,delay,baz,p,gcarc\nAAA,1,0.5,0,0.06,60\n", 'set phase = "P"'),
    ],
)
def test_mistakes_are_named(read, table, words):
    with pytest.raises(InputError, match=words):
        read(table)


def test_the_mends_that_errors_offer_work(read):
    assert len(read(TABLE.replace("bbb", "CCC"), unwanted={"CCC"})) == 1
    rows = read(TABLE.replace("0.10", "11.119").replace("0.11", "12.2"), slowness_units="s/deg")
    assert rows["slowness"][0] == pytest.approx(0.1, abs=1e-4)


def test_a_thousands_separator_is_not_read_as_a_decimal_point(read):
    with pytest.raises(InputError, match=r"line 2: elevation 1.500 seems"):
        read(sites=SITES.replace("1500", "1.500"))


def test_one_name_at_two_places_is_refused(read):
    with pytest.raises(InputError, match=r"two places .*sites.txt, line 2; sites.txt, line 4"):
        read(sites=SITES + "YY AAA 10 10 5\n")


def test_anomalies_are_linear_between_nodes(as_file, notes):
    rows = [f"{lat},{lon},{z},{lat - 40 + z / 100}" for z in (100, 200) for lat in (40, 41, 42) for lon in (10, 11, 12)]
    model = read_anomalies(anomaly_table(as_file("\n".join(["lat,lon,depth,dvs (%)", *rows])), notes), notes)
    found = model.at("dvs", np.array([40.25]), np.array([10.5]), np.array([150.0, 300]))
    assert found.ravel() == pytest.approx([1.75, np.nan], nan_ok=True)


def test_p_has_its_own_ray_and_frequency(read):
    rows = read("station,delay,evla,evlo,evdp\nAAA,0.5,-15,-120,0\n", phase="P")
    assert rows["slowness"][0] * 111.19 == pytest.approx(6.88, abs=0.03)  # IASP91's P at 60 degrees
    assert rows["frequency"][0] == 0.5
