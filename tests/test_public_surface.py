import re

import prec
import surface
from pages import DOCS

UPDATE = "run `PYTHONPATH=tests python -m surface`"


def test_nothing_public_has_gone_or_changed():
    promised = set(surface.LISTING.read_text("utf-8").splitlines())
    assert not promised - set(surface.listing())


def test_everything_public_is_listed():
    promised = set(surface.LISTING.read_text("utf-8").splitlines())
    assert not set(surface.listing()) - promised, UPDATE


def test_the_command_line_reference_is_current():
    assert surface.reference() in (DOCS / "cli.md").read_text("utf-8"), UPDATE


def test_the_python_reference_names_every_export():
    quoted = " ".join(re.findall(r"`([^`]+)`", (DOCS / "api.md").read_text("utf-8")))
    assert not set(prec.__all__) - set(re.findall(r"\w+", quoted))
