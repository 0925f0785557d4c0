"""Use the example plugin as a user would.

Run this with the Python of an environment that has prec, with the extra `plot`, and
docs/examples/prec-example-plugin installed. It works in a temporary folder.
"""

import contextlib
import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

DISTRIBUTION = "prec-example-plugin"
SPECS = {
    "corrector": "winsorized:share=0.1",
    "penalty": "log-sum:a=2.0",
    "constraint": "trace:mean=1.3",
    "solver": "plain-admm:rho=2.0",
}
PARTS = " ".join(f"--{kind} {spec}" for kind, spec in SPECS.items())
DATA = "simulated/data.csv"


def run(program, *arguments, status=0, **variables):
    environment = {k: v for k, v in os.environ.items() if k not in ("PREC_PLUGINS", "PYTHONPATH")}
    result = subprocess.run(
        [program, *arguments],
        capture_output=True,
        encoding="utf-8",
        env=environment | {"PYTHONUTF8": "1"} | variables,
    )
    assert result.returncode == status, f"{arguments}\n{result.stdout}\n{result.stderr}"
    return result


def prec(arguments, **options):
    program = shutil.which("prec", path=sysconfig.get_path("scripts"))
    return run(program, *shlex.split(arguments), **options)


def answer(arguments, **options):
    return json.loads(prec(f"{arguments} --json", **options).stdout)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def it_is_listed_and_passes_the_checks():
    listed = answer("plugins")
    assert listed["failures"] == []
    own = {c["kind"]: c["name"] for c in listed["components"] if c["distribution"] == DISTRIBUTION}
    assert own == {kind: spec.partition(":")[0] for kind, spec in SPECS.items()}
    report = prec(f"plugins check {DISTRIBUTION}").stdout
    assert all(name in report for name in own.values())


def its_options_reach_it_and_the_fit_is_drawn():
    fit = answer(f"fit {DATA} {PARTS} --lam 0.15 --no-standardize --out fit --plot graph.svg")
    assert fit["converged"]
    assert fit["bound_active"]
    diagonal = [float(row[f"V{k}"]) for k, row in enumerate(rows("fit/precision.csv"), start=1)]
    assert abs(np.mean(diagonal) - 1.3) < 1e-3
    assert "V8" in Path("graph.svg").read_text(encoding="utf-8")
    assert "Its options are: a" in prec(f"fit {DATA} --penalty log-sum:b=1", status=2).stderr
    assert "'a' must be > 0" in prec(f"fit {DATA} --penalty log-sum:a=-1", status=2).stderr


def each_part_works_with_built_in_ones():
    for kind in ("corrector", "penalty", "constraint"):
        fit = answer(f"fit {DATA} --{kind} {SPECS[kind]} --no-refit")
        assert fit["converged"]
        assert fit["n_edges"] >= 7
    for solver in ("auto", "plain-admm"):
        prec(f"fit {DATA} --lam 0.15 --radius 2 --tol 1e-7 --solver {solver} --out {solver}")
    theirs, ours = (
        {(e["source"], e["target"]): float(e["precision"]) for e in rows(f"{solver}/edges.csv")}
        for solver in ("plain-admm", "auto")
    )
    assert theirs.keys() == ours.keys()
    assert max(abs(theirs[pair] - ours[pair]) for pair in ours) < 1e-5
    refusal = prec(f"fit {DATA} --constraint trace --solver admm", status=2)
    assert "admm-general" in refusal.stderr


def workers_give_the_same_results():
    for jobs in (1, 2):
        prec(f"bootstrap {DATA} {PARTS} --lam 0.15 --n-resamples 6 --jobs {jobs} --out boot{jobs}")
    assert rows("boot1/bootstrap.csv") == rows("boot2/bootstrap.csv") != []
    parts = "--corrector winsorized --penalty log-sum --constraint trace --selector cv"
    one, two = (answer(f"fit {DATA} {parts} --jobs {jobs}") for jobs in (1, 2))
    assert one["converged"]
    assert one["selection"] == two["selection"]


def a_class_that_is_registered_in_a_script_reaches_the_workers():
    script = """
import os, attrs, prec
from prec.simulation import simulate
from prec_example_plugin import LogSum

@attrs.frozen
class Noting(LogSum):
    def derivative(self, x, lam):
        open(f"process-{os.getpid()}", "w").close()
        return LogSum.derivative(self, x, lam)

prec.register("noting", Noting)
data = simulate(n_variables=6, n_samples=80).data
prec.fit(data, lam=[0.9, 0.3, 0.1], penalty="noting:a=2", selector="cv", n_jobs=2)
"""
    run(sys.executable, "-c", script)
    assert len(list(Path().glob("process-*"))) > 1


def it_takes_part_in_a_study():
    method = " ".join(f"{kind}={spec}" for kind, spec in SPECS.items())
    prec(
        "study --out study --scenario 'small n_variables=8 observed=0.8' --lams 0.3,0.15 "
        f"--method 'example {method}' --method 'lasso penalty=l1' --seeds 2 --jobs 2"
    )
    own = [row for row in rows("study/study.csv") if row["method"] == "example"]
    assert len(own) == 4
    assert all(row["converged"].lower() == "true" and float(row["f1"]) > 0.5 for row in own)


def the_allow_list_decides_whether_it_loads():
    listed = answer("plugins", PREC_PLUGINS="prec")
    assert {component["distribution"] for component in listed["components"]} == {"prec"}
    command = f"fit {DATA} --lam 0.2 --penalty log-sum"
    assert "PREC_PLUGINS" in prec(command, status=2, PREC_PLUGINS="prec").stderr
    prec(command, PREC_PLUGINS=f"prec,{DISTRIBUTION}")


def a_saved_fit_credits_it_and_opens_without_it():
    fit = answer(f"fit {DATA} {PARTS} --lam 0.15 --out saved")
    script = """
import json, sys
sys.modules["prec_example_plugin"] = None  # Importing it now fails, as if it were uninstalled.
import attrs, prec
fit = prec.load("saved")
assert fit.corrected.shape == fit.covariance.shape
print(json.dumps([len(fit.edges), [attrs.astuple(part) for part in fit.method.components]]))
"""
    edges, parts = json.loads(run(sys.executable, "-W", "error", "-c", script).stdout)
    assert edges == fit["n_edges"] > 0
    assert parts == [
        [kind, spec, DISTRIBUTION, version(DISTRIBUTION)] for kind, spec in SPECS.items()
    ]


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        prec("simulate --out simulated --n-variables 8 --n-samples 300 --observed 0.85")
        for step in (
            it_is_listed_and_passes_the_checks,
            its_options_reach_it_and_the_fit_is_drawn,
            each_part_works_with_built_in_ones,
            workers_give_the_same_results,
            a_class_that_is_registered_in_a_script_reaches_the_workers,
            it_takes_part_in_a_study,
            the_allow_list_decides_whether_it_loads,
            a_saved_fit_credits_it_and_opens_without_it,
        ):
            step()
            print("ok ", step.__name__.replace("_", " "), flush=True)


if __name__ == "__main__":
    main()
