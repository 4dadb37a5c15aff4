import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import bayesseis as bs

SLAB = 2 * np.pi * 6.6743


def smooth(shape, cells, seed=0):
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), cells)
    return field / np.abs(field).max()


def prisms(top, bottom, density, spacing, height=0.0):
    """At every third cell."""
    north, east = np.indices(top.shape) * np.reshape(spacing, (-1, 1, 1))
    half = np.broadcast_to(spacing, 2) / 2
    sides = [
        east - half[1],
        east + half[1],
        north - half[0],
        north + half[0],
        np.minimum(top, bottom),
        np.maximum(top, bottom),
    ]
    points = np.column_stack([east.ravel(), north.ravel(), np.full(top.size, -height)])[::3]
    return bs.prism_gravity(points, np.reshape(sides, (6, -1)).T, (density * np.sign(bottom - top)).ravel())


def assert_near(ours, theirs):
    assert np.abs(ours.ravel()[::3] - theirs).max() < 0.01 * np.abs(theirs).max()


@pytest.mark.parametrize(
    ("depth", "spacing", "height"),
    [
        (35 + 10 * smooth((32, 40), 3), 10.0, 0.0),
        (35 + 15 * smooth((32, 40), 0.5), (8.0, 5.0), 10.0),
        (30 + 0.5 * np.indices((20, 31))[1], 2.0, 0.0),
        (np.where(np.indices((32, 32))[0] < 16, 15.0, 45.0), 12.0, 0.0),
    ],
    ids=["smooth", "rough, from a height", "a ramp on a grid narrower than it is deep", "a step"],
)
def test_an_interface_against_prisms(depth, spacing, height):
    expected = prisms(depth, np.full(depth.shape, depth.mean()), 0.3, spacing, height)
    assert_near(bs.interface_gravity(depth, spacing, 0.3, height=height), expected)


def test_a_layer_of_varying_density_and_thickness_against_prisms():
    top, bottom, density = (
        6 + 2 * smooth((36, 36), 3, 1),
        40 + 8 * smooth((36, 36), 3, 2),
        0.02 + 0.05 * smooth((36, 36), 2, 3),
    )
    assert_near(bs.layer_gravity(top, bottom, density, 5.0), prisms(top, bottom, density, 5.0))


def test_a_basin_that_reaches_the_observer_against_prisms():
    north, east = np.indices((40, 40)) - 20
    floor = 4 * np.exp(-(north**2 + east**2) / 60)
    assert_near(bs.layer_gravity(0.0, floor, -0.3, 2.0), prisms(0 * floor, floor, -0.3, 2.0))


@pytest.mark.parametrize("padding", ["periodic", "mirror"])
def test_a_low_wave_in_closed_form(padding):
    wave = np.tile(np.cos(2 * np.pi * (np.arange(128) + 0.5) / 64), (4, 1))
    expected = -SLAB * 0.3 * 0.01 * np.exp(-2 * np.pi * 30 / 320) * wave
    assert bs.interface_gravity(30 + 0.01 * wave, 5.0, 0.3, padding=padding) == pytest.approx(
        expected, abs=1e-3 * expected.max()
    )


def test_a_flat_interface_has_no_anomaly():
    assert not bs.interface_gravity(np.full((8, 8), 35.0), 5.0, 0.3).any()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((5 * smooth((16, 16), 2), 5.0, 0.3), "above the observer.*cannot converge"),
        ((20 * (smooth((32, 32), 0.5) > 0), 0.05, 0.3), "does not converge.*widen the spacing"),
        ((np.full((8, 8), 35e3), 5.0, 0.3), "divide by 1000"),
        ((np.full((8, 8), 35.0), 5.0, 300), "kg/m3"),
        ((np.full((8, 8), np.nan), 5.0, 0.3), "finite"),
        ((np.ones(8), 5.0, 0.3), "2 rows"),
        ((np.ones((8, 8)), 0.0, 0.3), "spacing"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.interface_gravity(*arguments)


def test_masks_and_metres_are_refused():
    depth = 30 + np.eye(4)
    with pytest.raises(bs.InputError, match="masked"):
        bs.interface_gravity(np.ma.masked_greater(depth, 30.5), 10.0, 0.3)
    for spacing, height in ((25_000, 0), (25, 10_000)):
        with pytest.raises(bs.InputError, match="divide by 1000"):
            bs.interface_gravity(depth, spacing, 0.3, height=height)
