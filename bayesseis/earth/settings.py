"""The [earth] section."""

from bayesseis._section import Section


class EarthSettings(Section):
    """The physics of the inversions. Switch these off only to match synthetic data made without them."""

    spherical: bool = True
    attenuation: bool = True
