from functools import partial

import numpy as np
import pytest
from scipy import signal, sparse
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

import bayesseis as bs
from bayesseis.data.gridding import Lattice
from bayesseis.data.maps import Field
from bayesseis.density.cokriging import Filtered, filtered_errors, together
from bayesseis.density.kriging import Kriged, krige
from bayesseis.density.merging import Estimates, merge
from bayesseis.density.parameters import explained_elsewhere, paper_criteria
from bayesseis.density.problem import invert_layer, moving_correlation
from bayesseis.density.regression import Term, regress
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.earth.plane import Plane
from bayesseis.forward.lithosphere import Observer, mantle_gravity, moho_gravity, sediment_gravity

SLAB = 2 * np.pi * 6.6743
PLANE = Plane((40.0, -90.0), 20.0, (-630.0, -630.0), (64, 64))
OBSERVER = Observer(PLANE, 0.0, 0.0)


def field(seed, cells=4):
    values = gaussian_filter(np.random.default_rng(seed).standard_normal(PLANE.shape), cells, mode="wrap")
    return (values - values.mean()) / values.std()


def correlated(places, sd, length, random, count=1):
    return (
        np.linalg.cholesky(sd**2 * np.exp(-cdist(places, places) / length))
        @ random.standard_normal((len(places), count))
    ).T


def test_the_map_keeps_distances_across_the_date_line():
    grid = Grid(50.0, 172.0, 1.0, 8, 16)
    places = Plane.around(grid, 100.0).project(grid.lat, grid.lon)
    assert cdist(places[:1], places)[0] == pytest.approx(
        distance(grid.lat[0], grid.lon[0], grid.lat, grid.lon), rel=3e-3
    )


def test_a_lattice_with_a_hole_in_another_turn_of_longitude():
    lat, lon = (values.ravel() for values in np.meshgrid(np.arange(10.0), 175 + np.arange(10.0)))
    values, lon = np.where((lat == 5) & (lon == 180), np.nan, lat + 2 * lon), (lon + 180) % 360 - 180
    found = Lattice.of(lat, lon).at(values, np.array([2.5, 5.1, 20.0]), np.array([182.25, 180.0, 178.0]))
    assert found == pytest.approx([367.0, np.nan, np.nan], nan_ok=True)
    assert Lattice.of(*np.random.default_rng(0).uniform(0, 10, (2, 100))) is None


def test_sediment_and_mantle_as_slabs():
    flat, curves = np.ones(PLANE.shape), [np.array([[0, -0.5], [4, -0.1]]), np.array([[0, -0.2]])]
    for which, mass in ((0, -0.35 * 3), (1, -0.2 * 3)):
        assert sediment_gravity(OBSERVER, 0 * flat, 3 * flat, curves, which * flat) == pytest.approx(SLAB * mass * flat)
    mantle = mantle_gravity(
        OBSERVER, 45 * flat, np.array([50.0, 150.0, 250.0]), [0.01 * flat, 0.02 * flat, -0.01 * flat]
    )
    assert mantle == pytest.approx(SLAB * (55 * 0.01 + 100 * 0.02 - 30 * 0.01) * flat)


def test_kriging_is_honest_despite_outliers():
    """Beside kriging that is told the covariance, the true errors and the outliers."""
    sound, ratios = np.flatnonzero(np.arange(400) % 12), []
    for random in map(np.random.default_rng, range(3)):
        places = random.uniform(0, 1000, (700, 2))
        (truth,), covariance = 40 + correlated(places, 4.0, 150.0, random), 16 * np.exp(-cdist(places, places) / 150)
        values = truth[:400] + 1.5 * random.standard_normal(400) + 15.0 * (np.arange(400) % 12 == 0)
        found = krige(places[:400], values, np.ones(400), np.zeros(400, dtype=bool), (1.0, 50.0), about_zero=False)
        misses = found.at(places[400:]) - truth[400:]
        weights = np.linalg.solve(covariance[sound][:, sound] + 2.25 * np.eye(sound.size), values[sound] - 40)
        ratios.append(misses.std() / (covariance[400:, sound] @ weights - truth[400:]).std())
        assert abs(misses.mean()) < 0.5
        assert (misses / found.sd_at(places[400:])).std() == pytest.approx(1, abs=0.15)
    assert np.mean(ratios) < 1.05


def test_the_filtered_error_against_a_dense_calculation():
    """Upward continuation by 30 km, as Poisson's kernel in space."""
    random, nodes = np.random.default_rng(0), 15.0 * (np.indices((50, 50)).reshape(2, -1).T - 24.5)
    sites, places = random.uniform(-150, 150, (12, 2)), random.uniform(-80, 80, (5, 2))
    prior, weights = (
        lambda a, b: 4 * np.exp(-cdist(a, b) / 100),
        225 * 30 / (2 * np.pi * (cdist(places, nodes) ** 2 + 900) ** 1.5),
    )
    cross = weights @ prior(nodes, sites)
    expected = weights @ prior(nodes, nodes) @ weights.T - cross @ np.linalg.solve(
        prior(sites, sites) + np.eye(12), cross.T
    )
    surface = Kriged(sites, np.zeros(12), np.ones(12), 0.0, 2.0, 100.0)
    seen = partial(Filtered, gain=lambda k: np.exp(-30 * k), scale=np.ones(5))
    assert filtered_errors([seen(surface)], places)[0, 0] == pytest.approx(expected, abs=0.03 * expected.max())

    # Two such surfaces, whose points share their errors.
    noise = np.kron([[1, -0.97], [-0.97, 1]], np.eye(12))
    inverse = np.linalg.inv(np.kron(np.eye(2), prior(sites, sites)) + noise)
    both = together([surface, surface], {(0, 1): sparse.csr_array(-np.eye(12))})
    expected = -cross @ inverse[:12, 12:] @ cross.T
    assert filtered_errors(list(map(seen, both)), places)[0, 1] == pytest.approx(expected, abs=-0.05 * expected.min())


def test_errors_of_thickness_and_ratio_are_found_to_trade_off():
    """Kriged together, the Moho's error no longer goes with the estimate of Vp/Vs, which would bias a regression."""
    random = np.random.default_rng(0)
    places = random.uniform(-600, 600, (500, 2))
    moho, ratio = correlated(places, 1.0, 200.0, random, 2)
    noise = random.multivariate_normal([0, 0], [[1, -0.9], [-0.9, 1]], 500).T

    def merged(second_source):
        given = {
            "moho": (40 + 3 * (moho + noise[0]), 3.0, "a"),
            "vpvs": (1.8 + (ratio + noise[1]) / 25, 0.04, second_source),
        }
        fields = {
            name: Field(*PLANE.unproject(places), v, np.full(500, sd), file) for name, (v, sd, file) in given.items()
        }
        found = merge({name: [Estimates(each, None)] for name, each in fields.items()}, PLANE)
        return found["moho"], 40 + 3 * moho - found["moho"].error.at(places), found["vpvs"].error.at(places)

    (surface, miss, estimate), (_, miss_apart, estimate_apart) = merged("a"), merged("b")
    assert surface.correlations["a"] == pytest.approx(-0.9, abs=0.1)
    assert miss.std() < 0.95 * miss_apart.std()
    assert abs(np.corrcoef(miss, estimate)[0, 1]) < np.corrcoef(miss_apart, estimate_apart)[0, 1]


def test_blocks_that_are_left_out_expose_a_column_of_chance():
    real, chance, rest = (field(seed, cells).ravel() for seed, cells in ((1, 2), (2, 8), (3, 8)))
    assert explained_elsewhere(PLANE.places, real + 0.5 * rest, {"contrast": real}) == pytest.approx(0.8, abs=0.06)
    assert explained_elsewhere(PLANE.places, rest, {"contrast": chance}) < 0.5 * np.corrcoef(rest, chance)[0, 1] ** 2


def test_refraction_overrides_within_its_distance_and_a_map_fills_the_rest():
    def points(places, value, override=0.0):
        return Estimates(
            Field(*PLANE.unproject(places), np.full(len(places), value), np.ones(len(places))), None, override
        )

    stations = 40.0 * (np.indices((9, 9)).reshape(2, -1).T - 4) + 10
    lat, lon = (values.ravel() for values in np.meshgrid(np.arange(30.0, 50), np.arange(-102.0, -78)))
    background = Estimates(Field(lat, lon, 28 + 0.2 * lat, np.full(lat.size, np.nan)), Lattice.of(lat, lon))
    found = merge({"moho": [background, points(stations, 37.0), points(np.array([[10.0, 10.0]]), 45.0, 70.0)]}, PLANE)[
        "moho"
    ]
    assert found.overridden == 9
    near, station, north, south = PLANE.sample(found.values, np.array([[10.0, 10], [130, 130], [600, 0], [-600, 0]]), 1)
    assert [near, station, north - south] == pytest.approx([45, 37, 0.2 * 1200 / 111.2], abs=0.5)


def appendix_a(correlation):
    """A Moho and a Vp/Vs that correlate so much, with the paper's 0.11 and 0.3 g/cm3."""
    first, second = field(1), field(2)
    second = second - first * np.mean(first * second)
    moho, ratio = 40 + 4 * first, 0.02 * (correlation * first + np.sqrt(1 - correlation**2) * second / second.std())
    unit = {
        "contrast": moho_gravity(OBSERVER, moho).ravel(),
        "crust_derivative": OBSERVER.layer(0 * moho, moho, ratio).ravel(),
    }
    return 0.11 * unit["contrast"] + 0.3 * unit["crust_derivative"], unit


@pytest.mark.parametrize("correlation", [0.0, 0.21, 0.48, 0.8, -0.48])
def test_the_bias_of_appendix_a(correlation):
    """For long waves it is -0.3 r H sd(Vp/Vs) / sd(H). A layer keeps more of its short ones than the Moho does."""
    observed, unit = appendix_a(correlation)
    slab = -0.3 * correlation * 40 * 0.02 / 4
    bias = paper_criteria(observed, unit)[0]["contrast"] - 0.11
    assert min(slab, 1.5 * slab) - 0.003 < bias < max(slab, 1.5 * slab) + 0.003


def test_the_posterior_has_no_such_bias():
    (observed, unit), random = appendix_a(0.8), np.random.default_rng(0)
    cells = random.choice(observed.size, 150, replace=False)
    data = observed[cells] + correlated(PLANE.places[cells], 1.0, 100.0, random)[0]
    draws = regress(
        PLANE.places[cells], data, [Term(values[cells], 0.0, 3.0) for values in unit.values()], {}, random
    ).coefficients
    assert (np.abs(draws.mean(axis=0) - [0.11, 0.3]) < 3 * draws.std(axis=0)).all()
    assert draws[:, 0].std() < 0.01


def test_intervals_cover_with_a_correlated_residual_and_an_unsure_column():
    random, scores = np.random.default_rng(1), []
    places = random.uniform(0, 1000, (50, 2))
    error = 9 * np.exp(-cdist(places, places) / 60)
    for _ in range(12):
        column, residual, unseen = (
            correlated(places, sd, length, random)[0] for sd, length in ((5, 200), (2, 300), (3, 60))
        )
        draws = regress(
            places, 2 * (column + unseen) + residual, [Term(column, 0.0, 5.0)], {(0, 0): error}, random
        ).coefficients
        scores.append((draws.mean() - 2) / draws.std())
    assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_a_held_term_keeps_its_prior_and_widens_the_others():
    random = np.random.default_rng(0)
    places, column = random.uniform(0, 1000, (60, 2)), random.standard_normal(60)
    data = 3 * column + 0.01 * random.standard_normal(60)
    draws = regress(places, data, [Term(column, 0.0, 5.0), Term(column, 1.0, 0.2, held=True)], {}, random).coefficients
    assert [*draws.mean(axis=0), *draws.std(axis=0)] == pytest.approx([2, 1, 0.2, 0.2], abs=0.015)


def test_density_comes_back_in_a_crust_of_uneven_thickness():
    """From the gravity of prisms. Two bodies are alike, but one has half the crust, under 4 km of sediment."""
    plane = Plane((0.0, 0.0), 8.0, (0.0, 0.0), (48, 64))
    north, east = np.indices(plane.shape)
    ramp = 0.5 + 0.5 * np.tanh((east - 32) / 4)
    top, bottom = 1 + 3 * ramp, 45 - 20 * ramp
    body = np.outer(*[signal.windows.gaussian(21, 3)] * 2)
    density = np.zeros(plane.shape)
    density[14:35, 6:27] = density[14:35, 38:59] = 0.05 * body
    density -= density.mean()
    sides = np.reshape([8 * east - 4, 8 * east + 4, 8 * north - 4, 8 * north + 4, top, bottom], (6, -1)).T
    some = density.ravel() - density.min() > 1e-4
    points = np.column_stack([8.0 * east.ravel(), 8.0 * north.ravel(), np.zeros(east.size)])
    gravity = bs.prism_gravity(points, sides[some], density.ravel()[some] - density.min()).reshape(plane.shape)
    found, iterations = invert_layer(Observer(plane, 0.0, 0.0), gravity, top, bottom, 1.0)
    assert iterations is not None
    assert [found[24, 16], found[24, 48]] == pytest.approx([0.05, 0.05], rel=0.05)
    assert gravity[24, 48] < 0.75 * gravity[24, 16]


def test_moving_correlation_against_numpy():
    first, second = field(1, 1), field(2, 1)
    first[10, 11] = np.nan
    window = np.s_[8:13, 8:13]
    known = np.isfinite(first[window])
    found = moving_correlation(first, second, 5)
    assert found[10, 10] == pytest.approx(np.corrcoef(first[window][known], second[window][known])[0, 1])
    assert np.isnan(found[10, 11])
