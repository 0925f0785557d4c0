"""Use an installed prec from an empty folder. The argument is "[all]" if it has every extra."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import prec


def run(*arguments, status=0):
    program = Path(sys.executable).with_name("prec")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == status, (arguments, done.returncode, done.stderr)
    return done


assert "site-packages" in Path(prec.__file__).parts, prec.__file__
assert Path(prec.__file__).with_name("py.typed").exists()

example = json.loads(run("fit", "--penalty", "mcp", "--constraint", "spectral", "--json").stdout)
assert example["converged"]
assert example["truth"]["f1"] > 0.7

# This size goes through the compiled solver.
run("simulate", "--n-variables", "80", "--observed", "0.8", "--out", "made")
run("fit", "made/data.csv", "--out", "result")
fit = prec.load("result")
assert fit.converged
np.testing.assert_allclose(fit.covariance @ fit.precision, np.eye(80), atol=1e-9)

if sys.argv[1:] == ["[all]"]:
    from prec.sklearn import SparsePrecision

    run("fit", "made/data.csv", "--lam", "0.3", "--plot", "network.png")
    assert Path("network.png").read_bytes().startswith(b"\x89PNG")
    run("report", "result")
    assert any("<script" in page.read_text("utf-8") for page in Path("result").glob("*.html"))
    assert SparsePrecision().fit(np.random.default_rng(0).normal(size=(50, 4))).precision_.any()
else:
    assert "pip install" in run("fit", "--plot", "network.png", status=2).stderr
print("The installed prec works.")
