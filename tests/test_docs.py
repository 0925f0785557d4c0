"""The manual's examples run, and its commands use flags that exist."""

import re
import shlex
import sys
import types

import pytest

import surface
from pages import DOCS
from prec.registry.catalogue import catalogue

PAGES = [*sorted(DOCS.glob("*.md")), DOCS.parent / "README.md"]


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def having(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", having("python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(catalogue(), "entries", list(catalogue().entries))
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    for number, code in enumerate(blocks(page, "python"), start=1):
        exec(compile(code, f"{page.name}, block {number}", "exec"), vars(module))


def test_commands_use_flags_that_exist():
    known = {
        (*line.split()[:-1], flag)
        for line in surface.listing()
        if line.startswith("prec ")
        for flag in line.split()[-1].split("/")
    }
    used = set()
    for page in PAGES:
        text = "".join(blocks(page, "sh|console|bash")).replace("\\\n", " ")
        for line in re.findall(r"(?:^|bin/)(prec \w[^|#&\n]*)", text, re.M):
            words = shlex.split(line)
            command = words[:3] if words[1] == "plugins" and words[2:3] != ["--json"] else words[:2]
            used |= {("prec", words[1]), *((*command, w) for w in words if w.startswith("--"))}
    assert len(used) > 20
    assert not used - known
