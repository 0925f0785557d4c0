"""The search for the λ at which each error is least."""

from reproduction.published import METRICS

STEPS_PER_HALVING = 6
GRID = tuple(round(2 ** (-step / STEPS_PER_HALVING), 4) for step in range(-3, 37))
NORMS = ("frobenius", "nuclear")


def bracket(errors_at, grid, start, metrics=METRICS):
    """Results on a run of a falling grid, widened from `start` until no metric is least at an end.

    Fits far below the best λ are the slow ones, and this never reaches them.
    """
    top = bottom = min(range(len(grid)), key=lambda index: abs(grid[index] - start))
    results = [errors_at(grid[top])]
    while True:
        # A tie goes to the dense end, so that the search leaves the plateau of empty graphs.
        best = {max(range(len(results)), key=lambda i: (-results[i][key], i)) for key in metrics}
        if 0 in best and top > 0:
            top -= 1
            results.insert(0, errors_at(grid[top]))
        elif len(results) - 1 in best and bottom < len(grid) - 1:
            bottom += 1
            results.append(errors_at(grid[bottom]))
        else:
            return results


def minima(results):
    """Each metric's own minimum."""
    return {key: min(result[key] for result in results) for key in METRICS}


def best_lam(results):
    """The λ with the least sum of the Frobenius and nuclear errors."""
    return min(results, key=lambda result: sum(result[key] for key in NORMS))["lam"]
