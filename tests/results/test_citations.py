"""A result lists the papers behind what it used, and no others."""

import pytest
import xarray as xr
from pinned import STORED

import bayesseis as bs


@pytest.mark.parametrize(
    ("folder", "cited", "not_cited"),
    [
        ("station", ["Foreman-Mackey", "Langston", "Herrmann", "Wittrick"], ["Silver", "Chai", "Green", "Minka"]),
        ("splitting", ["Silver", "Montagner"], ["Langston"]),
        ("grid", ["Chai", "Plouff", "Minka"], ["Silver"]),
        ("body", ["Brunsvik", "Paige"], ["Foreman-Mackey", "van der Lee"]),
        ("waveform", ["van der Lee"], ["Brunsvik"]),
        ("density", ["Zhang", "Parker"], ["Chai"]),
    ],
)
def test_of_a_folder(folder, cited, not_cited):
    authors = {text.partition(",")[0] for text in bs.citations(STORED / folder)["reference"]}
    assert authors >= set(cited) and not authors & set(not_cited)


def test_a_linear_site_used_no_sampler():
    site = bs.invert_site([bs.DispersionCurve([10, 20, 40], [3.2, 3.6, 3.9])], linear_only=True, progress=False)
    assert "LSQR" in (text := " ".join(bs.citations(site)["reference"])) and "emcee" not in text
    with pytest.raises(bs.InputError, match="not a result"):
        bs.citations(xr.Dataset())
