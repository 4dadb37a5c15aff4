"""Parker's series beside harmonica's layer of prisms: time and agreement, on a synthetic Moho.

pip install harmonica; python -m benchmarks.density.parker
"""

import timeit

import harmonica
import numpy as np
from scipy.ndimage import gaussian_filter

import bayesseis as bs
from benchmarks import _common

SPACING, CONTRAST = 5.0, 0.3


def moho(size):
    relief = gaussian_filter(np.random.default_rng(0).standard_normal((size, size)), 6)
    return 38 + 4 * relief / relief.std()


def prisms(depth):
    axis = 1e3 * SPACING * np.arange(len(depth))
    density = {"density": -1e3 * CONTRAST * np.sign(depth - depth.mean())}
    layer = harmonica.prism_layer((axis, axis), -1e3 * depth, -1e3 * depth.mean(), density)
    return layer.prism_layer.gravity((*np.meshgrid(axis, axis), np.zeros(depth.shape)), "g_z", parallel=False)


def ours(depth):
    return min(timeit.repeat(lambda: bs.interface_gravity(depth, SPACING, CONTRAST), number=1, repeat=3))


print(_common.machine())
prisms(moho(8))  # compiles
theirs, seconds = _common.timed(prisms, depth := moho(96))
miss = np.abs(bs.interface_gravity(depth, SPACING, CONTRAST) - theirs).max() / np.abs(theirs).max()
print(f"96 x 96: {1e3 * ours(depth):.1f} ms against {seconds:.1f} s, {seconds / ours(depth):.0f} times")
print(f"the greatest difference is {miss:.3%} of the anomaly")
print(f"1024 x 1024: {ours(moho(1024)):.2f} s")
