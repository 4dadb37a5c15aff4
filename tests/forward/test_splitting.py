import numpy as np
import pytest

import bayesseis as bs
from bayesseis.earth.model import as_batch
from bayesseis.forward.christoffel import ray_layers

AROUND = np.arange(0.0, 360.0, 5.0)


def apart(first, second):
    return np.abs((np.asarray(first) - second + 90) % 180 - 90)


def mantle(*thickness):
    count = len(thickness) + 1
    return bs.LayeredModel(thickness, [8.1] * count, [4.5] * count, [3.3] * count)


def jones(fast, delay, polarisation, period):
    """North and east amplitudes at the top, by 2 x 2 matrices, for a wave exp(i omega t)."""
    wave = np.array([np.cos(np.radians(polarisation)), np.sin(np.radians(polarisation))], dtype=complex)
    for axis, lead in zip(np.radians(fast)[::-1], np.asarray(delay)[::-1], strict=True):
        turn = np.array([[np.cos(axis), np.sin(axis)], [-np.sin(axis), np.cos(axis)]])
        wave = turn.T @ (np.exp(np.array([1j, -1j]) * np.pi * lead / period) * (turn @ wave))
    return wave


@pytest.mark.parametrize("fast", [0, 30, 90, 179.5, -45, 282])
def test_one_layer_returns_itself_even_along_its_axes(fast):
    phi, dt = bs.apparent_splitting([fast], [1.3], AROUND)
    assert apart(phi, fast).max() < 1e-6 and np.allclose(dt, 1.3)
    assert ((phi >= 0) & (phi < 180)).all()


def test_crossed_layers_subtract():
    assert bs.apparent_splitting([20, 110], [1, 1], AROUND)[1].max() < 1e-9
    phi, dt = bs.apparent_splitting([20, 110], [0.4, 1], AROUND)
    assert apart(phi, 110).max() < 1e-6 and np.allclose(dt, 0.6)


def test_two_layers_follow_silver_and_savage():
    (upper, lower), period = (140.0, 90.0), 8.0
    a1, a2 = (2 * np.radians(fast - AROUND - 1) for fast in (lower, upper))
    t1, t2 = np.pi * 1.4 / period, np.pi * 0.6 / period
    ap = np.cos(t1) * np.cos(t2) - np.sin(t1) * np.sin(t2) * np.cos(a2 - a1)
    across = -np.sin(t1) * np.sin(t2) * np.sin(a2 - a1)
    cc = np.cos(t1) * np.sin(t2) * np.cos(a2) + np.cos(t2) * np.sin(t1) * np.cos(a1)
    cs = np.cos(t1) * np.sin(t2) * np.sin(a2) + np.cos(t2) * np.sin(t1) * np.sin(a1)
    alpha = np.arctan((across**2 + cs**2) / (across * ap + cs * cc))
    theta = np.arctan(across / (cs * np.cos(alpha) - cc * np.sin(alpha)))
    phi, dt = bs.apparent_splitting([upper, lower], [0.6, 1.4], AROUND + 1, period)
    assert apart(phi, AROUND + 1 + np.degrees(alpha) / 2 + 90 * (theta < 0)).max() < 1e-6
    assert np.allclose(dt, np.abs(theta) * period / np.pi)


@pytest.mark.parametrize("layers", [1, 2, 3, 6])
def test_the_apparent_layer_and_the_intensity_describe_the_wave(layers):
    random = np.random.default_rng(layers)
    for _ in range(30):
        fast, delay = random.uniform(0, 180, layers), random.uniform(0, 1.5, layers)
        polarisation, period = random.uniform(0, 360), random.uniform(4, 20)
        wave = jones(fast, delay, polarisation, period)
        phi, dt = bs.apparent_splitting(fast, delay, polarisation, period)
        assert abs(np.vdot(wave, jones([phi], [dt], polarisation, period))) == pytest.approx(1)
        radial, transverse = (jones([], [], polarisation + turn, period) @ wave for turn in (0, 90))
        expected = -2 * (transverse / (2j * np.pi / period * radial)).real
        assert bs.splitting_intensity(fast, delay, polarisation, period) == pytest.approx(expected)


def test_intensities_add_at_long_periods():
    expected = 0.6 * np.sin(2 * np.radians(AROUND - 140)) + 1.4 * np.sin(2 * np.radians(AROUND - 90))
    assert np.allclose(bs.splitting_intensity([140, 90], [0.6, 1.4], AROUND, 1e4), expected, atol=1e-5)


def test_results_take_the_shape_of_back_azimuth_and_period():
    assert bs.apparent_splitting(30, 1, 10)[0].shape == ()
    assert bs.apparent_splitting([30], [1], [])[0].shape == (0,)
    assert bs.apparent_splitting([30, 60], [1, 1], AROUND[:, None], [8, 12])[1].shape == (AROUND.size, 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([30, 60], [1], 0), "one of each"),
        (([30], [-1], 0), "negative"),
        (([np.nan], [1], 0), "finite"),
        (([30], [1], 0, 0), "positive"),
        (([30], [1], [0, 1, 2], [8, 9]), "one period"),
    ],
)
def test_bad_layers(arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.apparent_splitting(*arguments)


def tensor(vp, vs, strength, axis):
    """Of a hexagonal medium about any axis, over density."""
    (L, N), (C, A) = (np.square([v * (1 + strength / 2), v * (1 - strength / 2)]) for v in (vs, vp))
    F, one, both = A - 2 * L, np.eye(3), np.outer(axis, axis)

    def pair(a, b):
        return np.einsum("ij,kl->ijkl", a, b)

    def crossed(a, b):
        return np.einsum("ik,jl->ijkl", a, b) + np.einsum("il,jk->ijkl", a, b)

    return (
        (A - 2 * N) * pair(one, one)
        + N * crossed(one, one)
        + (F - A + 2 * N) * (pair(one, both) + pair(both, one))
        + (L - N) * (crossed(one, both) + crossed(both, one))
        + (A + C - 2 * F - 4 * L) * pair(both, both)
    )


def unit(azimuth, plunge):
    """North, east and down."""
    azimuth, plunge = np.radians([azimuth, plunge])
    return np.array([np.cos(azimuth) * np.cos(plunge), np.sin(azimuth) * np.cos(plunge), np.sin(plunge)])


def test_a_layer_has_the_eigenvectors_of_its_christoffel_matrix():
    random, table = np.random.default_rng(0), np.ascontiguousarray(as_batch(mantle(100)).tables[0, :, :1])
    for _ in range(100):
        azimuth, plunge, strength = random.uniform([0, -90, -0.1], [360, 90, 0.1])
        back_azimuth, incidence = random.uniform([0, 0], [360, 40])
        ray, sv, sh = unit(back_azimuth, 90 - incidence), unit(back_azimuth, -incidence), unit(back_azimuth + 90, 0)
        matrix = np.einsum("ijkl,j,l->ik", tensor(8.1, 4.5, strength, unit(azimuth, plunge)), ray, ray)
        squares, vectors = np.linalg.eigh(matrix)
        fabric, slowness = np.array([[azimuth], [plunge], [strength]]), np.sin(np.radians(incidence)) / 4.5
        (angle,), (lead,), _ = ray_layers(table, fabric, back_azimuth, slowness)
        assert abs(lead) == pytest.approx(100 / ray[2] * (squares[0] ** -0.5 - squares[1] ** -0.5), abs=1e-9)
        expected = np.degrees(np.arctan2(vectors[:, 1] @ sh, vectors[:, 1] @ sv))
        assert apart(np.degrees(angle) + 90 * (lead < 0), expected) < 1e-4


def test_a_pulse_through_one_layer_returns_it():
    phi, dt = bs.pulse_splitting(mantle(150), 20, 0.036, [50, 65, 170, 260])
    assert apart(phi, 20).max() < 0.6 and np.allclose(dt, 150 * 0.036 / 4.5, atol=0.03)


def test_pulses_that_are_not_split():
    assert not bs.pulse_splitting(mantle(100, 100), [20, 110], 0.04, AROUND[::7])[1].any()
    assert not bs.pulse_splitting(mantle(100), 20, 0.04, [20, 110])[1].any()
    assert not bs.pulse_splitting(mantle(100), 20, 0.04, [65], plunge=90)[1].any()


@pytest.mark.parametrize("slowness", [0.0, 0.04])
def test_the_two_operators_agree_away_from_nulls(slowness):
    fast, thickness, directions = [140, 90], np.array([60, 120]), AROUND[:36:2]
    phi, dt = bs.apparent_splitting(fast, thickness * 0.04 / 4.5, directions, 10)
    clear = np.abs(np.sin(2 * np.radians(phi - directions))) > 0.5
    pulse_phi, pulse_dt = bs.pulse_splitting(mantle(*thickness), fast, 0.04, directions, slowness=slowness, period=10)
    assert clear.sum() > 8
    assert apart(phi, pulse_phi)[clear].max() < 5 and np.abs(dt - pulse_dt)[clear].max() < 0.15


def test_a_plunging_axis_tells_opposite_directions_apart():
    level, plunging = (
        bs.pulse_splitting(mantle(150), 0, 0.04, [45, 225], plunge=plunge, slowness=0.05) for plunge in (0, 45)
    )
    assert level[1][0] == level[1][1] and apart(*level[0]) < 1.1
    # A ray from the side toward which the axis plunges runs closer to it.
    assert plunging[1][0] < plunging[1][1] - 0.1


def test_water_is_passed_over():
    sea = bs.LayeredModel([4, 150, 0], [1.5, 8.1, 8.1], [0, 4.5, 4.5], [1, 3.3, 3.3])
    assert bs.pulse_splitting(sea, 20, 0.036, 65) == bs.pulse_splitting(mantle(150), 20, 0.036, 65)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"strength": 4}, "fraction"), ({"slowness": 5}, "s/degree"), ({"fast": [1, 2, 3]}, "for 2 layers")],
)
def test_bad_rays(options, words):
    with pytest.raises(bs.InputError, match=words):
        bs.pulse_splitting(mantle(100), **{"fast": 0, "strength": 0.04, "back_azimuth": 10} | options)
