"""Anderson acceleration of a fixed-point iteration."""

import numpy as np

from prec import Array


class Anderson:
    """Combines the last few iterates so that their steps cancel as far as they can (type II).

    It has no safeguard of its own: the caller watches the steps, and calls `reset` if they grow
    or if the map changes.
    """

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._images = self._steps = np.empty((0, 0))
        self._gram = np.zeros((memory, memory))
        self.reset()

    def reset(self) -> None:
        """Forget the past."""
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def extrapolate(self, point: Array, step: Array) -> Array:
        """The next point, given that the plain iteration would go to `point + step`."""
        image = point + step
        last, self._last = self._last, (image.ravel().copy(), step.ravel().copy())
        if last is None or self._memory == 0:
            return image
        if self._steps.shape != (self._memory, step.size) or self._steps.dtype != step.dtype:
            self._images, self._steps = np.empty((2, self._memory, step.size), step.dtype)
        slot = self._count % self._memory
        self._count += 1
        used = min(self._count, self._memory)
        np.subtract(self._last[0], last[0], out=self._images[slot])
        np.subtract(self._last[1], last[1], out=self._steps[slot])
        steps = self._steps[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = steps @ steps[slot]
        gram = self._gram[:used, :used]
        damping = 100 * np.finfo(step.dtype).eps * np.diag(np.diagonal(gram))
        try:
            mix = np.linalg.solve(gram + damping, steps @ self._last[1])
        except np.linalg.LinAlgError:
            mix = np.full(used, np.nan)
        if not np.abs(mix).max() < 1e6:
            self.reset()
            return image
        image -= (mix.astype(step.dtype) @ self._images[:used]).reshape(image.shape)
        return image
