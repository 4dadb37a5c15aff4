"""The cache of compiled kernels, which several processes may fill at once."""

import pytest
import toy

MODULE = "from bayesseis._jit import kernel\n@kernel\ndef corner(x):\n    return x[0, 1]\n"
CALLS = """import numpy as np, own
x = np.arange(4.0).reshape(2, 2)
print(own.corner(x), own.corner(np.asfortranarray(x)), sum(own.corner.stats.cache_hits.values()))
"""


def test_an_index_that_points_at_the_wrong_code_is_not_believed(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "own.py").write_text(MODULE)

    def called():
        return toy.python("-c", CALLS, cwd=tmp_path).stdout.split()

    assert [called(), called()] == [["1.0", "1.0", "0"], ["1.0", "1.0", "2"]]
    first, second = sorted(tmp_path.glob("cache/*/own.*.nbc"))
    second.write_bytes(first.read_bytes())
    assert called() == ["1.0", "1.0", "1"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "spoil", [lambda old: b"", lambda old: old[:-300], lambda old: old[:-600] + bytes(300) + old[-300:]]
)
def test_a_damaged_cache_is_built_again(tmp_path, monkeypatch, suffix, spoil):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "own.py").write_text(MODULE)
    toy.python("-c", CALLS, cwd=tmp_path)
    for path in tmp_path.glob(f"cache/*/own.*.{suffix}"):
        path.write_bytes(spoil(path.read_bytes()))
    first, second = (toy.python("-c", CALLS, cwd=tmp_path).stdout.split() for _ in range(2))
    assert (first[:2], second) == (["1.0", "1.0"], ["1.0", "1.0", "2"])


def test_where_no_home_can_be_written(tmp_path, monkeypatch):
    """A file in a folder's place stops root too."""
    (tmp_path / "own.py").write_text(MODULE)
    for name in ("home", "__pycache__"):
        (tmp_path / name).touch()
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    places = {"cwd": tmp_path, "HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    more = (
        "from bayesseis.sampling.diagnostics import import_arviz; import os; import_arviz(); print(os.environ['HOME'])"
    )
    assert toy.python("-c", CALLS + more, **places).stdout.split() == ["1.0", "1.0", "0", places["HOME"]]
    assert toy.python("-c", CALLS, **places).stdout.split() == ["1.0", "1.0", "2"]
