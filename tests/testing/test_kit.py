"""The kit's public surface, and that sound components pass it."""

import subprocess
import sys
import threading

import attrs
import numpy as np
import pytest

import prec
from minimal_parts import Attractive, ElasticNet, Floor, example
from prec.registry.catalogue import catalogue
from prec.testing import checks

MINIMAL = [example.LogSum, example.Trace, example.Winsorized, example.PlainADMM]
MINIMAL += [ElasticNet, ElasticNet(0.0), Attractive, Floor]
OPTIONS = ["mcp:a=0.5", "scad:a=40", "spectral:radius=0.5", "spectral:radius=1e5"]
OPTIONS += ["l1-ball:radius=3", "condition:kappa=1", "noise:variance=[0.1,0.2,0.3,0,0,0.1]"]


@pytest.mark.parametrize("check", checks("prec", *OPTIONS, *MINIMAL), ids=str)
def test_sound_components_pass(check):
    check()


def test_nothing_stands_for_every_component():
    checked = {(check.kind, check.spec.partition(":")[0]) for check in checks()}
    assert checked == {(entry.kind, entry.name) for entry in catalogue().entries}


def test_a_name_stands_for_each_kind_that_has_it():
    assert {check.kind for check in checks("auto")} == {"corrector", "solver"}


def test_examples_are_used_only_when_no_options_are_given():
    assert {c.spec for c in checks("ks")} == {"ks:tau=0.2", "ks:signal_variance=0.8"}
    assert {c.spec for c in checks("ks:tau=0.1")} == {"ks:tau=0.1"}


def test_capabilities_add_checks():
    l1, mcp, plain = ({c.name for c in checks(each)} for each in ("l1", "mcp", ElasticNet))
    assert l1 - mcp == {"is_linear"}
    assert mcp - plain == {"is_concave"}


@pytest.mark.parametrize("wrong", ["mpc", "mcp:b=1", "mcp:a=-1", 3, dict, None])
def test_what_is_no_component_is_refused(wrong):
    with pytest.raises(prec.InputError):
        checks(wrong)


def test_a_class_that_needs_options_fails_until_it_has_examples():
    @attrs.frozen
    class Needy(ElasticNet):
        alpha: float

    (check,) = checks(Needy)
    with pytest.raises(AssertionError, match=r"can_be_built.*'alpha'.*example_options"):
        check()
    Needy.example_options = ("alpha=0.3", "beta=1")
    names = {(check.spec, check.name) for check in checks(Needy)}
    assert ("Needy:alpha=0.3", "prox_is_the_minimiser") in names
    assert {spec for spec, name in names if name == "can_be_built"} == {"Needy:beta=1"}


def test_a_component_that_cannot_go_to_a_worker_fails():
    with pytest.raises(AssertionError, match=r"can_be_copied.*lock"):
        checks(ElasticNet(threading.Lock()))[0]()


def test_a_crash_is_located_in_the_component():
    class Crashes(Attractive):
        def project(self, matrix):
            return np.linalg.inv(0 * matrix)

    with pytest.raises(AssertionError, match=r"LinAlgError.*\nWhere: project, in .*test_kit.py"):
        checks(Crashes)[2]()


def test_the_kit_does_not_import_pytest():
    code = "import sys, prec.testing; sys.exit('pytest' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
