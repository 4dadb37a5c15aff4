"""The validation page and the scripts behind it stay in step."""

import re

from benchmarks.__main__ import PAGE, QUICK, Check
from benchmarks._common import ROOT


def test_every_script_has_a_claim_and_every_claim_a_script():
    scripts = {f"{p.parent.name}.{p.stem}" for p in ROOT.glob("benchmarks/*/*.py") if p.parent.name != "support"}
    assert set(re.findall(r"\| `(\w+\.\w+)[ `]", PAGE.read_text(encoding="utf-8"))) == scripts


def test_each_quick_figure_stands_once_on_the_page():
    for check in (check for checks in QUICK.values() for check in checks):
        assert len(re.findall(check.stated, PAGE.read_text(encoding="utf-8"))) == 1, check.what


def test_a_claim_fails_if_its_figure_is_worse_or_missing():
    check = Check("speed", r"is (\d+) times", r"(\d+) x", min, 0.1)
    assert [check.judge("is 80 times", out)[0] for out in ("75 x 90 x", "70 x 90 x", "")] == [True, False, False]
