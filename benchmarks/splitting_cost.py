"""What real splitting costs alone, and what it adds to a station's receiver functions and dispersion."""

import tempfile
from dataclasses import replace

import _common

from bayesseis.inversion.solve import solve_cell
from bayesseis.survey.load import load_survey


def main():
    with tempfile.TemporaryDirectory() as folder:
        cells = {cell.name: cell for cell in load_survey(_common.example("anisotropy", folder)).cells}
    _common.warm_up()
    print(_common.machine())
    for name in ("BFO", "KEF"):
        _, seconds = _common.timed(solve_cell, cells[name], 1)
        print(f"{name}, {len(cells[name].data['splitting'])} measurements: {seconds:.1f} CPU s")
    # No station here has all three, so BFO's splitting, the largest set, is lent to those with the other two.
    lent = cells["BFO"].data["splitting"]
    joint = [
        replace(cell, observations=cell.observations + lent) for cell in map(_common.station, ("snu", "z16a", "h55a"))
    ]
    lean = replace(joint[2], name="H55A's dispersion", observations=joint[2].data["dispersion"] + lent)
    everything = replace(cells["Alps"], name="Alps, with splitting", observations=cells["Alps"].observations + lent)
    for cell in (*joint, lean, cells["Alps"], everything):
        without, both = (_common.timed(solve_cell, each, 1)[1] for each in (cell.isotropic(), cell))
        print(f"{cell.name}: {without:.1f} CPU s without azimuthal anisotropy, {both:.1f} with: {both / without:.2f}")


if __name__ == "__main__":
    main()
