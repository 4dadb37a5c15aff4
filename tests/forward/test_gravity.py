"""Prisms against closed forms and quadrature, and the grid's operator against a plain sum of prisms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesseis as bs
from bayesseis.data.gravity import GravityMap, GravitySettings
from bayesseis.earth import rocks
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import as_batch
from bayesseis.examples.basin import GRID, true_basin
from bayesseis.forward.attraction import Attraction

G = 6.6743  # mGal, with km and g/cm3
SLAB = 2 * np.pi * G
PRISM = np.array([-1.0, 2.0, -0.5, 1.0, 1.0, 3.0])


@pytest.mark.parametrize(("depth", "share"), [(-3.0, 1.0), (0.0, 1.0), (0.5, 0.5), (1.0, 0.0), (5.0, -1.0)])
def test_a_slab_attracts_from_above_within_and_below(depth, share):
    gravity = bs.prism_gravity([[0, 0, depth]], [[-1e6, 1e6, -1e6, 1e6, 0, 2]], [0.3])
    assert gravity[0] == pytest.approx(share * SLAB * 0.6, abs=1e-3)


@pytest.mark.parametrize(
    "point", [(0, 0, -1), (5, -3, 0), (-4, 1, 2.5), (2, 1, -2), (0, -900, 0), (3000, 100, -800), (9e5, 0, -1e5)]
)
def test_a_prism_matches_quadrature_of_newtons_law(point):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    halves = np.diff(PRISM)[::2] / 2
    x, y, z = np.meshgrid(*(PRISM[::2, None] + halves[:, None] * (nodes + 1) - np.array(point)[:, None]), indexing="ij")
    expected = G * halves.prod() * np.einsum("i,j,k,ijk", weights, weights, weights, z / (x * x + y * y + z * z) ** 1.5)
    assert bs.prism_gravity([point], [PRISM], 1.0)[0] == pytest.approx(expected, rel=1e-4)


def test_corners_edges_and_faces_are_the_limits_of_points_near_them():
    points = np.stack(np.meshgrid([-1, 0.5, 2], [-0.5, 0.2, 1], [1, 2.2, 3]), axis=-1).reshape(-1, 3)
    assert_allclose(bs.prism_gravity(points, PRISM, 1), bs.prism_gravity(points + 1e-9, PRISM, 1), atol=1e-5)


@pytest.mark.parametrize(
    ("points", "prisms", "density", "message"),
    [
        ([[0, 0]], [PRISM], 1, "rows of 3"),
        ([[0, 0, 0]], [[0, 1, 0, 1, -1, -2]], 1, "top beyond its bottom"),
        ([[0, 0, 0]], [PRISM], 2670, "divide by 1000"),
        ([[0, 0, 0]], [PRISM], [1, 2], "one for each"),
        ([[0, np.nan, 0]], [PRISM], 1, "finite"),
    ],
)
def test_bad_arguments_are_named(points, prisms, density, message):
    with pytest.raises(bs.InputError, match=message):
        bs.prism_gravity(points, prisms, density)


def attraction_of(grid, **settings):
    return Attraction(GravityMap(grid, np.zeros(grid.size), np.ones(grid.size), GravitySettings(**settings)))


def test_the_grids_operator_gives_the_cell_means_of_a_sum_of_prisms():
    basin, attraction = true_basin(), attraction_of(GRID, height=1.0)
    moments = [attraction.moments(as_batch(basin.column(cell)))[0] for cell in range(GRID.size)]
    ours = attraction(np.array(moments))
    fine = Grid(GRID.south, GRID.west, GRID.spacing / 20, 20 * GRID.rows, 20 * GRID.columns)
    summed = basin.gravity(fine.lat, fine.lon).reshape(GRID.rows, 20, GRID.columns, 20).mean(axis=(1, 3)).ravel()
    assert_allclose(ours - ours.mean(), summed, atol=0.02 * np.ptp(summed))


@pytest.mark.parametrize("grid", [Grid(40.0, 170.0, 2.0, 5, 12), Grid(-30.0, 0.0, 30.0, 2, 12)])
def test_the_transpose_and_the_blocks_are_those_of_the_operator(grid):
    attraction, random = attraction_of(grid), np.random.default_rng(0)
    moments, values = random.standard_normal((grid.size, attraction.count)), random.standard_normal(grid.size)
    assert np.sum(attraction.transposed(values) * moments) == pytest.approx(values @ attraction(moments))
    part = slice(0, 2), slice(0, 3)
    cells, sources = grid.cells(*part), attraction.sources(*part)
    assert sources.size < grid.size
    assert_allclose(np.tensordot(attraction.block(cells, sources), moments[sources]), attraction(moments)[cells])


def test_the_unknown_beyond_the_grid_adds_errors_that_neighbours_share_and_that_fade_inward():
    grid = Grid(30.0, 0.0, 0.25, 9, 9)
    attraction = attraction_of(grid, density_sd=0)
    added = attraction.covariance(np.arange(grid.size)) - np.eye(grid.size)
    spread = np.sqrt(np.diag(added))
    # A half-plane 20 km down attracts a point x inside its edge by (1/2 - atan(x / 20) / pi) of a slab's 40 mGal.
    assert spread[4] == pytest.approx(40 * (0.5 - np.arctan(14 / 20) / np.pi), rel=0.25)
    assert spread[40] < 0.5 * spread[4] < 0.5 * attraction.sigma[4]
    assert added[4, 5] > 0.9 * spread[4] * spread[5]
    assert_allclose(
        attraction.covariance(np.array([12, 40, 71])) - np.eye(3), added[np.ix_(*[[12, 40, 71]] * 2)], rtol=0.01
    )


def uniform_gravity(attraction, model, elevation=0.0, moho=30.0):
    """Under a grid with this column everywhere: the gravity, and its changes with slope and contrast."""
    moments = type(attraction.moments)(attraction.moments.below, attraction.moments.bouguer, elevation)
    parts = moments.parts(as_batch(model), np.array([moho]))[0]
    return np.array([attraction(np.tile(part, attraction.gravity.grid.size))[0] for part in parts])


def crust(thickness, density=2.67):
    return bs.LayeredModel([thickness, 0], [6, 8], [3.5, 4.5], [density, 3.3])


def test_the_reductions_treat_land_and_sea_as_slabs():
    grid = Grid(60.0, 179.0, 1.0, 2, 2)
    bouguer, free_air = attraction_of(grid), attraction_of(grid, anomaly="free-air")
    sea = bs.LayeredModel([4, 26, 0], [1.5, 6, 8], [0, 3.5, 4.5], [1.03, 2.67, 3.3])
    level = uniform_gravity(bouguer, crust(30))[0]
    assert uniform_gravity(bouguer, crust(32), elevation=2.0)[0] == pytest.approx(level, abs=0.5)
    assert uniform_gravity(bouguer, sea)[0] == pytest.approx(level, abs=0.5)
    assert uniform_gravity(bouguer, crust(40))[0] - level == pytest.approx(-SLAB * 10 * 0.63, rel=0.01)
    assert uniform_gravity(free_air, sea)[0] - level == pytest.approx(-SLAB * 4 * 1.64, rel=0.01)
    assert uniform_gravity(free_air, crust(32), elevation=2.0)[0] - level == pytest.approx(SLAB * 2 * 2.67, rel=0.01)


def test_slope_scales_the_crust_about_2_8_and_contrast_weighs_the_mantle():
    _, slope, contrast, _, vpvs = uniform_gravity(attraction_of(Grid(0.0, 0.0, 1.0, 1, 2)), crust(30, density=2.9))
    assert slope + vpvs == pytest.approx(SLAB * 30 * 0.1, rel=0.01)
    assert contrast == pytest.approx(SLAB * (120 - 30), rel=0.01)


def test_the_mantle_weighs_by_its_velocity_and_the_crust_by_its_vpvs():
    model = bs.LayeredModel([30, 0], [1.86 * 3.6, 7.8], [3.6, 4.29], [rocks.density(1.86 * 3.6), 3.3])
    _, slope, _, mantle, vpvs = uniform_gravity(attraction_of(Grid(0.0, 0.0, 1.0, 1, 2)), model)
    assert mantle == pytest.approx(SLAB * (120 - 30) * -0.2, rel=0.01)
    # Brocher's (2005) equation 1 gives 2.881 g/cm3 at a Vp of 6.696 km/s, and 2.792 at 6.336.
    assert vpvs == pytest.approx(SLAB * 30 * (2.881 - 2.792), rel=0.04)
    assert slope == pytest.approx(SLAB * 30 * (2.792 - 2.8), abs=2)


def test_the_density_that_no_velocity_predicts_is_a_slab_that_neighbours_share():
    grid, cells = Grid(30.0, 0.0, 0.25, 1, 40), np.array([0, 1, 39])
    free, none = (attraction_of(grid, density_sd=sd).covariance(cells) for sd in (0.02, 0))
    added = (free - none) / (SLAB * 35 * 0.02) ** 2
    assert added[0, 0] == pytest.approx(1, rel=0.01)
    assert added[0, 1] > 0.9 > 0.01 > added[0, 2]
