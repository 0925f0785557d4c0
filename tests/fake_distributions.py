"""Distributions as an installer would leave them, on a path that the test controls."""

import sys
import textwrap
from importlib import invalidate_caches

import pytest

from prec.registry import catalogue

PRELUDE = """
import attrs, numpy as np, prec

@attrs.frozen
class Scaled(prec.Penalty):
    '''ℓ1 times a [red]factor.'''
    factor: float = 1.0
    weak_convexity = property(lambda self: 0.0)
    def value(self, x, lam): return self.factor * lam * np.abs(x)
    def derivative(self, x, lam): return self.factor * lam + 0 * x
    def prox(self, x, lam, step):
        return np.sign(x) * np.maximum(np.abs(x) - step * self.factor * lam, 0)
"""


def offering(value, hook="prec_penalties"):
    """The source of a hook that returns this expression."""
    return f"@prec.hookimpl\ndef {hook}():\n    return {value}\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that installs a distribution, in a process whose catalogue is not yet filled."""
    site, modules = tmp_path / "site", []
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.delenv("PREC_PLUGINS", raising=False)
    catalogue._shared.cache_clear()

    def make(name, source, version="2.1", entry_points=None):
        module = name.lower().replace("-", "_")
        modules.append(module)
        (site / f"{module}.py").write_text(PRELUDE + textwrap.dedent(source), encoding="utf-8")
        info = site / f"{module}-{version}.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(entry_points or f"[prec]\nmain = {module}\n")
        invalidate_caches()
        return info

    yield make
    catalogue._shared.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)
