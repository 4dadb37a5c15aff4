"""Any bytes give a result or an `InputError`. BAYESSEIS_FUZZ sets how many spoilt copies of each sample are tried."""

import os
import random
import re
from contextlib import suppress

import pytest
from readers import SAMPLES

from bayesseis import InputError
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.survey.load import load_survey

TRIALS = int(os.environ.get("BAYESSEIS_FUZZ", "150"))
ODD = [b"", b"0", b"-1", b"1", b"nan", b"inf", b"1e99", b"-1e99", b"1e-99", b"-999", b"9999", b"-12345", b"6371", b"90"]
ODD += [b'"', b"'", b",", b";", b"|", b"\t", b"\n", b"\r", b"#", b"%", b"<", b"[", b"(", b"{}", b"\0", b"\xff", b"x"]
ODD += ["²".encode(), "٣".encode(), b"9" * 400, b"lat", b"sigma", b"slowness", b"(m)", b"(%)", b"\xff\xff\xff\x7f"]


def spoilt(content, draw):
    for _ in range(draw.choice([1, 1, 2, 4])):
        lines, at, odd = content.split(b"\n"), draw.randrange(len(content) + 1), draw.choice(ODD)
        words, line = re.split(rb"([\s,=]+)", content), draw.randrange(len(lines))
        word, column = 2 * draw.randrange((len(words) + 1) // 2), draw.randrange(8)
        in_column = re.compile(rb"(?m)^((?:[^\s,]+[ \t,]+){%d})[-\d.]+" % column)
        content = draw.choice(
            [
                *[b"".join([*words[:word], odd, *words[word + 1 :]])] * 4,
                *[in_column.sub(lambda found, odd=odd: found[1] + odd, content)] * 2,
                content[:at],
                content[at:],
                content[:at] + odd + content[at + len(odd) :],
                content[:at] + draw.randbytes(4) + content[at + 4 :],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
                b"\n".join(draw.sample(lines, len(lines))),
                draw.randbytes(at),
            ]
        )
    return content


def as_bytes(sample):
    return sample.encode() if isinstance(sample, str) else sample


@pytest.mark.parametrize("read", SAMPLES, ids=lambda read: read.__name__)
def test_a_spoilt_file_is_read_or_refused(read):
    draw = random.Random(1)
    for sample in map(as_bytes, SAMPLES[read]):
        assert read(InputFile("a.txt", sample), Notes()) is not None
        for _ in range(TRIALS):
            with suppress(InputError):
                read(InputFile("a.txt", spoilt(sample, draw)), Notes())
    for sample in (sample for samples in SAMPLES.values() for sample in samples):  # given to the wrong reader
        with suppress(InputError):
            read(InputFile("a.txt", as_bytes(sample)), Notes())


def test_a_spoilt_configuration_is_read_or_refused(tmp_path):
    (tmp_path / "a.txt").write_text("10 3.2\n20 3.6\n")
    sample = b'seed = 1\n[prior]\nmoho = [20, 50]\n[[cell]]\nname = "A"\nlat = 35\nlon = -98\nwater_depth = 0\n'
    sample += (
        b'dispersion = [{ files = "a.txt", wave = "love", type = "phase", mode = 0 }]\n[noise]\nphase_floor = 0.01\n'
    )
    draw = random.Random(1)
    for content in [*(spoilt(sample, draw) for _ in range(TRIALS)), sample]:
        (tmp_path / "c.toml").write_bytes(content)
        survey = None
        with suppress(InputError):
            survey = load_survey(tmp_path / "c.toml")
    assert survey.cells[0].name == "A"
