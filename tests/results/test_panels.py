"""Plots in a user's own axes and figures."""

from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayesseis as bs
from bayesseis.cli.main import main


@pytest.fixture
def plots(grid, sampled):
    """Each with the name of one panel, and how many axes the whole has at least."""
    return [
        (partial(bs.plot_map, grid, "moho"), "error", 2),
        (partial(bs.plot_map, grid, "moho > 40"), "value", 2),
        (partial(bs.plot_section, grid, (36.5, -109.5), (36.5, -106.5)), "error", 3),
        (partial(bs.plot_clusters, grid, 2), "profiles", 4),
        (partial(bs.plot_comparison, bs.compare(grid)), "departure", 3),
        (partial(bs.plot_cell, sampled, "SYN"), "rf", 7),
    ]


def test_each_plot_draws_in_the_axes_or_the_figure_that_it_is_given(plots):
    for plot, name, count in plots:
        left, right = (figure := Figure(layout="constrained", figsize=(18, 8))).subfigures(1, 2)
        first, second = left.subplots(2)
        assert plot(ax=first) is first and plot(ax=second, panels=name) is second and len(left.axes) == 2
        assert plot(fig=right) is right and len(figure.axes) >= 2 + count
        assert first.has_data() and second.has_data()
        figure.draw_without_rendering()
        with pytest.raises(bs.InputError, match=f"choose among .*{name}"):
            plot(panels="nothing")


def test_ranges_of_depth_and_time(sampled, grid):
    figure = bs.plot_cell(sampled, "SYN", depths=(5, 50), times=(0, 12), panels=["profile", "rf"])
    profile, traces = figure.axes
    assert (profile.get_ylim(), traces.get_xlim()) == ((50, 5), (0, 12))
    assert "prior, 90 %" in profile.get_legend_handles_labels()[1]
    section = bs.plot_section(grid, (36.5, -109.5), (36.5, -106.5), depths=(10, 60), panels="value")
    assert section.axes[0].get_ylim() == (60, 10)
    with pytest.raises(bs.InputError, match="the lesser first"):
        bs.plot_cell(sampled, "SYN", depths=(50, 5))


@pytest.mark.parametrize(("sigma", "name"), [(0.02, "stated error"), (None, "assumed error")])
def test_errors_go_by_their_names(sigma, name):
    curve = bs.DispersionCurve([10, 20, 40], [3.2, 3.5, 3.9], sigma)
    site = bs.invert_site([curve], linear_only=True, progress=False, name="<b>")
    bars = dict(zip(*site.plot(panels="dispersion").axes[0].get_legend_handles_labels()[::-1], strict=True))
    half = np.ptp(bars[name].get_segments()[0][:, 1]) / 2
    assert half == pytest.approx(sigma or np.hypot(0.005 * 3.2, 0.005 * 3.2))  # the floor, and as much assumed
    assert "&lt;b&gt;: linear" in site._repr_html_()
    with pytest.raises(bs.InputError, match="not a SiteResult; to make a run of arrays"):
        bs.plot_cell(site, "<b>")


def test_the_inferred_error_is_the_scale_times_the_error_with_its_floor(sampled):
    cell, axes = sampled.cell("SYN"), bs.plot_cell(sampled, "SYN", panels="dispersion").axes[0]
    bars = next(each for each in axes.collections if each.get_label() == "inferred error")
    factors = np.ptp(np.array(bars.get_segments())[..., 1], axis=1) / 2 / cell["constant_data"]["rayleigh_phase_sigma"]
    scale = float(cell["posterior"]["noise_rayleigh_phase"].median())
    assert factors.to_numpy() == pytest.approx(1.14 * scale, rel=0.15)  # 68 % of Student's t lies within 1.14


def test_results_show_in_a_notebook_and_names_stay_text(stations):
    for result in (stations, bs.compare(stations)):
        assert "<b>rf" not in (page := result._repr_html_()) and "<script" not in page and "converge" in page


def test_a_command_writes_vector_figures_too(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESSEIS_FIGURES", "")
    (tmp_path / "c.csv").write_text("wave,type,period,velocity\nrayleigh,phase,10,3.2\nrayleigh,phase,40,3.9\n")
    (tmp_path / "s.toml").write_text('[[cell]]\nname = "A.1"\nlat = 1\nlon = 2\ndispersion = ["c.csv"]\n')
    assert (
        main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "o"), "--linear-only", "--figures-as", "pdf"])
        == 0
    )
    assert (tmp_path / "o/figures/A.1.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "o/figures/A.1.png").exists()
