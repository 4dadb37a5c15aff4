import io

import numpy as np
import obspy
import pandas as pd
import pytest
from seismograms import teleseism

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.measure.delays.array import DelayRecipe, measure_array

RANDOM = np.random.default_rng(4)
DELAYS, SPLITS = RANDOM.uniform(-2, 2, 12), RANDOM.uniform(-1, 1, 12)


def pulse(time, delays):
    scaled = (time - 3 - np.asarray(delays)[:, None]) / 2.0
    return -scaled * np.exp(-0.5 * scaled**2)


def noise(shape, time, level, random):
    spectrum = np.abs(np.fft.rfft(pulse(time, [0])))
    values = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random((*shape, spectrum.size))), time.size)
    return level * values / values.std()


def measured(motion, recipe, level=0.003, seed=0):
    """Synthetic records from the north, so that R points south and T west."""
    rows = [{"station": f"S{n}", "phase": "S", "back_azimuth": 0.0, "elevation": 0.0} for n in range(motion.shape[1])]
    measure_array(rows, motion + noise(motion.shape[:2], recipe.time, level, np.random.default_rng(seed)), recipe)
    return pd.DataFrame(rows).reindex(columns=list({"reason": 0} | {key: 0 for row in rows for key in row}))


def split(recipe, polarisation, splits=SPLITS):
    turn, axis = np.radians(polarisation - recipe.axis), np.radians(recipe.axis)
    along = np.cos(turn) * pulse(recipe.time, DELAYS - splits / 2)
    across = np.sin(turn) * pulse(recipe.time, DELAYS + splits / 2)
    return -np.array([along * np.cos(axis) - across * np.sin(axis), along * np.sin(axis) + across * np.cos(axis)])


def test_delays_are_found_to_a_fraction_of_a_sample():
    found = measured(pulse(DelayRecipe().time, DELAYS)[None], DelayRecipe())
    assert found["delay"].to_numpy() == pytest.approx(DELAYS - DELAYS.mean(), abs=0.025)  # a tenth of a sample


def test_errors_match_the_scatter():
    recipe = DelayRecipe()
    found = pd.concat(measured(pulse(recipe.time, DELAYS)[None], recipe, 0.05, seed) for seed in range(12))
    misses = (found["delay"] - np.tile(DELAYS - DELAYS.mean(), 12)) / found["sigma"]
    assert 0.75 < misses.std() < 1.2


@pytest.mark.parametrize("polarisation", [70, 160])
def test_both_delays_and_the_split_are_found_together(polarisation):
    recipe = DelayRecipe(axis=33)
    found = measured(split(recipe, polarisation), recipe)
    assert found["split"].to_numpy() == pytest.approx(SPLITS, abs=0.04)
    assert found["delay_parallel"].to_numpy() == pytest.approx(DELAYS - DELAYS.mean() - SPLITS / 2, abs=0.04)


@pytest.mark.parametrize(("polarisation", "column", "sign"), [(45, "parallel", -1), (110, "perpendicular", 1)])
def test_a_wave_polarised_near_an_axis_gives_that_delay_alone(polarisation, column, sign):
    recipe, own = DelayRecipe(axis=33), DELAYS + sign * SPLITS / 2
    found = measured(split(recipe, polarisation), recipe)
    assert found["split"].isna().all()
    assert found[f"delay_{column}"].to_numpy() == pytest.approx(own - own.mean(), abs=0.04)


def test_a_wave_split_at_its_source_is_rejected():
    recipe = DelayRecipe(axis=33)
    found = measured(split(recipe, 78, np.full(12, 2.4)), recipe)
    assert found["reason"].str.startswith("elliptical").all()


def test_bad_traces_are_rejected_with_their_reasons_and_spare_the_rest():
    recipe = DelayRecipe(max_shift=4)
    motion = pulse(recipe.time, np.where(np.arange(12) == 2, 7.0, DELAYS))
    motion[0] *= 0.001
    motion[1] *= -1
    motion[3] = np.sin(3 * recipe.time) * (np.abs(recipe.time - 3) < 8)
    found = measured(motion[None], recipe)
    assert found["reason"][:4].str.split(":").str[0].tolist() == ["noise", "reversed", "cycle skip", "correlation"]
    assert found["delay"][4:].to_numpy() == pytest.approx(DELAYS[4:] - DELAYS[4:].mean(), abs=0.03)


def test_shifts_added_to_real_records_come_back(data_dir, tmp_path, capsys):
    files, tables = sorted((data_dir / "s-array-socal-2012").glob("*BHT.sac")), []
    shifts = np.random.default_rng(1).uniform(-3, 3, len(files))
    for file, shift in zip(files, shifts, strict=True):
        trace = obspy.read(file)[0]
        turn = np.exp(-2j * np.pi * np.fft.rfftfreq(trace.stats.npts, trace.stats.delta) * shift)
        trace.data = np.fft.irfft(np.fft.rfft(trace.data) * turn, trace.stats.npts)
        trace.stats.sac.evdp -= 2e4 * ("ARV" in file.name)  # m; the other records outvote it
        trace.write(str(tmp_path / file.name), "SAC")
    for given, more in ((files, ["--figures", tmp_path / "figures"]), (sorted(tmp_path.glob("*.sac")), [])):
        assert main(["measure", "delays", *map(str, [*given, *more]), "--phase", "S", "--workers", "1"]) == 0
        tables.append(pd.read_csv(io.StringIO(capsys.readouterr().out)))
    assert (tables[1]["delay"] - tables[0]["delay"]).to_numpy() == pytest.approx(shifts - shifts.mean(), abs=0.05)
    assert len(list((tmp_path / "figures").iterdir())) == 1


def test_a_phase_that_another_overlaps_is_rejected(data_dir, capsys):
    """SKS crosses S near 83 degrees, and both move the radial."""
    files = map(str, (data_dir / "s-array-socal-2012").glob("CI.[AB]*R.sac"))
    assert main(["measure", "delays", *files, "--phase", "SKS", "--workers", "1"]) == 2
    assert "interference: S arrives" in capsys.readouterr().err


def test_p_is_measured_on_the_vertical(tmp_path):
    for number, late in enumerate(DELAYS[:6] / 2):
        teleseism(tmp_path, station=f"S{number}", late=late, sensor={"BHZ": (0, 0)})
    found = bs.measure.delays(tmp_path, phase="P", quiet=True, workers=1)
    assert found["delay"].to_numpy() == pytest.approx((DELAYS[:6] - DELAYS[:6].mean()) / 2, abs=0.02)
    for given in ({"phase": ["P", "S"]}, {"phase": "P", "axis": 30}):
        with pytest.raises(bs.InputError, match=r"P waves or S waves|on the vertical"):
            bs.measure.delays(tmp_path, **given)
