"""Maps and mantle models from waves that cross a region, and tests of what a survey resolves."""

from bayesseis._namespace import export as _export

_export(__name__)
