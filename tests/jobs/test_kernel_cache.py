"""The cache of compiled kernels, which several processes may fill at once."""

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
