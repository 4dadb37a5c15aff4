"""Each parser that is ours, as a call on a file, with small made-up files that it reads."""

import numpy as np

from bayesseis.io import ellipticity, h_kappa
from bayesseis.io.dispersion import curves, paths
from bayesseis.io.maps import description, dispersion, field
from bayesseis.io.models import layered, mantle, moho, published
from bayesseis.io.recordings import centroids, delays, earthquakes, poles_zeros, sac, stations
from bayesseis.io.rf import any_format, filters, trace
from bayesseis.io.splitting import measurements

BRANCH = {"wave": "rayleigh", "type": "phase"}


def read_curves(file, notes, **keys):
    options = curves.DispersionOptions(**BRANCH | keys)
    table = curves.cell_rows(curves.read_dispersion_table(file, options), options, "A", notes)
    found = curves.dispersion_curves(table, options, notes)
    curves.azimuthal_terms(table, options, notes)
    return found


def read_maps(file, notes, **keys):
    return dispersion.read_maps(file, description.MapOptions(**BRANCH | keys), notes, None)


def read_paths(file, notes):
    return [each for _, each in paths.read_paths(file, paths.PathOptions(**BRANCH), notes)]


def read_field(file, notes, quantity="gravity", **keys):
    return field.read_field(file, field.FieldOptions(**keys), quantity, notes)


def read_splits(file, notes, **keys):
    options = measurements.SplittingOptions(**keys)
    return measurements.measurements(measurements.read_splitting_table(file, options), options, notes, set())


def read_rf(file, notes, **keys):
    return [each.rf for each in any_format.read_rf(file, trace.RFOptions(**keys), "A", notes, matched=True)]


def read_stations(file, notes):
    stations.read_stations(file, None, None, found := stations.Stations(), notes)
    return found


def read_delays(file, notes):
    return delays.read_delays(file, delays.DelayOptions(), None, (), notes)


def read_hv(file, notes):
    options = ellipticity.EllipticityOptions()
    return ellipticity.ellipticity_curve(ellipticity.read_ellipticity_table(file, options), options, notes)


def read_hk(file, notes):
    options = h_kappa.HKappaOptions()
    return h_kappa.h_kappa_results(h_kappa.read_h_kappa_table(file, options), options, notes)


def read_model(file, notes):
    return layered.model_in(file, None, notes)


def read_published(file, notes):
    found = published.read_published(file, notes, None)
    return found, list(found.grid.columns) if found.grid else None


TIME = np.arange(-5, 20, 0.25)
PULSE = 0.6 * np.exp(-(TIME**2)) + 0.2 * np.exp(-((TIME - 4) ** 2))
SAC = sac.sac_content(sac.SacTrace(PULSE, {"delta": 0.25, "b": -5, "user0": 1, "user4": 0.06}, {"kuser0": "Rftn"}))


def _in_fives(values, form):
    return "".join("".join(format(value, form) for value in row) + "\n" for row in np.reshape(values, (-1, 5)))


ALPHANUMERIC = (
    _in_fives(np.frombuffer(SAC, "<f4", 70), "#15.7g")
    + _in_fives(np.frombuffer(SAC, "<i4", 40, 280), "10d")
    + "".join(SAC[at : at + 24].decode() + "\n" for at in range(440, 632, 24))
    + _in_fives(PULSE, "#15.7g")
)
GEOPSY = "# | Frequency (Hz) | Slowness (s/m) | Stddev (s/m) | Weight |\n0.2 0.0004 0.000016 1\n0.4 0.0005 0.00001 1\n"
ICGEM = (
    "modelname  X\nfunctional  gravity_anomaly\nunit  mgal\nheight_over_ell  4000.0 m\ngapvalue  777.0\n\n"
    "  longitude  latitude  gravity_anomaly\n  [deg.]  [deg.]  [mgal]\nend_of_head =====\n"
    "250.0 35.0 12.5\n251.0 35.0 777.0\n250.0 36.0 -3.0\n"
)
SHEBA = (
    "%  DATE TIME    EVLA    EVLO    STLA    STLO    EVDP    DIST     AZI     BAZ    FAST   DFAST    TLAG   DTLAG"
    "    SPOL   DSPOL    WBEG    WEND  STAT\n"
    "2011152 1200  -20.00  -70.00   42.80    6.20  100.00   95.00   45.00  245.00   20.00    4.00 1.10000 0.10000"
    "   65.00    0.50 1400.00 1420.00  % AAA\n"
)
_LOGGED = (
    "2011-06-0{} 12:00:00,AAA,42.8,6.2,9,-20,-70,100,95,6.5,9,{},{},9999,SKS,65,9,0.02,0.2,30,9,0.9,0.3,20,4,1.1,0.1,"
)
SPLITLAB_LOG = "".join(
    (_LOGGED.format(day, way, way) + f"30,20,0,0,65,10,0.9,{grade},1.000000e-01\n").replace(",", "\t")
    for day, way, grade in ((1, 245, "Good    "), (2, 200, "FairNull"))
)
SPLITLAB_1_2 = (
    "Date, Lat, Long, Backazimuth, -errPhiSC, PhiSC, +errPhiSC, -errdtSC, dtSC, +errdtSC, isNull?, Quality, "
    "Remark, \b\b\n"
    "01-Jan-2010, 10.0, 120.0, 245.0, 12.0, 20.0, 28.0, 0.9, 1.1, 1.3, No, good, \n"
    "02-Jan-2010, 15.0, 100.0, 200.0, 12.0, 20.0, 28.0, 3.0, 3.5, 4.0, Yes, good, \n"
)
SPLITLAB_1_9 = (
    "Date, Lat, Long, Backazimuth, PhiSC, errPhiSC, dtSC, errdtSC, Manual, AutoQuality, Remark\n"
    "01-Jun-2011 12:00:00, -20.0, -70.0, 245.0, 20.0, 4.0, 1.1, 0.1, Good    , 0.9, \n"
    "02-Jun-2011 12:00:00, -25.0, -75.0, 200.0, 16.5, 6.0, 3.8, 0.2, GoodNull, -0.9, \n"
)
SPLITRACER = (
    "date time lat lon depth mag dist baz cordeg phase phi delta err_phi_min err_phi_max err_dt_min "
    "err_dt_max category\n"
    "03-Feb-2012 04:10:11 -17.3 167.2 20.0 6.9 104.0 245.0 0.0 SKS 20.0 1.1 12.0 28.0 0.9 1.3 poor\n"
    "09-May-2013 11:20:05 -23.0 -177.1 170.0 7.4 96.0 200.0 0.0 SKS 20.0 2.0 0.0 0.0 0.0 0.0 null-measurement\n"
)
WHOLE_EARTH = "0 5.8 3.4 2.7\n35 6.5 3.8 2.9\n35 8 4.5 3.3\n2890 13.7 7.3 5.5\n2890 8 0 9.9\n"
WHOLE_EARTH += "5150 10 0 12\n5150 11 3.5 12.7\n6371 11.3 3.7 13\n"
_MODEL96 = "MODEL.01\nx\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\nH VP VS\n"
_MODEL96 += "35 6.3 3.6 2.8 600 300 0 0 1 1\n0 8 4.5 3.3 9999 9999 0 0 1 1\n"
_NODES = [(lat, lon, depth) for lat in (35, 36) for lon in (-98, -97) for depth in (0, 40, 90)]
_SOLUTION = (
    " PDE 2015 9 16 22 54 32.9 -31.57 -71.67 22.4 0.0 8.3 CHILE\nevent name: A\ntime shift: 50\nhalf duration: 30\n"
)
_SOLUTION += "latitude: -31\nlongitude: -72\ndepth: 17\n" + "".join(f"M{c}: 1e28\n" for c in centroids.COMPONENTS)
_TRACE = "time,amplitude\n" + "".join(f"{t},{a:.5f}\n" for t, a in zip(TIME, PULSE, strict=True))

SAMPLES = {
    read_curves: [
        GEOPSY,
        "period,velocity,sigma,cos2psi,sin2psi\n10,3.2,0.02,0.01,0.02\n20,3.6,0.02,0.01,0\n",
        "SURF96 R C X 0 10 3.2 0.02\nSURF96 R C X 0 20 3.6 0.02\n",
        '"period" "velocity"\n"1" 10 3.2\n"2" 20 3.6\n',
        "# Mode 0\n10 3.2\n20 3.6\n# Mode 1\n10 4.4\n",
    ],
    read_maps: ["lat,lon (deg W),period,velocity,sigma\n35,98,10,3.2,0.02\n36,98,10,3.3,0.02\n35,98,20,3.6,0.02\n"],
    read_paths: ["lat1,lon1,lat2,lon2,period,slowness\n35,-98,36,-95,10,0.31\n35,-98,38,-96,10,0.32\n"],
    read_field: [ICGEM, "lat,lon,height,bouguer_mgal\n35,-98,1000,12\n36,-98,1000,-20\n"],
    read_splits: [
        *(SHEBA, SPLITLAB_LOG, SPLITLAB_1_2, SPLITLAB_1_9, SPLITRACER),
        "baz,phi,dt,null,intensity\n10,40,1.2,false,-1\n50,,,true,0.2\n",
        "date baz filter phiSC dtSC\n2011.1 245 [0.02 0.2] 12<20<28 0.9<1.1<1.3\n",
    ],
    read_rf: [SAC, ALPHANUMERIC, _TRACE.replace("\n", ",1,0.06\n").replace("e,1,0.06", "e,gauss,slowness")],
    read_stations: ["station,lat,lon,elevation\nAAA,35,-98,350\nBBB,36,-97,410\n"],
    read_delays: ["station,lat,lon,event,baz,slowness,delay\nA,45,-122,e1,300,0.12,0.5\nB,46,-121,e1,301,0.12,-0.5\n"],
    read_hv: ["period,hv,sigma\n10,0.8,0.05\n20,0.75,0.05\n"],
    read_hk: ["station,lat,lon,thickness,thickness_sigma,vpvs,vp\nA,35,-98,40,2,1.75,6.3\nB,36,-97,42,2,1.8,6.3\n"],
    read_model: [_MODEL96, WHOLE_EARTH, "depth vp vs rho qs\n0 6 3.5 2.7 300\n35 8 4.5 3.3 9999\n"],
    read_published: ["lat lon depth vs\n" + "".join(f"{a} {b} {z} {3.5 + z / 90}\n" for a, b, z in _NODES)],
    moho.read_moho: ["lat,lon,moho,error,vpvs\n35,-98,40 km,2,1.75\n36,-97,42,2,1.8\n"],
    earthquakes.read_earthquakes: ["lat,lon,depth,mag\n35,-98,5,3.1\n36,-97,8,2.5\n"],
    (lambda file, _: poles_zeros.read_poles_and_zeros(file)): [
        (
            "* STATION : AAA\n* CHANNEL : BHZ\n* START : 2010-01-01T00:00:00\n* LATITUDE : 35\n* LONGITUDE : -98\n"
            "* DIP : 0\n* AZIMUTH : 0\nZEROS 3\n-15 0\nPOLES 2\n-0.037 0.037\n-0.037 -0.037\nCONSTANT 2e9\n"
        )
    ],
    centroids.read_centroids: [_SOLUTION],
    (lambda file, notes: mantle.read_mantle(file, 100, notes)): [
        "lat lon depth dvp dvs\n" + "".join(f"{a} {b} {z} 1 2\n" for a, b, z in _NODES)
    ],
    (lambda file, _: filters.read_pulse(file, None)): [_TRACE],
}
