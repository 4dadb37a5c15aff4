"""The splitting that each station would measure on SKS through the model, by Christoffel's equation (section 2.2)."""

from functools import partial

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of, double_angle
from bayesseis.earth.geodesy import travelled
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.nodes import Nodes
from bayesseis.forward.christoffel import VPVS, pulse_splitting
from bayesseis.forward.teleseismic import STEP, leg_of
from bayesseis.jobs.job import Job
from bayesseis.tomography.body.inputs import BodyInputs
from bayesseis.tomography.body.published import SKS_SLOWNESS

_SECTOR = 30.0  # degrees of back-azimuth that one prediction stands for
_AT_ONCE = 100


def predicted_splitting(inputs: BodyInputs, anisotropy: Floats, axis: float, job: Job) -> pd.DataFrame:
    """For each station and sector from which it has a core phase; with none, from the two that would split most."""
    stations, arrivals = inputs.stations, inputs.arrivals
    core = arrivals[(arrivals["phase"] != "S") & ~arrivals["is_p"] & (arrivals["slowness"] > 0)]
    sectors = core.groupby(["site", core["back_azimuth"] % 360 // _SECTOR])
    rays = sectors.first()[["back_azimuth", "slowness"]].droplevel(1)
    bare = np.setdiff1d(stations.index, rays.index)
    diagonals = np.tile([axis + 45, axis + 135], bare.size) % 360
    usual = pd.DataFrame({"back_azimuth": diagonals, "slowness": SKS_SLOWNESS}, np.repeat(bare, 2))
    rays = stations[["station", "lat", "lon"]].join(pd.concat([rays, usual]))
    columns = rays[["lat", "lon", "back_azimuth", "slowness"]].to_numpy(float)
    parts = np.array_split(columns, 1 + len(columns) // _AT_ONCE)
    found = job.map("predicting splitting", partial(_measured, inputs.nodes, anisotropy, axis), parts)
    phi, dt = np.concatenate(found).T
    return rays.assign(phi=np.where(dt > 0, phi, np.nan), dt=dt)


def station_means(rays: pd.DataFrame, axis: float) -> pd.DataFrame:
    """Of the rays polarised well away from both axes, as the others are near nulls, whose delays mean little."""
    clear = np.abs(np.sin(2 * np.radians(rays["back_azimuth"] - axis))) >= 0.5
    cosine, sine = np.nan_to_num(double_angle(rays["phi"].to_numpy())) * rays["dt"].to_numpy()
    means = pd.DataFrame({"cosine": cosine, "sine": sine}, rays.index)[clear].groupby(level=0).mean()
    size = np.hypot(means["cosine"], means["sine"])
    phi = np.where(size > 0, axis_of(means["cosine"].to_numpy(), means["sine"].to_numpy()), np.nan)
    return pd.DataFrame({"phi_predicted": phi, "dt_predicted": size})


def _measured(nodes: Nodes, anisotropy: Floats, axis: float, rays: Floats) -> Floats:
    deepest, found = nodes.depth[anisotropy != 0].max(initial=0.0) + np.diff(nodes.depths).max(), []
    for lat, lon, back_azimuth, slowness in rays:
        leg = leg_of(slowness)
        depth, arc, sine, vs = leg[:, leg[0] <= deepest]
        strength = 0.01 * nodes.sample(anisotropy, *travelled(lat, lon, back_azimuth, np.degrees(arc)), depth)
        layers = LayeredModel(STEP * np.sqrt(1 - sine**2), VPVS * vs, vs, np.full(vs.size, 3.3))
        found.append(np.ravel(pulse_splitting(layers, axis, strength, [back_azimuth], slowness=slowness)))
    return np.array(found)
