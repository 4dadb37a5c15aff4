"""Add a parameterisation: three uniform layers. The data are synthetic, of the Earth `truth`."""

import bayesseis as bs


def three_layers(sediment, moho, vs_sediment, vs_crust, vs_mantle, vpvs):
    """Sediment and crust over a half-space of mantle."""
    vs = [vs_sediment, vs_crust, vs_mantle]
    vp = [2.0 * vs_sediment, vpvs * vs_crust, 1.8 * vs_mantle]
    return bs.LayeredModel([sediment, moho - sediment, 0], vp, vs, [0.77 + 0.32 * each for each in vp])


priors = {
    "sediment": [0.5, 6],
    "moho": [20, 55],
    "vs_sediment": [1.2, 3.0],
    "vs_crust": [3.1, 4.0],
    "vs_mantle": {"mean": 4.5, "sd": 0.15},
    "vpvs": [1.6, 1.95],
}
model = bs.Parameterisation.from_function("three_layers", three_layers, priors)

truth = three_layers(sediment=2.5, moho=36, vs_sediment=2.2, vs_crust=3.6, vs_mantle=4.45, vpvs=1.76)
periods, times = [4, 6, 8, 10, 14, 18, 22, 28, 35, 45, 60], [step / 10 for step in range(-50, 300)]
curve = bs.DispersionCurve(periods, bs.dispersion(truth, periods).phase, sigma=0.02)
trace = bs.ReceiverFunction(times, bs.receiver_function(truth, times, 0.06, 2.5), slowness=0.06, gauss=2.5)

site = bs.invert_site([curve, trace], model=model, seed=1, name="Three layers")
print(site)
site.plot("own_earth.png")
