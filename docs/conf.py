"""The manual's settings for Sphinx. `make docs` builds it."""

import sys
from pathlib import Path

import bayesseis

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project, release, author = "bayesseis", bayesseis.__version__, "The bayesseis developers"
extensions = ["myst_nb", "sphinxcontrib.katex", "reference"]
exclude_patterns = ["reference/generated/*.inc"]

myst_enable_extensions = ["deflist", "dollarmath"]
smartquotes = False  # a quoted value must be copied as it is
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 900
nb_execution_raise_on_error = True
nb_merge_streams = True
nb_output_stderr = "remove"  # progress

html_theme, html_title = "furo", f"bayesseis {release}"
html_show_copyright = False
html_static_path = ["_static"]
python_maximum_signature_line_length = 90
# As MathML, equations need no fonts from the network, so the manual reads on a cluster too.
katex_options, katex_css_path = 'output: "mathml",', "manual.css"
