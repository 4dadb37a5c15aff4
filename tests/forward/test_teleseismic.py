import numpy as np
import pytest
from obspy.taup import TauPyModel

from bayesseis.earth.geodesy import DEGREE, distance, travelled
from bayesseis.earth.grid import Grid
from bayesseis.earth.nodes import Nodes, growing_depths
from bayesseis.forward.christoffel import shear_velocities
from bayesseis.forward.fresnel import Rays, fresnel_kernels, widening
from bayesseis.forward.teleseismic import first_arrival, ray_length

TAUP = TauPyModel("iasp91")


@pytest.mark.parametrize(("phase", "degrees"), [("S", 33.3), ("S", 84), ("SKS", 101), ("SKKS", 127), ("PKS", 136)])
def test_tables_agree_with_rays_that_taup_traces(phase, degrees):
    traced = TAUP.get_ray_paths(120, degrees, [phase])[0]
    time, slowness = np.ravel(first_arrival(phase, 120, np.array([degrees])))
    assert time == pytest.approx(traced.time, abs=0.02)
    assert slowness * DEGREE == pytest.approx(traced.ray_param_sec_degree, abs=0.02)
    length = np.abs(np.diff((6371 - traced.path["depth"]) * np.exp(1j * traced.path["dist"]))).sum()
    assert ray_length(phase, np.array([120.0]), np.array([degrees]))[0] == pytest.approx(length, rel=0.04)


def test_a_phase_that_does_not_arrive_has_no_time():
    assert np.isnan(first_arrival("SKS", 10, np.array([40.0]))).all()


def kernel_of(nodes, back_azimuth, slowness, length, frequency):
    ray = Rays(*np.array([[40.0, 179.5, back_azimuth, slowness, length, frequency]]).T)
    found, dense = fresnel_kernels(nodes, 0.0, ray), np.zeros(2 * nodes.size)
    dense[found.nodes] = found.times
    return (dense @ widening(nodes)).reshape(nodes.depths.size, -1)


def test_a_kernel_sums_to_the_rays_time_and_is_centred_on_it():
    nodes = Nodes(Grid(28.0, 164.0, 0.4, 60, 80), growing_depths(0, 600, 30, 60))
    traced = TAUP.get_pierce_points(0, 70, ["S"], add_depth=[nodes.depths[6], 600])[0]
    up = traced.pierce[traced.pierce["depth"].argmax() :]
    kernel = kernel_of(nodes, 60, traced.ray_param_sec_degree / DEGREE, 8000, 0.1)
    thin = kernel_of(nodes, 60, traced.ray_param_sec_degree / DEGREE, 8000, 2.0)
    assert thin.sum() == pytest.approx(traced.time - up["time"][up["depth"] == 600][0], rel=0.005)
    assert kernel.sum() == pytest.approx(thin.sum(), rel=0.02)  # the model's base cuts a wide zone aslant
    pierced = travelled(40, 179.5, 60, 70 - np.degrees(up["dist"][up["depth"] == nodes.depths[6]][0]))
    centre = (np.average(values, weights=thin[6]) for values in (nodes.grid.lat, nodes.grid.lon % 360))
    assert distance(*centre, *pierced) < 3  # km


@pytest.mark.parametrize("frequency", [0.03, 0.1])
def test_a_kernel_is_as_wide_as_the_first_fresnel_zone(frequency):
    """With a density of sin(pi r^2 / R^2), the mean of r^2 is half of R^2."""
    nodes = Nodes(Grid(35.0, 173.0, 0.25, 40, 52), np.arange(0.0, 401, 50))
    apart = distance(40, 179.5, nodes.grid.lat, nodes.grid.lon) * (1 - 300 / 6371)
    spread = np.average(apart**2, weights=kernel_of(nodes, 0, 0, 9000, frequency)[6])
    assert spread == pytest.approx(0.5 * 4.68 / frequency * 300 * (1 - 300 / 9000), rel=0.04)


def test_the_papers_approximate_velocities_hold_to_first_order():
    """Their equations for V_SV and V_SH (Brunsvik et al. 2022, S2), at 4 % of anisotropy."""
    along, across = 1.02**2, 0.98**2
    for angle in np.radians(np.arange(0, 91, 15)):
        sv = along * np.cos(2 * angle) ** 2 + (1.8**2 * (along - across) / 4 + along) * np.sin(2 * angle) ** 2
        sh = across * np.sin(angle) ** 2 + along * np.cos(angle) ** 2
        assert shear_velocities.py_func(1.8, 1.0, 0.04, np.cos(angle)) == pytest.approx(np.sqrt([sv, sh]), abs=0.002)
