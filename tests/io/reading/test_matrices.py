import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from prec.interfaces.errors import InputError, PrecWarning
from prec.io.reading import (
    ReadOptions,
    read_array,
    read_covariance,
    read_groups,
    read_records,
    read_weights,
    read_zeros,
)

MATRIX = [[4, 1.5, -0.25], [1.5, 2, 0], [-0.25, 0, 3]]
NAMES = ("a", "b", "c")
NUMBERED = ("V1", "V2", "V3")
BARE = "4,1.5,-0.25\n1.5,2,0\n-0.25,0,3\n"
SIDE = "a,4,1.5,-0.25\nb,1.5,2,0\nc,-0.25,0,3\n"
COUNTED = "0,4,1.5,-0.25\n1,1.5,2,0\n2,-0.25,0,3\n"

FORMS = {
    "bare": (BARE, NUMBERED),
    "top": ("a,b,c\n" + BARE, NAMES),
    "side": (SIDE, NAMES),
    "both": (",a,b,c\n" + SIDE, NAMES),
    "corner": ("variable,a,b,c\n" + SIDE, NAMES),
    "R": ("a,b,c\n" + SIDE, NAMES),
    "title": ("Covariances\n\n,a,b,c\n" + SIDE + "\nNote: n = 50\n", NAMES),
    "rows in another order": (",a,b,c\nc,-0.25,0,3\na,4,1.5,-0.25\nb,1.5,2,0\n", NAMES),
    "pandas' numbers": (",0,1,2\n" + COUNTED, ("0", "1", "2")),
    "numbers on top": ("0,1,2\n" + BARE, ("0", "1", "2")),
    "numbered rows": (",a,b,c\n" + COUNTED, NAMES),
    "names that R rewrote": (",a.x,b,c\n" + SIDE.replace("a", "a x"), ("a x", "b", "c")),
    "lower": (",a,b,c\na,4,,\nb,1.5,2,\nc,-0.25,0,3\n", NAMES),
    "upper": (",a,b,c\na,4,1.5,-0.25\nb,,2,0\nc,,,3\n", NAMES),
    "bare lower": ("4,,\n1.5,2,\n-0.25,0,3\n", NUMBERED),
    "bare upper": ("4,1.5,-0.25\n,2,0\n,,3\n", NUMBERED),
    "ragged lower": ("4\n1.5 2\n-0.25 0 3\n", NUMBERED),
    "ragged lower, top": ("a,b,c\n4\n1.5,2\n-0.25,0,3\n", NAMES),
    "ragged lower, both": ("  a b c\na 4\nb 1.5 2\nc -0.25 0 3\n", NAMES),
    "ragged upper": ("4 1.5 -0.25\n    2 0\n      3\n", NUMBERED),
    "ragged upper, side": ("a 4 1.5 -0.25\nb 2 0\nc 3\n", NAMES),
    "decimal commas": ((",a,b,c\n" + SIDE).replace(",", ";").replace(".", ","), NAMES),
}


@pytest.mark.parametrize(("content", "names"), FORMS.values(), ids=FORMS)
def test_covariance_forms(saved, content, names):
    dataset = read_covariance(saved(content)).dataset
    assert dataset.names == names
    assert_array_equal(dataset.values, MATRIX)


@pytest.mark.parametrize("content", ["4\n", "a\n4\n", ",a\na,4\n"])
def test_one_variable(saved, content):
    assert_array_equal(read_covariance(saved(content)).dataset.values, [[4]])


@pytest.mark.parametrize(
    ("upper", "lower"),
    [("0.123", "0.124"), ("0.12", "0.1234"), ("1.23e-3", "1.24e-3"), ("0.3", "0.30000000000004")],
)
def test_rounding_is_averaged(saved, upper, lower):
    values = read_covariance(saved(f"1,{upper}\n{lower},1\n")).dataset.values
    assert values[0, 1] == values[1, 0] == pytest.approx((float(upper) + float(lower)) / 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,0.123\n0.126,1\n", "not symmetric"),
        ("a,b\n1,0.500\n0.510,1\n", "not symmetric"),
        ("a,b\n1,0.5\n0.4,1\n", "not symmetric"),
        ("a,b\n1e-8,5e-9\n1e-9,1e-8\n", "not symmetric"),
        ("a,b,c\n1,.5,.1234\n.504,1,.2345\n.1234,.2345,1\n", "'a' and 'b'"),
        ("a,b,c\n1,.21,.30\n.25,1,.10\n.30,.70,1\n", "worst pair is 'b' and 'c'"),
        ("a,b\n1,0\n0.5,1\n", "leave the other empty"),
        ("a,b,c\n1,,2\n,1,0\n2,0,5\n", "no value for 'b' with 'a'"),
        (",a,b\na,,0.5\nb,0.5,1\n", "variance of 'a'"),
        ("a,b\n1,inf\ninf,1\n", "line 2.*infinite"),
        ("a,b\n1,.5**\n.5,1\n", r"'\.5\*\*'"),
        ("a,b,c\n" + BARE + "1,2,3\n", "4 rows and 3 columns"),
        (",a,b,x\n" + SIDE, "'c' only among the rows"),
        ("a,b,a\n" + BARE, "repeated"),
    ],
)
def test_covariance_faults(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_covariance(saved(content))


def test_selection_applies_to_both_axes(saved):
    table = read_covariance(saved(SIDE), ReadOptions(exclude=["b"]))
    assert_array_equal(table.dataset.values, [[4, -0.25], [-0.25, 3]])
    assert table.left_out == (("b", "excluded"),)
    with pytest.raises(InputError, match="--log"):
        read_covariance(saved(SIDE), ReadOptions(log=True))


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\na,b,0.5\nc,a,inf\n",
        "a,b,0.5\nc,a,Inf\nb,a,0.5\n",
        "x;y;w\nb;a;0,5\na;c;inf\n",
        '"","from","to","weight"\n"1","a","b",0.5\n"2","a","c",Inf\n',
        ",c,a,b\nc,1,inf,1\na,inf,1,0.5\nb,1,0.5,1\n",
        ",c,z,a,b\nc,,,,\nz,7,,,\na,inf,7,,\nb,1,7,0.5,\n",
        "1,0.5,inf\n0.5,1,1\ninf,1,1\n",
    ],
)
def test_weights(saved, content):
    expected = [[1, 0.5, np.inf], [0.5, 1, 1], [np.inf, 1, 1]]
    assert_array_equal(read_weights(saved(content), NAMES), expected)


def test_an_edge_list_of_numeric_names(saved):
    weights = read_weights(saved("10,20,3\n30,40,0\n"), ["10", "20", "30", "40"])
    assert (weights[1, 0], weights[2, 3], weights[0, 2]) == (3, 0, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,1\nA,c,2\n", "Line 2.*'A'.*Did you mean 'a'"),
        ("a,b,1\nb,a,2\n", "Lines 1 and 2"),
        ("a,b,-1\n", "0 or more"),
        ("a,b,1\na,c,\n", "line 2"),
        ("a,b,high\na,c,1\n", "'high'"),
        ("a,a,1\n", "itself"),
        ("a,b\na,c\n", "source, target and weight"),
        (",a,b\na,1,2\nb,2,1\n", "no entry for 'c'"),
        ("1,2\n2,1\n", "for 2 variables"),
        ("1,2,1\n3,1,1\n1,1,1\n", "not symmetric"),
        ("1,inf,1\n3,1,1\n1,1,1\n", "not symmetric"),
    ],
)
def test_weight_faults(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_weights(saved(content), NAMES)


@pytest.mark.parametrize(
    "content",
    [
        "a,c\n",
        "source,target\nc,a\n",
        "first second\nc a\n",
        ",c,b,a\nc,0,0,1\nb,0,0,0\na,1,0,0\n",
        ",a,b,c\na,FALSE,FALSE,TRUE\nb,FALSE,FALSE,FALSE\nc,TRUE,FALSE,FALSE\n",
    ],
)
def test_zeros(saved, content):
    assert np.argwhere(read_zeros(saved(content), NAMES)).tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [(BARE, "neither 0 nor 1"), ("a,b,0\n", "two columns"), ("A,B\na,c", "'A'")],
)
def test_zero_faults(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_zeros(saved(content), NAMES)


@pytest.mark.parametrize(
    "content",
    [
        "variable,group\na,Big five\nb,2\n",
        "a;Big five\nb;2\n",
        "Groups\n\nitem\tscale\nb\t2\nc\t\na\tBig five\n",
        "group,variable\nBig five,a\n2,b\n",
    ],
)
def test_groups(saved, content):
    assert read_groups(saved(content), NAMES) == {"a": "Big five", "b": "2"}


def test_group_faults(saved):
    with pytest.raises(InputError, match="already in 'x'"):
        read_groups(saved("a,x\na,y\n"), NAMES)
    with pytest.raises(InputError, match="names none"):
        read_groups(saved("p,x\nq,y\n"), NAMES)
    with pytest.warns(PrecWarning, match="'c'.*'C'"):
        read_groups(saved("a,x\nb,y\nC,y\n"), NAMES)


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n2\n3\n",
        "0.5,2,3\n",
        "variance\n0.5\n2\n3\n",
        "c,a,b\n3,0.5,2\n",
        "c,3\na,0.5\nb,2\nz,9\n",
        "name;value\nc;3\na;0,5\nb;2\n",
        ",0\nc,3\na,0.5\nb,2\n",
        '"","x"\n"1",0.5\n"2",2\n"3",3\n',
    ],
)
def test_vectors(saved, content):
    assert read_array(saved(content), NAMES).tolist() == [0.5, 2, 3]


def test_arrays(saved):
    assert_allclose(read_array(saved(SIDE), ["c", "a"]), [[3, -0.25], [-0.25, 4]])
    assert_allclose(read_array(saved(SIDE)), MATRIX)
    assert read_array(saved("1,2\n3,4\n5,6\n")).tolist() == [[1, 2], [3, 4], [5, 6]]
    with pytest.raises(InputError, match=r"line 2.*missing"):
        read_array(saved("1\nNA\n3\n"))


def test_records_stay_text(saved):
    frame = read_records(saved('id;name;p\n007;"Muñoz; J";\n8;NA;0,5\n'.encode("utf-16")))
    assert frame.to_dict("list") == {
        "id": ["007", "8"],
        "name": ["Muñoz; J", "NA"],
        "p": ["", "0,5"],
    }


def test_records_keep_a_column_that_is_empty(saved):
    assert list(read_records(saved("a,b,c\n1,2,\n3,4,\n"))) == ["a", "b", "c"]
