"""Model files: model96 and tables."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.models.layered import read_model
from bayesseis.io.models.model96 import write_model96

HEADER = (
    "MODEL.01\ntitle\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\nH VP VS\n"
)
LAYERS = "30 6.3 3.6 2.8 0.002 200 0 0 1 1\n99 8.1 4.5 3.3 0 0 0 0 1 1\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.mod").write_text(text, encoding="utf-8")
        return read_model(tmp_path / "a.mod")

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + LAYERS,
        (HEADER + LAYERS).lower().replace("\n", "\r\n"),
        HEADER.replace("title", "") + LAYERS,
        HEADER.replace("title", "# 1 2 3 4") + LAYERS.replace(".", ","),
        HEADER.replace("title", "ISOTROPIC crust").replace("LINE09\n", "") + LAYERS,
        HEADER + "-" + LAYERS,
        "30 6.3 3.6 2.8\n0 8.1 4.5 3.3\n",
        "Vs;Vp;Rho;Thickness\n3,6;6,3;2,8;30\n4,5;8,1;3,3;\n",
        "z vp vs rho\n0 6.3 3.6 2.8\n30 8.1 4.5 3.3\n",
        "depth vp vs rho\n0 6.3 3.6 2.8\n30 6.3 3.6 2.8\n30 8.1 4.5 3.3\n",
        "# h(m) vp(m/s) vs(m/s) rho(kg/m^3)\n30000 6300 3600 2800\ninf 8100 4500 3300\n",
    ],
)
def test_same_model(read, text):
    model = read(text)
    assert_allclose([model.thickness, model.vp, model.vs, model.density], [[30, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3]])
    assert not model.spherical


def test_quality_and_its_inverse(read):
    model = read(HEADER.replace("FLAT", "SPHERICAL") + LAYERS)
    assert model.spherical
    assert_array_equal([model.qp, model.qs], [[500, 0], [200, 0]])


def test_reference_frequency(read):
    model = read(HEADER + "0 8.1 4.5 3.3 400 100 0.5 0 0 0.01\n")
    assert (model.vp[0], model.qp[0]) == (8.1, 400)
    assert model.vs[0] * (1 - math.log(100) / (math.pi * 100)) == pytest.approx(4.5)
    assert read(HEADER + "0 8.1 4.5 3.3 400 100 0.5 0 4 1\n").qp[0] == 200


def test_written_model(tmp_path):
    model = LayeredModel(
        [2, 30.125], [1.5, 6.3, 8.1], [0, 3.6, 4.5], [1.03, 2.8, 3.3], qs=[np.inf, 600, 80], spherical=True
    )
    write_model96(tmp_path / "m", model, "two\nlines")
    lines = (tmp_path / "m").read_text().splitlines()
    assert lines[:5] == ["MODEL.01", "two lines", "ISOTROPIC", "KGS", "SPHERICAL EARTH"]
    assert_array_equal(np.loadtxt(lines[12:])[1], [30.125, 6.3, 3.6, 2.8, 0, 600, 0, 0, 1, 1])
    assert_array_equal(read_model(tmp_path / "m").qs, [0, 600, 80])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("ISOTROPIC", "TRANSVERSE ISOTROPIC") + LAYERS, "line 3: transversely isotropic"),
        (HEADER.replace("KGS", "MKS") + LAYERS, "line 4: .* must be KGS"),
        (HEADER.replace("CONSTANT", "VARIABLE") + LAYERS, "line 7: gradients"),
        (HEADER, "no layers"),
        (HEADER[:30], "cut short"),
        (HEADER + LAYERS.replace("8.1", "8.l"), 'line 14: vp "8.l"'),
        (HEADER + LAYERS.replace("6.3 3.6", "3.6 6.3"), "line 13: .*swapped"),
        (HEADER + LAYERS[:-9], "line 14: 6 values"),
        (HEADER + LAYERS.replace("200", "nan"), "line 13: qs"),
        ("# m/s\n30 6300 3600 2.8\n0 8100 4500 3.3\n", "line 2: .*m/s"),
        ("0 6.3 3.6 2.8\n30 8.1 4.5 3.3\n", "looks like depth"),
        ("30 6.3 3.6\n0 8.1 4.5\n", "3 columns"),
        ("z vp vs rho\n5 6.3 3.6 2.8\n30 8.1 4.5 3.3\n", "line 2: the first depth is 5"),
        ("z vp vs rho\n0 6 3 2\n30 7 4 3\n20 8 4 3\n", "line 4: depth 20"),
        ("sta,h,vp,vs,rho\nA,0,8,4,3\nB,0,8,4,3\n", "2 stations"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=f"a.mod.*{message}"):
        read(text)


def test_real_files(data_dir):
    models = {path.stem: read_model(path) for path in data_dir.glob("formats/model96/*")}
    assert models["CUS"].qs[0] == pytest.approx(1 / 0.00387)
    assert models["tak135sph"].spherical and models["tak135sph"].vs[-1] == 0
    result = read_model(data_dir / "snu-korea/joint96-result/end.mod")
    assert result.vs.size == 83
    assert_allclose(result.vs[13:16], [3.67, 4.01, 4.44], atol=0.005)
    assert_array_equal(read_model(data_dir / "formats/bayhunter-synthetic/st3_mod.dat").thickness, [5, 23, 8, 0])
