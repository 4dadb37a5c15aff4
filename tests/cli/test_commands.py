import pytest
import toy

from bayesseis import __version__
from bayesseis.cli import table
from bayesseis.cli.main import main


def test_help_imports_nothing_heavy(tmp_path):
    job = toy.python("-X", "importtime", "-m", "bayesseis", "--help", cwd=tmp_path)
    imported = {line.split("|")[-1].strip() for line in job.stderr.splitlines()}
    assert job.returncode == 0 and "bayesseis.cli.main" in imported
    assert not imported & {"numpy", "pydantic", "rich", "loky", "mpi4py"}
    assert all(command in job.stdout for command in ("example", "check", "run", "status"))


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"bayesseis {__version__}\n"


def test_a_bad_argument_is_reported_once_under_mpi(tmp_path):
    job = toy.python("-m", "bayesseis.run", "survey.toml", "--linear-ony", cwd=tmp_path, ranks=2)
    assert (job.returncode, job.stderr.count("--linear-ony")) == (2, 1)


def test_status_shows_each_cell(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TOY_B", "raise")
    toy.invert(tmp_path, ["[red]A", "B"])
    assert main(["status", str(tmp_path)]) == 0
    _, first, second, _, counts = (" ".join(line.split()) for line in capsys.readouterr().out.splitlines())
    assert first == "[red]A 31.0 30.1 - 31.9 - - - converged"
    assert second.endswith("failed ZeroDivisionError: on purpose")
    assert counts == "2 cells: 1 converged, 1 failed"


def test_a_long_table_keeps_the_cells_in_trouble(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_C", "raise")
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    lines = table.summary_lines(toy.invert(tmp_path, "ABC").summary)
    assert [line.split()[0] for line in lines[1:3]] == ["C", "A"]
    assert lines[3] == "and 1 more in summary.csv"


def test_status_of_what_is_not_a_run_is_bad_input(tmp_path, capsys):
    assert main(["status", str(tmp_path)]) == 2
    assert "is not a bayesseis run" in capsys.readouterr().err
