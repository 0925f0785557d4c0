import dataclasses
from typing import Literal

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import prec
from prec.registry.specs import build, format_spec, parse_spec


@attrs.frozen
class Part:
    size: float = 1.0
    count: int | None = 3
    flag: bool = False
    label: str = "x"
    mode: Literal["fast", "slow"] = "fast"
    some_values: tuple[float, ...] = ()


def made(spec):
    name, options = parse_spec(spec)
    return build(Part, name, options)


def test_values_take_their_fields_types():
    part = made(" part : size=2, count=1e3,flag=TRUE,label=7,mode=slow,some-values=[1, 2.5]")
    assert part == Part(2.0, 1000, True, "7", "slow", (1, 2.5))
    assert (type(part.size), type(part.count)) == (float, int)


@given(
    st.builds(
        Part,
        st.floats(allow_nan=False),
        st.none() | st.integers(-(10**20), 10**20),
        st.booleans(),
        some_values=st.lists(st.floats(allow_nan=False), max_size=4).map(tuple),
    )
)
def test_a_recorded_spec_builds_the_same_component(part):
    assert made(format_spec("part", part)) == part


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("part:size", "Cannot read 'size'"),
        ("part:size=", "Cannot read"),
        ("part:=1", "Cannot read"),
        ("part:size=1,", "Cannot read"),
        ("part:some_values=[1,2", "a list as key="),
        ("part:size=1,size=2", "given twice"),
        ("part:sise=1", "no option 'sise'. Its options are: size, count"),
        ("part:size=big", "part:size must be a number, not 'big'"),
        ("part:size=true", "must be a number"),
        ("part:size=none", "must be a number"),
        ("part:size=[1]", "must be a number"),
        ("part:size=nan", "must not be NaN"),
        ("part:size=" + "9" * 400, "too large"),
        ("part:count=1.5", "must be a whole number or none"),
        ("part:count=inf", "must be a whole number"),
        ("part:flag=1", "must be true or false"),
        ("part:mode=quick", "must be fast or slow"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_spec_says_what_is_wrong(spec, reason):
    with pytest.raises(prec.InputError, match=reason):
        made(spec)


def test_a_validator_s_error_is_an_input_error():
    cls = attrs.make_class("Positive", {"a": attrs.field(validator=attrs.validators.gt(0))})
    with pytest.raises(prec.InputError, match=r"Bad option for 'p': 'a' must be > 0"):
        build(cls, "p", {"a": -1})
    with pytest.raises(prec.InputError, match="Write p:a=VALUE"):
        build(cls, "p", {})


def test_a_dataclass_is_told_to_use_attrs():
    with pytest.raises(prec.InputError, match="fields of an attrs class"):
        build(dataclasses.make_dataclass("Plain", ["a"]), "p", {"a": 1})


@pytest.mark.parametrize(
    ("kind", "spec", "reason"),
    [
        ("penalty", "MCP", "Did you mean 'mcp'. The known ones are: l1, mcp, scad"),
        ("penalty", "", "known ones are"),
        ("penalty", "nobody/l1", "known ones are"),
        ("penalty", "spectral", "no penalty called 'spectral'"),
        ("penalty", 3, "must be a name"),
        ("penalty", prec.create("constraint", "none"), "must be a name"),
        ("penalties", "l1", "The kinds are: corrector"),
    ],
)
def test_an_unknown_name_lists_the_known_ones(kind, spec, reason):
    with pytest.raises(prec.InputError, match=reason):
        prec.create(kind, spec)
