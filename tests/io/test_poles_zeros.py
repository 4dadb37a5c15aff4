import io

import numpy as np
import obspy
import pytest

from bayesseis.errors import InputError
from bayesseis.io.recordings.obspy_formats import metadata_kinds, read_inventory
from bayesseis.measure.geometry import has_place

BARE = "ZEROS 3\nPOLES 2\n-0.037 0.037\n-0.037 -0.037\nCONSTANT 2e9\n"
HEADED = "* NETWORK   (KNETWK): XX\n* STATION    (KSTNM): AAA\n* LOCATION   (KHOLE): --\n* CHANNEL   (KCMPNM): BHZ\n"
FREQUENCY = np.array([0.005, 0.02, 0.1, 1.0])


def displacement(channel):
    return channel.response.get_evalresp_response_for_frequencies(FREQUENCY, "DISP")


def test_obspys_own_files_give_its_responses_places_and_directions(as_file):
    theirs = obspy.read_inventory().select(station="RJOB")  # three epochs of three channels
    theirs.write(text := io.StringIO(), "SACPZ")
    assert metadata_kinds(text.getvalue().encode()[:1000]) == {"inventory"}
    ours = read_inventory(as_file(text.getvalue(), "responses.pz"))
    pairs = zip(*([c for network in each for site in network for c in site] for each in (ours, theirs)), strict=True)
    for one, other in pairs:
        assert (one.code, one.start_date, one.end_date) == (other.code, other.start_date, other.end_date)
        assert (one.latitude, one.azimuth, one.dip) == pytest.approx((other.latitude, other.azimuth, other.dip))
        paz, s = other.response.get_paz(), 2j * np.pi * FREQUENCY[:, None]
        size = paz.normalization_factor * other.response.instrument_sensitivity.value * s[:, 0]
        assert displacement(one) == pytest.approx(size * (s - paz.zeros).prod(1) / (s - paz.poles).prod(1), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "size"),
    [
        ("SAC_PZs_XX_AAA_BHZ__2010.001.00.00.00.0000_2599.365", BARE, 1),
        ("SACPZ.XX.AAA.--.BHZ", BARE.replace("\n", "\r\n").lower(), 1),
        ("any", HEADED + "* INPUT UNIT : NM\n* DIP : 0.0\n" + BARE, 1e9),
    ],
)
def test_zeros_that_are_not_listed_lie_at_the_origin(as_file, name, text, size):
    inventory, s = read_inventory(as_file(text, name)), 2j * np.pi * FREQUENCY
    assert inventory.get_contents()["channels"] == ["XX.AAA..BHZ"]
    assert displacement(inventory[0][0][0]) == pytest.approx(size * 2e9 * s**3 / ((s + 0.037) ** 2 + 0.037**2))
    assert not has_place(inventory[0][0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BARE, "line 1: .*which channel"),
        (HEADED + BARE.replace("POLES 2", "POLES 1"), "line 8: .*beyond those"),
        (HEADED + BARE.replace("POLES 2", "POLES 3"), "lacks its CONSTANT or some POLES"),
        (HEADED + BARE.replace("CONSTANT 2e9\n", ""), "lacks its CONSTANT"),
        (HEADED + BARE.replace("-0.037 0.037", "-0.037"), "line 7: .*imaginary"),
        (HEADED + "* INPUT UNIT : M/S\n" + BARE, "line 5: .*for displacement"),
        (HEADED + "* INPUT UNIT : PA\n" + BARE, "ground's motion"),
        (HEADED + "* DIP : 35.3\n" + BARE, "line 5: a dip of 35.3"),
    ],
)
def test_mistakes_are_named(as_file, text, words):
    with pytest.raises(InputError, match=words):
        read_inventory(as_file(text, "response.pz"))
