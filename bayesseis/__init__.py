"""Bayesian and linearised joint inversion of receiver functions and surface-wave dispersion."""

from typing import TYPE_CHECKING

from bayesseis._namespace import export as _export

if TYPE_CHECKING:
    from bayesseis import measure, tomography
    from bayesseis.density.job import invert_density
    from bayesseis.earth.model import LayeredModel
    from bayesseis.errors import InputError
    from bayesseis.forward.azimuthal import azimuthal_terms
    from bayesseis.forward.christoffel import pulse_splitting
    from bayesseis.forward.dispersion import dispersion
    from bayesseis.forward.gravity import prism_gravity
    from bayesseis.forward.mode_sum import seismogram
    from bayesseis.forward.modes import modes
    from bayesseis.forward.parker import interface_gravity, layer_gravity
    from bayesseis.forward.receiver_function import receiver_function
    from bayesseis.forward.sensitivity import dispersion_kernels
    from bayesseis.forward.splitting import apparent_splitting, splitting_intensity
    from bayesseis.io.models.layered import read_model
    from bayesseis.parameterisation.base import Parameterisation
    from bayesseis.report.comparison_figure import plot_comparison
    from bayesseis.report.gallery import plot_cell
    from bayesseis.report.maps import plot_map
    from bayesseis.report.page import write_report
    from bayesseis.report.province_figure import plot_clusters
    from bayesseis.report.section_figure import plot_section
    from bayesseis.report.site import open_site
    from bayesseis.results.comparison import compare
    from bayesseis.results.export.formats import export
    from bayesseis.results.opening import open_run
    from bayesseis.survey.invert import invert
    from bayesseis.survey.site import invert_site
    from bayesseis.targets.dispersion.given import DispersionCurve
    from bayesseis.targets.rf.given import ReceiverFunction
    from bayesseis.targets.target import Target

__version__ = "0.1.0"

__all__ = [
    "DispersionCurve",
    "InputError",
    "LayeredModel",
    "Parameterisation",
    "ReceiverFunction",
    "Target",
    "apparent_splitting",
    "azimuthal_terms",
    "compare",
    "dispersion",
    "dispersion_kernels",
    "export",
    "interface_gravity",
    "invert",
    "invert_density",
    "invert_site",
    "layer_gravity",
    "measure",
    "modes",
    "open_run",
    "open_site",
    "plot_cell",
    "plot_clusters",
    "plot_comparison",
    "plot_map",
    "plot_section",
    "prism_gravity",
    "pulse_splitting",
    "read_model",
    "receiver_function",
    "seismogram",
    "splitting_intensity",
    "tomography",
    "write_report",
]

_export(
    __name__,
    DispersionCurve="targets.dispersion.given",
    ReceiverFunction="targets.rf.given",
    Target="targets.target",
    Parameterisation="parameterisation.base",
    invert_site="survey.site",
    open_site="report.site",
    InputError="errors",
    LayeredModel="earth.model",
    apparent_splitting="forward.splitting",
    azimuthal_terms="forward.azimuthal",
    compare="results.comparison",
    dispersion="forward.dispersion",
    dispersion_kernels="forward.sensitivity",
    export="results.export.formats",
    interface_gravity="forward.parker",
    invert="survey.invert",
    invert_density="density.job",
    layer_gravity="forward.parker",
    measure="measure",
    modes="forward.modes",
    open_run="results.opening",
    plot_cell="report.gallery",
    plot_clusters="report.province_figure",
    plot_comparison="report.comparison_figure",
    plot_map="report.maps",
    plot_section="report.section_figure",
    prism_gravity="forward.gravity",
    pulse_splitting="forward.christoffel",
    read_model="io.models.layered",
    receiver_function="forward.receiver_function",
    seismogram="forward.mode_sum",
    splitting_intensity="forward.splitting",
    tomography="tomography",
    write_report="report.page",
)
