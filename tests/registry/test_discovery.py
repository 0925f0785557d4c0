# ruff: noqa: F811 (a fixture is imported, then named as a parameter)
import sys

import attrs
import numpy as np
import pytest

import prec
from fake_distributions import install, offering  # noqa: F401
from minimal_parts import ElasticNet
from prec.registry.catalogue import Provenance, catalogue

GAMMA = np.array([[1, 0.5], [0.5, 1]])
SCALED = offering("{'scaled': Scaled}")


def test_a_plugin_is_used_with_its_options_and_credited(install):
    install("Good_One", SCALED)
    fit = prec.fit_covariance(GAMMA, lam=0.1, penalty="scaled:factor=2", tol=1e-8)
    assert fit.covariance[0, 1] == pytest.approx(0.3)
    assert Provenance("penalty", "scaled:factor=2.0", "good-one", "2.1") in fit.method.components


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("import sys; sys.exit(3)", "SystemExit: 3"),
        (offering("1 / 0"), "ZeroDivisionError"),
        (offering("__import__('sys').exit()"), "SystemExit"),
        (offering("[Scaled]"), "must return {name: class}"),
        (offering("None"), "must return {name: class}"),
        (offering("{'x': Scaled()}"), "must be a subclass of prec.Penalty"),
        (offering("{'x': Scaled}", "prec_solvers"), "must be a subclass of prec.Solver"),
        (offering("{'x': prec.Penalty}"), "lacks derivative, prox, value, weak_convexity"),
        (offering("{'a:b': Scaled}"), "is no name"),
        (offering("{3: Scaled}"), "is no name"),
        (offering("{'x': Scaled}") + offering("{}", "prec_penaltys"), "unknown hook"),
        (offering("{'x': Scaled}") + offering("1 / 0", "prec_selectors"), "ZeroDivisionError"),
        ("@prec.hookimpl\ndef prec_penalties(config): ...", "config"),
        ("def prec_penalties(): return {'x': Scaled}", "marked with @prec.hookimpl"),
        (offering("{'x': Scaled}") + "def prec_solvers(): ...", "prec_solvers is not marked"),
    ],
)
def test_a_broken_plugin_is_reported_once_and_stops_nothing(install, source, reason):
    install("a-broken", source)
    install("z-good", SCALED)
    with pytest.warns(prec.PrecWarning, match="a-broken/main could not be loaded") as caught:
        assert prec.create("penalty", "scaled").factor == 1
    assert len(caught) == 1
    assert reason in str(caught[0].message)
    assert prec.fit_covariance(GAMMA, lam=0.1).converged
    with pytest.raises(prec.InputError, match=r"no penalty called 'x'.*a-broken/main"):
        prec.create("penalty", "x")


@pytest.mark.parametrize("text", ["[prec]\nno equals sign\n", "[prec]\nmain = not a module!\n"])
def test_damaged_entry_points_stop_nothing(install, text):
    install("damaged", SCALED, entry_points=text)
    install("unrelated", "", entry_points="[console_scripts]\nno equals sign\n")
    with pytest.warns(prec.PrecWarning, match="damaged"):
        prec.create("penalty", "l1")
    assert len(catalogue().failures) == 1


def test_a_plugin_without_metadata_still_loads(install):
    (install("nameless", SCALED) / "METADATA").unlink()
    assert catalogue().find("penalty", "scaled").distribution == "unknown"


def test_a_distribution_that_is_on_the_path_twice_loads_once(install):
    install("twice", SCALED, "1.0")
    install("twice", SCALED, "2.0")
    assert len(catalogue().matching("twice")) == 1


def test_one_distribution_cannot_offer_a_name_twice(install):
    source = "class Second:\n    prec_penalties = prec.hookimpl(lambda: {'scaled': Other})\n"
    source += "class Other(Scaled): ...\n" + SCALED
    install("dup", source, entry_points="[prec]\na = dup\nb = dup:Second\nc = dup\n")
    with pytest.warns(prec.PrecWarning, match="dup/b .* offers the penalty 'scaled' twice"):
        prec.create("penalty", "scaled")
    assert len(catalogue().failures) == 1


def test_a_plugin_can_use_the_built_ins_while_it_loads(install):
    install("a-wrapper", offering("{'my-mcp': type(MCP)}") + "MCP = prec.create('penalty', 'mcp')")
    assert prec.create("penalty", "my-mcp:a=2").weak_convexity == 0.5


def test_an_interrupted_discovery_starts_again(install, monkeypatch):
    install("slow", "import os\nif 'STOP' in os.environ: raise KeyboardInterrupt\n" + SCALED)
    monkeypatch.setenv("STOP", "1")
    with pytest.raises(KeyboardInterrupt):
        catalogue()
    monkeypatch.delenv("STOP")
    assert prec.create("penalty", "scaled").factor == 1


def test_a_clash_is_refused_until_the_distribution_is_named(install):
    install("rival-pkg", offering("{'l1': Scaled}"))
    with pytest.raises(prec.InputError, match="Write prec/l1 or rival-pkg/l1"):
        prec.fit_covariance(GAMMA, lam=0.1)
    assert isinstance(prec.create("penalty", "prec/l1"), prec.LinearPenalty)
    fit = prec.fit_covariance(GAMMA, lam=0.1, penalty="Rival_Pkg/l1:factor=3")
    assert "rival-pkg/l1:factor=3.0" in [part.spec for part in fit.method.components]
    assert prec.create("penalty", "mcp").a == 3


def test_entry_points_of_one_name_both_load(install):
    install("first", offering("{'one': Scaled}"))
    install("second", offering("{'two': Scaled}"))
    assert [catalogue().find("penalty", n).distribution for n in ("one", "two")] == [
        "first",
        "second",
    ]


def test_the_allow_list_keeps_others_from_being_imported(install, monkeypatch):
    install("wanted-one", SCALED)
    install("unwanted", offering("{'l1': Scaled, 'other': Scaled}"))
    monkeypatch.setenv("PREC_PLUGINS", " prec, Wanted_One ,")
    assert {entry.distribution for entry in catalogue().entries} == {"prec", "wanted-one"}
    assert "unwanted" not in sys.modules
    with pytest.raises(prec.InputError, match="PREC_PLUGINS limits them"):
        prec.create("penalty", "other")


def test_the_built_ins_are_a_plugin_like_any_other(install, monkeypatch):
    install("only", SCALED)
    monkeypatch.setenv("PREC_PLUGINS", "only")
    with pytest.raises(prec.InputError, match=r"known ones are: scaled\..*built-ins are in 'prec'"):
        prec.create("penalty", "l1")


@pytest.mark.usefixtures("install")
class TestRegister:
    def test_the_name_works_in_a_spec(self):
        prec.register("net", ElasticNet)
        fit = prec.fit_covariance(GAMMA, lam=0.1, penalty="net:alpha=1", tol=1e-8)
        assert fit.covariance[0, 1] == pytest.approx(0.4)
        assert Provenance("penalty", "net:alpha=1.0", "unpackaged", "") in fit.method.components

    def test_a_class_that_is_defined_again_replaces_itself(self):
        for default in (0.1, 0.2):

            @attrs.frozen
            class Net(ElasticNet):
                alpha: float = default

            prec.register("net", Net)
        assert prec.create("penalty", "net").alpha == 0.2

    def test_another_class_cannot_take_a_registered_name(self):
        prec.register("net", ElasticNet)
        with pytest.raises(prec.InputError, match="taken by ElasticNet"):
            prec.register("net", type("Other", (ElasticNet,), {}))

    @pytest.mark.parametrize(
        ("name", "cls", "reason"),
        [
            ("l1", ElasticNet, r"taken by L1 \(prec\)"),
            ("a b", ElasticNet, "is no name"),
            ("a/b", ElasticNet, "is no name"),
            ("net", ElasticNet(), "must be a subclass"),
            ("net", dict, "must be a subclass"),
            ("net", prec.Solver, "lacks solve"),
        ],
    )
    def test_refusals(self, name, cls, reason):
        with pytest.raises(prec.InputError, match=reason):
            prec.register(name, cls)
