"""A program written against the release's Python names runs, and gets the release's numbers."""

import inspect
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from pinned import HERE, INPUTS, SAID, STORED, arrays, assert_holds, uninked

import bayesseis as bs

INTERFACE = json.loads((HERE / "interface.json").read_text())
LAYERS = [2, 33, 150, 0], [4.2, 6.3, 8.1, 8.6], [2.4, 3.6, 4.5, 4.8], [2.4, 2.8, 3.3, 3.4], 600, 300
RELIEF = 30 + np.outer(np.sin(np.arange(6)), np.cos(np.arange(8)))
MODEL = object()  # stands for the model of LAYERS, which is not built on import
STRENGTH = [0, 0, 0.04]
# Every argument in the release's order, and the attributes of the result.
FORWARD = {
    "LayeredModel": ((*LAYERS, True), "thickness vp vs density qp qs spherical depth"),
    "read_model": ((INPUTS / "model.txt",), "thickness vp vs density depth"),
    "dispersion": ((MODEL, [8, 4], "love", 1), "period phase group"),
    "dispersion_kernels": ((MODEL, [8, 4], "love", 1, "group"), "thickness vp vs density"),
    "receiver_function": ((MODEL, np.arange(-2, 20, 0.5), 0.07, 1.5), ""),
    "apparent_splitting": (([60, 20], [0.6, 1.2], [10, 75], 10.0), ""),
    "splitting_intensity": (([60, 20], [0.6, 1.2], [10, 75], 10.0), ""),
    "pulse_splitting": ((MODEL, 30, STRENGTH, [0, 75], 20.0, 0.04, 10.0), ""),
    "azimuthal_terms": ((MODEL, 30, STRENGTH, [8, 12], 1), ""),
    "prism_gravity": (([[0, 0, 0], [5, 2, -1]], [[-1, 2, -3, 4, 1, 6]], [0.3]), ""),
    "interface_gravity": ((RELIEF, 10.0, 0.3, 2.0, "mirror"), ""),
    "layer_gravity": ((10.0, RELIEF, 0.1, (10.0, 12.0), 2.0, "periodic"), ""),
    "modes": (
        (MODEL, [10, 15], "rayleigh", 2, [0, 15]),
        (
            "period phase group attenuation vs_kernel vp_kernel moho_kernel depth horizontal vertical horizontal_slope "
            "vertical_slope"
        ),
    ),
    "seismogram": (
        (MODEL, range(200, 400, 4), [5e15, -4e16, 3.5e16, 2e16, -2e16, 2e16], 12, 1100, 258, "T", (0.01, 0.05), 2.0, 3),
        "",
    ),
}
# Of an array's largest value. Kernels are differences, and a pulse's splitting is found by a search.
TOLERANCE = {"dispersion_kernels": 1e-3, "pulse_splitting": 0.02}


def find(name):
    run = bs.open_run(STORED / "station")
    owner, _, member = name.rpartition(".")
    return getattr({"": lambda: bs, "run": lambda: run, "draws": lambda: run.draws("SYN")}[owner](), member)


def by_position(name, function, values):
    """Whatever the release took by position goes so."""
    signature = INTERFACE["signatures"][name]
    count = len(signature["positional"])
    return function(*values[:count], **dict(zip(signature["keyword"], values[count:], strict=True)))


def by_keyword(name, function, values):
    signature = INTERFACE["signatures"][name]
    return function(**dict(zip(signature["positional"] + signature["keyword"], values, strict=True)))


def forward(name, call):
    values, attributes = FORWARD[name]
    result = call(name, getattr(bs, name), [bs.LayeredModel(*LAYERS) if each is MODEL else each for each in values])
    if isinstance(result, tuple) and not attributes:
        return arrays(dict(enumerate(result)), name)
    return arrays({key: getattr(result, key) for key in attributes.split()} or result, name)


def test_every_name_is_exported():
    assert set(INTERFACE["names"]) <= set(bs.__all__)
    with pytest.raises(ValueError) as caught:
        bs.LayeredModel([1, 0], [6, 8], [3.5, -1], [2.7, 3.3])
    assert isinstance(caught.value, bs.InputError)


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_arguments_keep_their_places_and_defaults(name):
    old, new = INTERFACE["signatures"][name], inspect.signature(find(name))
    names = old["positional"] + old["keyword"]
    bound = new.bind(*old["positional"], **{key: key for key in old["keyword"]})
    assert dict(bound.arguments) == {key: key for key in names}
    least = new.bind(**{key: key for key in names if key not in old["defaults"]})
    least.apply_defaults()
    assert json.loads(json.dumps({key: least.arguments[key] for key in old["defaults"]})) == old["defaults"]


@pytest.mark.parametrize("call", [by_position, by_keyword])
@pytest.mark.parametrize("name", FORWARD)
def test_forward_operators_give_the_releases_numbers(name, call):
    found = forward(name, call)
    with np.load(SAID / "forward.npz") as said:
        for key, values in found.items():
            margin = TOLERANCE.get(name, 1e-4) * np.abs(said[key].astype(float)).max()
            np.testing.assert_allclose(values.astype(float), said[key], rtol=0, atol=margin, err_msg=key)


def test_a_run_is_read_with_every_argument(tmp_path):
    run, cell = by_position("open_run", bs.open_run, [STORED / "grid"]), "41.25N_12.75E"
    row = run.summary.set_index("cell").loc[cell]
    assert run.path == STORED / "grid"
    assert float(by_position("run.cell", run.cell, [cell]).posterior["moho"].median()) == pytest.approx(
        row["moho_median"]
    )
    derived = by_position("run.derive", run.derive, [lambda draws: 2 * draws["moho"], [cell]])
    assert derived["median"].tolist() == pytest.approx([2 * row["moho_median"]])
    assert by_position("run.probability", run.probability, ["moho > 20", cell])["probability"].tolist() == [1]
    assert sorted(by_position("run.cluster", run.cluster, [2, (10, 60)])["province"]) == [1, 1, 2]
    prior = by_position("run.draws", run.draws, [cell, True])
    assert prior["moho"].std() > 10 * row["moho_sd"]
    assert isinstance(by_position("draws.model", prior.model, [len(prior) - 1]), bs.LayeredModel)

    options = ["best", None, [cell], {"author_name": "A. Author"}, True]
    written = by_position("export", bs.export, [run, tmp_path / "m.nc", "emc", *options])
    assert ([path.name for path in written.files], written.cells) == (["m.nc", "m-maps.nc"], (cell,))
    assert not written.missing and all(isinstance(note, str) for note in written.notes)
    assert b"A. Author" in written.files[0].read_bytes()
    page = by_position("write_report", bs.write_report, [run, tmp_path / "page.html"])
    assert page == tmp_path / "page.html" and cell in page.read_text(encoding="utf-8")


def test_comparisons_and_figures_take_every_argument(tmp_path):
    run, quakes = bs.open_run(STORED / "grid"), tmp_path / "quakes.csv"
    quakes.write_text("latitude,longitude,depth,magnitude\n41.25,12.5,10,4\n")
    (tmp_path / "ears.csv").write_text("lat,lon,moho,error\n41.25,12.25,35,2\n41.25,12.75,50,9\n")
    comparison = by_position("compare", bs.compare, [run, tmp_path / "ears.csv", "theirs", 80.0, 5.0, True])
    assert comparison.cells["moho_other"].dropna().tolist() == [35]
    assert (comparison.name, comparison.run.path) == ("theirs", run.path)
    assert all(isinstance(note, str) for note in comparison.notes) and "theirs" in str(comparison)
    for name, values in {
        "plot_comparison": [comparison],
        "plot_cell": [run, "41.25N_12.25E"],
        "plot_clusters": [run, 2, (10, 60)],
        "plot_map": [run, "vs", 20.0, (3.0, 4.0), False],
        "plot_section": [run, (41.25, 12.1), (41.25, 12.9), "vs", 60.0, quakes, 30.0, (3.0, 4.8), False],
    }.items():
        figure = by_position(name, getattr(bs, name), values)
        assert isinstance(figure, Figure) and any(axes.has_data() for axes in figure.axes), name
    figure.savefig(tmp_path / "section.png", dpi=40)
    assert (tmp_path / "section.png").read_bytes().startswith(b"\x89PNG")


def test_invert_takes_every_argument(tmp_path):
    with uninked():
        run = by_position("invert", bs.invert, [INPUTS / "radial.toml", tmp_path / "out", True, 1, 30.0])
    assert run.path == tmp_path / "out"
    assert_holds(arrays(run.summary), arrays({"cell": ["LOVE"], "status": ["linear"], "lat": [41.5]}))
    assert run.summary["moho_linear"].item() == pytest.approx(38, abs=8)  # the truth; dispersion blurs it
