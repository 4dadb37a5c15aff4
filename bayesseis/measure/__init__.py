"""Seismograms in, observations out: a function for each `bayesseis measure` command, and for `bayesseis envelopes`.

`files` is a Stream, a Trace, a path, a folder, a pattern, or a list of those with any Inventory and Catalog. The other
arguments are the command's flags, in its units: `--min-snr 5` is `min_snr=5`. Nothing is written without `out` or
`figures`, and no argument is changed. Notes and the reasons for skipping records go to standard error unless `quiet`,
and into the result's `attrs`. If nothing can be measured, `InputError` says why.
"""

from bayesseis._namespace import export as _export

_export(__name__)
