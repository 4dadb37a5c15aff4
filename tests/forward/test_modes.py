import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import find_peaks

import bayesseis as bs
from bayesseis.earth.model import VS, as_batch
from bayesseis.earth.reference import layered, moho_of, whole_earth, with_moho, with_water
from bayesseis.examples.oklahoma import oklahoma_stations
from bayesseis.forward import _elements
from bayesseis.forward.mode_sum import Source, amplitudes, transverse_envelopes, travelling

PERIODS = np.array([14.0, 25, 60, 150])


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_a_whole_earth_with_its_core_matches_mineos(data_dir, wave):
    model = bs.read_model(data_dir / "formats/model96/tak135sph.mod")
    text = "".join((data_dir / f"modes-reference/ak135f_herrmann/{name}.txt").read_text() for name in (17, 12))
    rows = [row for row in map(str.split, text.splitlines()) if row[:1] == [wave[0].upper()]]
    rows = [row for row in rows if 15 <= float(row[3]) <= (250 if row[2] == "0" else 60)]
    found = bs.modes(model, [float(row[3]) for row in rows], wave, 4)
    assert len(rows) > 80
    for column, (_, kind, mode, _, mineos, *_) in enumerate(rows):
        values, tolerance = {"C": (found.phase, 0.001), "U": (found.group, 0.01), "G": (found.attenuation, 0.04)}[kind]
        assert values[int(mode), column] == pytest.approx(float(mineos), rel=tolerance)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("water", [0, 4.5])
def test_flat_modes_are_those_of_the_dispersion_solver(wave, water):
    """Propagators and elements are separate methods. Here are slow sediment, a channel, and water that resonates."""
    layers = np.array(
        [(water, 1.5, 0, 1.03), (1, 1.8, 0.5, 2), (20, 6, 3.5, 2.7), (30, 8.1, 4.6, 3.3), (90, 7.5, 4, 3.3)]
    )
    model, periods = (
        bs.LayeredModel(*np.vstack([layers[int(not water) :], (0, 9, 5, 3.6)]).T, 200, 100),
        [3.0, 8, 20, 70],
    )
    found = bs.modes(model, periods, wave, 12)
    for mode in range(12):
        theirs = bs.dispersion(model, periods, wave, mode)
        trapped = theirs.phase < 4.85
        assert_allclose(found.phase[mode, trapped], theirs.phase[trapped], rtol=2e-4)
        assert_allclose(found.group[mode, trapped], theirs.group[trapped], rtol=5e-3)


def test_the_elements_are_real_though_eigenvalues_come_as_complex(monkeypatch):
    """As they do from NumPy 2.5 on. The nodes are Gauss and Lobatto's five."""
    eigenvalues = np.linalg.eigvals
    monkeypatch.setattr(np.linalg, "eigvals", lambda matrix: eigenvalues(matrix).astype(complex))
    tables = runpy.run_path(_elements.__file__)
    assert {tables[name].dtype.name for name in ("_NODES", "_POWERS", "_SHAPES", "_SLOPES")} == {"float64"}
    assert_allclose(tables["_NODES"], [-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1], rtol=0, atol=1e-15)


def test_a_love_mode_has_its_closed_form():
    found = bs.modes(bs.LayeredModel([30, 0], [6, 8], [3.5, 4.5], [2.8, 3.3]), [6.0], "love", 2, depths=[0, 12, 30, 50])
    for phase, group, shape in zip(found.phase[:, 0], found.group[:, 0], found.horizontal[:, 0], strict=True):
        inside, below = 2 * np.pi / 6 * np.sqrt([3.5**-2 - phase**-2, phase**-2 - 4.5**-2])
        base = np.cos(30 * inside)
        energy = 0.5 * (2.8 * (15 + np.sin(60 * inside) / (4 * inside)) + 3.3 * base**2 / (2 * below))
        exact = np.array([1, np.cos(12 * inside), base, base * np.exp(-20 * below)]) / np.sqrt(
            8 * phase * group * energy
        )
        assert_allclose(shape, exact, atol=2e-3 * exact[0])


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_kernels_predict_small_changes_of_vs_and_the_moho(wave):
    table = with_water(whole_earth(), 2.0)
    change, found = (
        1e-5 * np.random.default_rng(0).standard_normal(table.shape[1]),
        bs.modes(layered(table), PERIODS, wave),
    )
    assert np.isfinite(found.phase[:, 0]).all()
    faster = table.copy()
    faster[VS] *= 1 + change
    for other, predicted in ((faster, found.vs_kernel @ change), (with_moho(table, 35.01), 0.01 * found.moho_kernel)):
        actual = bs.modes(layered(other), PERIODS, wave).phase / found.phase - 1
        assert_allclose(predicted, actual, atol=0.02 * np.nanmax(np.abs(actual)))


@pytest.mark.parametrize("component", "ZRT")
def test_a_mode_sum_matches_wavenumber_integration(component):
    """The case is pygrt-kit's, from benchmarks/mantle/modes.py."""
    case = np.load(Path(__file__).with_name("cases") / "pygrt.npz")
    time = case["step"] * np.arange(case["traces"].shape[1])
    late = time > case["place"][1] / 5.6  # P leaks into the half-space, and is no trapped mode
    ours = bs.seismogram(
        bs.LayeredModel(*case["layers"].T), time[late], case["tensor"], *case["place"], component=component
    )
    theirs = case["traces"]["ZRT".index(component), late]
    assert np.corrcoef(ours, theirs)[0, 1] > 0.98
    assert ours.std() == pytest.approx(theirs.std(), rel=0.05)


def test_few_frequencies_give_the_spectrum_of_many():
    source, frequency = Source((1e18, -1e18, 0, 3e17, 0, 5e17), 2.0, 40, 5000.0), np.linspace(0.008, 0.06, 150)
    spectra = []
    for own in (frequency, np.linspace(0.008**0.5, 0.06**0.5, 42) ** 2):
        found = bs.modes(layered(whole_earth()), 1 / own, count=6, depths=[0, 60])
        spectra.append(travelling(found, amplitudes(found, found, source, "Z"), source, frequency).terms.sum(axis=1))
    assert np.linalg.norm(spectra[1] - spectra[0]) < 0.03 * np.linalg.norm(spectra[0])


def test_envelopes_have_the_arrivals_of_guos_forward_test():
    """Section 5.3.3: with a source 4 km under OK029, S comes after about 6.7 s at 20 km, and again 2 s later."""
    time, table = np.arange(0, 14, 0.05), as_batch(oklahoma_stations()["OK029"].model).tables[0]
    envelope = transverse_envelopes(table, 4.0, np.array([20.0]), time, (0.5, 2.5))[0]
    first, second = time[find_peaks(envelope, height=0.3 * envelope.max())[0][:2]]
    assert first == pytest.approx(6.7, abs=0.4)
    assert second - first == pytest.approx(2, abs=0.5)


def test_a_shallow_model_is_continued_to_the_core():
    table = whole_earth(bs.LayeredModel([2, 38, 0], [3, 6.3, 8.2], [1.5, 3.6, 4.7], [2.2, 2.8, 3.3]))
    assert (moho_of(table), table[0].sum()) == pytest.approx((40, 2891))
    moved = with_moho(table, 50)
    assert (moho_of(moved), moved[0, 0], moved[0].sum()) == pytest.approx((50, 2, 2891))


@pytest.mark.parametrize(
    ("options", "words"), [({"component": "N"}, "component"), ({"band": (0.08, 0.01)}, "band"), ({"count": 0}, "count")]
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(bs.InputError, match=words):
        bs.seismogram(layered(whole_earth()), [100.0], [1e17] * 6, 10, 500, 0, **options)
