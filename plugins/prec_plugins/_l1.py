"""The threshold that projects onto an ℓ1 ball."""

import numpy as np

from prec import Array


def ball_threshold(magnitudes: Array, radius: float, masses: Array | None = None) -> float:
    """The least t ≥ 0 for which Σ mass·(magnitude − t)₊ ≤ radius. The masses default to 1.

    This is Newton's method on that convex sum. It climbs to the root in finitely many steps, in
    practice about ten, and each step discards the magnitudes that it has passed.
    """
    kept = magnitudes.ravel()
    masses = None if masses is None else masses.ravel()
    threshold = 0.0
    while kept.size:
        total = kept.sum() if masses is None else (kept * masses).sum()
        mass = kept.size if masses is None else masses.sum()
        estimate = (float(total) - radius) / float(mass)
        if estimate <= threshold:
            break
        threshold = estimate
        above = np.flatnonzero(kept > threshold)
        kept, masses = kept[above], None if masses is None else masses[above]
    return threshold
