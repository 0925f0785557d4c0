import sys

import attrs
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

import prec
from output_cases import chains, gappy_frame, hostile_fit, plain_fit


def by_regression(values, mean, covariance):
    filled = values.copy()
    for row in filled:
        gaps = np.isnan(row)
        slopes = np.linalg.solve(covariance[~gaps][:, ~gaps], covariance[~gaps][:, gaps])
        row[gaps] = mean[gaps] + (row - mean)[~gaps] @ slopes
    return filled


@pytest.mark.parametrize("corrector", ["auto", "spearman"])
def test_imputation_is_the_regression_on_what_was_observed(corrector):
    fit = prec.fit(gappy_frame(), lam=0.05, corrector=corrector)
    values = gappy_frame(seed=1).to_numpy(copy=True)
    values[0] = np.nan
    values.flags.writeable = False
    filled, seen = fit.impute(values), ~np.isnan(values)
    covariance = fit.covariance * np.outer(fit.spread, fit.spread)
    assert_allclose(filled, by_regression(values, fit.location, covariance))
    assert_array_equal(filled[seen], values[seen])
    assert_array_equal(fit.impute(np.ma.masked_invalid(values)), filled)


def test_imputation_works_block_by_block():
    fit, values = chains(50_000, 2), np.ones((2, 50_000))
    values[0, 1] = values[1, -1] = np.nan
    assert_allclose(fit.impute(values)[np.isnan(values)], [0.4, 0.1])


def test_frames_are_matched_by_name_and_keep_their_other_columns():
    frame = gappy_frame(rows=30)
    expected = plain_fit().impute(frame.to_numpy())
    mixed = frame.iloc[:, ::-1].astype("Float64").assign(note="a").set_axis([7] * 30)
    before = mixed.copy()
    filled = plain_fit().impute(mixed)
    pd.testing.assert_frame_equal(mixed, before)
    assert list(filled) == list(mixed)
    pd.testing.assert_series_equal(filled.note, mixed.note)
    assert_allclose(filled[frame.columns].to_numpy(float), expected)
    polar = plain_fit().impute(pl.from_pandas(mixed))
    assert polar.columns == list(mixed)
    assert_allclose(polar.select(*frame.columns).to_numpy(), expected)
    assert_allclose(plain_fit().impute(pd.DataFrame(frame.to_numpy())), expected)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((2, 3)), "3 columns"),
        (np.full((1, 8), np.inf), "inf in row 1"),
        (gappy_frame().drop(columns="x3"), "no column 'x3'"),
        (gappy_frame().add_prefix("y"), "no column 'x0'"),
        (gappy_frame().iloc[:, [0, *range(8)]], "occurs twice"),
    ],
)
def test_data_that_do_not_suit_the_fit_are_refused(data, message):
    with pytest.raises(prec.InputError, match=message):
        plain_fit().impute(data)


def test_an_indefinite_estimate_imputes_nothing():
    method = attrs.evolve(plain_fit().method, guarantee="surrogate")
    precision = csr_array([[1.0, 2], [2, 1]])
    fit = attrs.evolve(chains(2, 2), precision_sparse=precision, method=method)
    with pytest.raises(prec.InputError, match="not positive definite"):
        fit.impute([[1, np.nan]])


@pytest.mark.parametrize("view", ["precision", "partial_correlation", "covariance", "corrected"])
def test_frames_are_labelled_copies(view):
    fit = plain_fit()
    frame = fit.to_frame(view)
    assert tuple(frame.index) == tuple(frame.columns) == fit.names
    assert_array_equal(frame, getattr(fit, view))
    assert not np.shares_memory(frame.to_numpy(), getattr(fit, view))


def test_the_frame_of_edges_has_its_columns_even_when_empty():
    assert list(plain_fit().to_frame("edges").itertuples(index=False)) == plain_fit().edges
    empty = chains(3, 1).to_frame("edges")
    assert (empty.shape, empty.precision.dtype) == ((0, 4), float)
    with pytest.raises(prec.InputError, match="partial_correlation"):
        plain_fit().to_frame("names")


def test_the_networkx_graph_has_every_node_and_signed_edges(monkeypatch):
    fit = plain_fit()
    graph = fit.to_networkx(groups=pd.Series({"x1": "a", "x2": None, "left out": "b"}))
    signed = nx.to_numpy_array(graph, weight="partial_correlation")
    assert_allclose(signed + np.eye(8), fit.partial_correlation)
    assert nx.get_node_attributes(graph, "group") == {"x1": "a"}
    assert list(nx.isolates(fit.to_networkx(threshold=99))) == list(fit.names)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"pip install.*\[plot\]"):
        fit.to_networkx()


def test_the_notebook_view_escapes_names():
    page = hostile_fit()._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert f"{hostile_fit().edges[0].partial_correlation:+.3f}" in page
    assert not any(text in page for text in ("<b>", "<img", "</script", "\x1b"))
