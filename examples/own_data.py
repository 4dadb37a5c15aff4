"""Add a data type: PmP travel times beside a dispersion curve. The data are synthetic, of a crust 38 km thick."""

import bayesseis as bs

OFFSETS = [60.0, 90.0, 120.0]  # km


def pmp_times(model):
    """Times of the reflection from the Moho, by the hyperbola of the crust's r.m.s. velocity."""
    # The Moho is where Vp passes 7.5 km/s. A ramp instead of a step gives the linear solution its derivatives.
    crust = model.thickness * ((7.9 - model.vp) / 0.8).clip(model.depth < 20, model.depth < 90)
    vertical = (crust / model.vp).sum()
    rms_squared = (crust * model.vp).sum() / vertical
    return [(4 * vertical**2 + offset**2 / rms_squared) ** 0.5 for offset in OFFSETS]


truth = bs.LayeredModel([18, 20, 0], [6.1, 6.65, 8.05], [3.5, 3.8, 4.48], [2.73, 2.87, 3.32], spherical=True)
periods = [6, 8, 10, 14, 18, 22, 28, 35, 45, 60]
curve = bs.DispersionCurve(periods, bs.dispersion(truth, periods).phase, sigma=0.02)
pmp = bs.Target.from_function(
    "pmp", pmp_times, observed=[15.35, 18.61, 22.38], sigma=0.1, axis=OFFSETS, axis_label="offset (km)", units="s"
)

site = bs.invert_site([curve, pmp], model={"kind": "smooth"}, prior={"moho": [25, 55]}, seed=1, name="PmP")
print(site)
print("The linear model predicts", [f"{time:.2f} s" for time in pmp_times(site.linear)])
site.plot("own_data.png")
