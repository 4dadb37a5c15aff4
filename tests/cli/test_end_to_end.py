"""The real solver, for a few steps, through every way of starting it."""

import numpy as np
import pytest
import toy

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.results.store.cell_file import read_groups

MOHO = {"thin": 28.0, "thick": 42.0, "middle": 35.0}
RUN = ("-m", "bayesseis.run")


def write_survey(folder):
    periods = np.geomspace(5, 60, 10)
    text = "seed = 3\n[sampler]\nmax_steps = 40\n"
    for name, moho in MOHO.items():
        model = bs.LayeredModel([moho, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
        curve = zip(periods, bs.dispersion(model, periods).phase, strict=True)
        rows = "".join(f"rayleigh,phase,{period:.2f},{velocity:.4f},0.02\n" for period, velocity in curve)
        (folder / f"{name}.csv").write_text(f"wave,type,period,velocity,sigma\n{rows}")
        text += f'[[cell]]\nname = "{name}"\nlat = 36\nlon = -97\ndispersion = ["{name}.csv"]\n'
        text += 'model = { kind = "smooth" }\n' * (name != "thin")
    (folder / "survey.toml").write_text(text)
    return folder / "survey.toml"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return write_survey(tmp_path_factory.mktemp("survey"))


@pytest.fixture(scope="module")
def serial(config):
    return bs.invert(config, config.parent / "serial", workers=1)


def assert_same_bits(run, other):
    assert run.summary.drop(columns="cpu_seconds").equals(other.summary.drop(columns="cpu_seconds"))
    assert run.model.identical(other.model)
    for name in MOHO:
        ours, theirs = (read_groups(each.path / f"cells/{name}.nc") for each in (run, other))
        assert "posterior" in ours and ours.keys() == theirs.keys()
        assert all(ours[group].identical(theirs[group]) for group in ours)


def test_a_run_out_of_steps_is_unconverged_and_complete(serial):
    assert list(serial.summary.cell) == list(MOHO)
    assert set(serial.summary.status) == {"unconverged"} and all(serial.summary.reason)
    assert serial.cell("thin").posterior["vs"].dims == ("chain", "draw", "depth")
    assert serial.model.moho.sel(quantile=0.5).values == pytest.approx(serial.summary.moho_median, abs=0.05)
    assert (serial.path / "figures/thin.png").read_bytes().startswith(b"\x89PNG")


def test_two_ranks_give_the_same_bits(config, serial, tmp_path):
    job = toy.python(*RUN, config, "--out", "out", cwd=tmp_path, ranks=2)
    assert job.returncode == 0, job.stderr
    assert job.stderr.count("on 2 workers") == job.stdout.count("3 cells: 3 unconverged") == 1
    assert_same_bits(bs.open_run(tmp_path / "out"), serial)


def test_two_processes_of_a_plain_script_give_the_same_bits(config, serial, tmp_path):
    (tmp_path / "script.py").write_text(f"import bayesseis as bs\nprint(bs.invert({str(config)!r}, workers=2))\n")
    job = toy.python("script.py", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert job.stdout.count("3 unconverged") == 1
    assert_same_bits(bs.open_run(tmp_path / "out"), serial)


def test_moving_the_inputs_recomputes_nothing(serial, tmp_path, capsys):
    assert main(["run", str(write_survey(tmp_path)), "--out", str(serial.path)]) == 0
    assert "skipping 3 cells" in capsys.readouterr().err
    assert bs.open_run(serial.path).summary.equals(serial.summary)


def test_a_failed_cell_gives_status_1_and_spares_the_others(config, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("bayesseis.survey.invert.solve_cell", toy.solve)
    monkeypatch.setattr("bayesseis.survey.invert._plot_cell", toy.plot)
    monkeypatch.setenv("TOY_thin", "raise")
    assert main(["run", str(config), "--out", str(tmp_path), "--workers", "1"]) == 1
    assert "3 cells: 2 converged, 1 failed" in capsys.readouterr().out


def test_linear_only(config, tmp_path):
    assert main(["run", str(config), "--out", str(tmp_path), "--linear-only", "--workers", "1"]) == 0
    run = bs.open_run(tmp_path)
    assert set(run.summary.status) == {"linear"}
    assert run.model.vs_linear.sel(depth=15, method="nearest").values == pytest.approx(3.6, abs=0.15)


def test_check_describes_each_cell_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write_survey(tmp_path).parent)
    before = set(tmp_path.iterdir())
    assert main(["check", "survey.toml"]) == 0
    shown = capsys.readouterr().out
    assert all(f"{name} (lat 36, lon -97)" in shown for name in MOHO)
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("ranks", [None, 2])
def test_bad_input_is_reported_once_and_leaves_no_folder(tmp_path, ranks):
    write_survey(tmp_path)
    (tmp_path / "thick.csv").unlink()
    job = toy.python(*RUN, "survey.toml", "--out", "out", cwd=tmp_path, ranks=ranks)
    assert (job.returncode, job.stderr.count("bayesseis: error:")) == (2, 1)
    assert "thick.csv" in job.stderr and "Traceback" not in job.stderr
    assert not (tmp_path / "out").exists()


def test_the_example_passes_its_check_and_an_unknown_one_is_refused(tmp_path):
    assert main(["example", "oklahoma", str(tmp_path)]) == 0
    assert main(["check", str(tmp_path / "survey.toml")]) == 0  # the name that the Makefile uses
    assert main(["example", "atlantis", str(tmp_path)]) == 2
