"""The cells that a user should look at before trusting a run."""

from collections.abc import Mapping
from typing import Any

from bayesseis.targets.dataset import POOR_FIT

KINDS = {  # the gravest first
    "failed": "The inversion broke off, and there is no result. run.log has the details.",
    "pending": "Run the same command again to finish them.",
    "with unfitted arrivals": "The model misses a clear arrival of the receiver functions, so its Moho may be wrong.",
    "unconverged": "Their intervals cannot be trusted yet.",
    "poorly fitting": "No layered model explains a data set within its errors. Look at the fits.",
    "multimodal": "More than one Moho depth fits. Quote the modes, not the median.",
    "other warnings": "The result stands, with these reservations.",
}
# A summary keeps its warnings as text, those of earlier releases too.
_WORDS = {"times the noise": "with unfitted arrivals", "misfitted": "poorly fitting"}
_WORDS |= dict.fromkeys(("Moho depths fit", "fits about as well"), "multimodal")


def concerns(row: Mapping[str, Any]) -> dict[str, str]:
    """What is wrong with a row of the summary, by kind."""
    found: dict[str, list[str]] = {kind: [] for kind in KINDS}
    if row["status"] in found:
        found[row["status"]].append(row["reason"])
    elif row["status"] == "linear" and row["reason"]:
        found["other warnings"].append(row["reason"])
    for warning in filter(None, row["warnings"].split("; ")):
        found[next((kind for words, kind in _WORDS.items() if words in warning), "other warnings")].append(warning)
    if row.get("posterior_misfit", 0.0) > POOR_FIT and not found["poorly fitting"]:
        found["poorly fitting"].append(f"a data set is misfitted by {row['posterior_misfit']:.1f} times its errors")
    return {kind: "; ".join(details) for kind, details in found.items() if details}
