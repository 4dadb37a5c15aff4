from pathlib import Path

import pytest
from obspy.core.util import get_example_file

from bayesseis.errors import InputError
from bayesseis.io.recordings.centroids import read_centroids

SOLUTION = """\
 PDE 2020  1  2  3  4  5.00  10.0000   20.0000  33.0 6.0 6.0 NOWHERE
event name:     SYNTHETIC
time shift:      4.5000
half duration:   2.4000
latitude:       10.2000
longitude:      20.1000
depth:          17.0000
Mrr:       1.000000e+25
Mtt:      -1.000000e+25
Mpp:       0.000000e+00
Mrt:       2.000000e+24
Mrp:       3.000000e+24
Mtp:       4.000000e+24
"""


@pytest.mark.parametrize("saved", [SOLUTION, "\ufeff\n" + SOLUTION.replace("\n", " \r\n"), SOLUTION.encode("utf-16")])
def test_the_centroid_is_taken_and_not_the_hypocentre(as_file, notes, saved):
    (found,) = read_centroids(as_file(saved), notes)
    assert (found.name, found.lat, found.depth, found.half_duration) == ("2020-01-02T03:04:09", 10.2, 17, 2.4)
    assert found.tensor == pytest.approx((1e18, -1e18, 0, 2e17, 3e17, 4e17))


def test_sixty_seconds_are_a_minute(as_file, notes):
    assert read_centroids(as_file(SOLUTION.replace(" 5.00 ", "60.00 ")), notes)[0].name == "2020-01-02T03:05:04"


def test_a_broken_ndk_entry_is_not_passed_over(as_file, notes):
    lines = Path(get_example_file("multiple_events.ndk")).read_text().splitlines(keepends=True)
    assert len(read_centroids(as_file("".join(lines)), notes)) == 6
    with pytest.raises(InputError, match=r"a.txt, line 6: the 5 lines"):
        read_centroids(as_file("".join(lines[:7] + lines[8:])), notes)


def test_a_tensor_in_the_wrong_unit_is_refused(as_file, notes):
    with pytest.raises(InputError, match=r"a.txt: .* Mw 1.3; give dyne cm"):
        read_centroids(as_file(SOLUTION.replace("e+25", "e+18").replace("e+24", "e+17")), notes)


def test_a_broken_solution_is_not_passed_over(as_file, notes):
    with pytest.raises(InputError, match=r"a.txt, line 20: depth .deep. is not a number"):
        read_centroids(as_file(SOLUTION + SOLUTION.replace("17.0000", "deep") + SOLUTION), notes)
