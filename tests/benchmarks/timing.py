"""Timing."""

import time

import numpy as np


def timed(function, repeats=5, budget=10.0):
    """The median time of up to `repeats` calls, and the last result."""
    times = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def unit(matrix):
    """The time of one `numpy.linalg.eigh` of this matrix."""
    return timed(lambda: np.linalg.eigh(matrix), repeats=9, budget=3.0)[0]
