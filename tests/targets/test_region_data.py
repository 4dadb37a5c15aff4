"""Gridding, blending, smoothing and the gravity band, on made-up data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesseis.data.gravity import Band
from bayesseis.data.gridding import cell_means
from bayesseis.data.maps import Field
from bayesseis.data.observations import Curve, RFTrace
from bayesseis.earth.geodesy import DEGREE
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.targets.dispersion.blending import blend, long_share
from bayesseis.targets.rf.smoothing import near_stations, smoothed, stack_station
from bayesseis.targets.rf.stacking import stack_traces
from bayesseis.targets.settings import SmoothingSettings, StackingSettings

TIME = np.arange(-5, 40, 0.1)


def field(lats, lons, function):
    lat, lon = (axis.ravel() for axis in np.meshgrid(lats, lons))
    return Field(lat, (lon + 180) % 360 - 180, function(lat, lon), np.full(lat.size, 0.1))


def test_a_plane_sampled_on_the_edges_gives_its_centre_values_across_the_date_line():
    plane = field(np.arange(8, 14, 0.5), np.arange(176, 184, 0.5), lambda lat, lon: 2 * lat + lon)
    means, sigma = cell_means(Grid(10.0, 179.0, 1.0, 2, 2), plane)
    assert_allclose(means, [200.5, 201.5, 202.5, 203.5])
    assert_allclose(sigma, 0.1)


def test_a_coarse_map_fills_fine_cells_but_nothing_beyond_itself_or_under_its_mask():
    coarse = field(np.arange(0.0, 5), np.arange(0.0, 5), lambda _, lon: np.where(lon == 1, np.nan, lon))
    means = cell_means(Grid(1.9, -0.25, 0.25, 1, 24), coarse)[0]
    assert_allclose(means[[1, 2, 8, 10, 17]], [0, 0, 2, 2, 4])
    assert np.isnan(means[[3, 4, 5, 6, 21, 23]]).all()


def test_a_cell_left_out_of_a_map_made_for_the_grid_stays_empty():
    corners = field([0.5, 2.5], [0.5, 2.5], lambda lat, _: lat)
    assert np.isfinite(cell_means(Grid(0.0, 0.0, 1.0, 3, 3), corners)[0]).sum() == 4


@pytest.mark.parametrize(("step", "spacing"), [(1.0, 0.2), (3.0, 1.0)])
def test_a_coarse_map_fills_the_grid_though_its_nodes_fall_on_centres(step, spacing):
    nodes = step * (np.arange(4) + 0.5)
    means = cell_means(Grid(step, step, spacing, 6, 6), field(nodes, nodes, lambda lat, _: lat))[0]
    assert_allclose(means[[0, -1]], [1.5 * step, 2.5 * step])
    assert np.isfinite(means).all()


@pytest.mark.parametrize("count", [3, 30])
def test_scattered_nodes_fill_no_cell_but_their_own(count):
    lat, lon = np.random.default_rng(0).uniform(0, 15, (2, count))
    assert np.isfinite(cell_means(Grid(0.0, 0.0, 1.0, 15, 15), Field(lat, lon, lat, lat))[0]).sum() <= count


def curve(period, velocity):
    return Curve("rayleigh", "phase", 0, period, velocity, np.full(period.size, np.nan))


def test_the_taper_is_the_papers():
    assert long_share(np.array([30.0, 32.0]), 30.0) == pytest.approx([0.5, np.sin(np.pi / 2 * 0.880797) ** 2], abs=1e-6)


def test_the_blend_changes_source_where_the_two_agree():
    short, long = np.arange(5.0, 61, 2.5), np.arange(20.0, 121, 2.5)
    spoilt_short = curve(short, 3.8 + 0.02 * np.maximum(short - 48, 0))
    spoilt_long = curve(long, 3.8 - 0.02 * np.maximum(32 - long, 0))
    blended = blend([spoilt_short], [spoilt_long])
    assert blended.period[[0, -1]].tolist() == [5, 120]
    assert_allclose(blended.velocity, 3.8, atol=1e-3)


def test_sources_that_do_not_overlap_are_kept_whole():
    blended = blend([curve(np.array([10.0, 5]), np.array([3.2, 3]))], [curve(np.array([50.0]), np.array([4.0]))])
    assert blended.velocity.tolist() == [3, 3.2, 4]


def smooth(grid, stations, settings):
    return [smoothed(near, settings) for near in near_stations(grid, stations, settings)]


def station(north_km, level, slowness=0.06, sigma=0.01, gauss=2.5):
    trace = RFTrace(TIME, np.full(TIME.size, level), gauss, slowness, np.full(TIME.size, sigma))
    return stack_station(0.5 + north_km / DEGREE, 0.5, [trace], StackingSettings(), SmoothingSettings())


def test_stations_count_in_full_to_d1_and_not_at_all_beyond_d2():
    stations = [station(100, 0.1), station(-135, 0.4), station(170, 9.0), station(0, 5.0, slowness=0.075)]
    (middle, steep), far = smooth(Grid(0.0, 0.0, 1.0, 1, 4), stations, SmoothingSettings())[::3]
    assert_allclose(middle.amplitude, (0.1 + 0.5 * 0.4) / 1.5, rtol=1e-6)
    assert (middle.slowness, steep.slowness, far) == (pytest.approx(0.06), 0.075, ())


def test_the_error_of_a_smoothed_trace_is_the_standard_error_of_its_stations():
    grid, levels = Grid(0.0, 0.0, 1.0, 1, 1), [0.1, 0.2, 0.4, 0.3]
    alike = smooth(grid, [station(i, 0.1) for i in range(4)], SmoothingSettings())[0][0]
    unlike = smooth(grid, [station(i, level) for i, level in enumerate(levels)], SmoothingSettings())[0][0]
    assert_allclose(alike.sigma, 0.01 / 2, rtol=1e-6)
    assert_allclose(unlike.sigma, np.std(levels, ddof=1) / 2, rtol=1e-6)


def fitted(*stations):
    return stack_traces(smooth(Grid(0.0, 0.0, 1.0, 1, 1), stations, SmoothingSettings())[0], StackingSettings()).stacks


def test_each_smoothed_bin_and_width_is_fitted_as_it_is():
    assert [s.slowness for s in fitted(*(station(0, 0.1, p) for p in (0.046, 0.06, 0.073)))] == [0.046, 0.06, 0.073]
    assert [s.gauss for s in fitted(station(0, 0.1, gauss=1.0), station(150, 0.4))] == [2.5, 1.0]


def test_a_station_fades_out_toward_d2():
    own, far = fitted(station(0, 0.1), station(159.9, 0.4), station(159.5, 0.4, slowness=0.075))
    assert_allclose(own.mean, 0.1, atol=0.001)
    assert own.sigmas.max() < 0.025
    assert_allclose(far.sigmas, 0.01 / np.sqrt(0.5 / 50), rtol=0.01)


def test_a_station_with_an_impossible_slowness_is_refused():
    with pytest.raises(InputError, match="not that of teleseismic P"):
        station(0, 0.1, slowness=0.115)


def wave(length):
    return np.tile(np.cos(2 * np.pi * 50 * (np.arange(24) + 0.5) / length), (10, 1))


def test_the_band_keeps_what_is_inside_it():
    band = Band(np.ones((10, 24), dtype=bool), (50.0, 50.0), (200.0, 700.0))
    assert_allclose(band((100 + wave(1200) + wave(400) + wave(150)).ravel()), wave(400).ravel(), atol=1e-9)
    assert len(band.basis()) == band.size


def test_a_hole_lets_no_long_wave_into_the_band():
    used = np.ones((10, 24), dtype=bool)
    used[3:6, 4:9] = False
    assert_allclose(Band(used, (50.0, 50.0), (200.0, 700.0))((-200 + 50 * wave(1200))[used]), 0, atol=1e-9)


@pytest.mark.parametrize("shape", ["patch", "triangle"])
def test_gravity_over_a_part_of_the_grid_keeps_its_band(shape):
    row, column = np.indices((25, 38))
    used = (row < 12) & (column < 12) if shape == "patch" else 3 * row > 2 * column
    values = np.cos(2 * np.pi * 100 * (column[used] + 0.5) / 480)
    band = Band(used, (100.0, 100.0), (0.0, 1000.0))
    assert np.std(band(values)) > 0.9 * np.std(values)
    assert_allclose(band(np.ones(used.sum())), 0, atol=1e-9)
