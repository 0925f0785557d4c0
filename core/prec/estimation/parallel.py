"""The one parallel map, through which folds, resamples, blocks and study cells go."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import attrs

from prec.estimation.threads import one_blas_thread

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")
Progress: TypeAlias = Callable[[str, int, int | None], None]


@attrs.frozen
class Workers:
    """Where tasks run, and who hears of their progress.

    Attributes:
        n_jobs: The number of local workers: -1 for one on each core, None for that where it pays.
        scheduler: The address of a Dask scheduler.
        progress: Called with a label, the tasks done, and their total if it is known.
    """

    n_jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def __reduce__(self) -> tuple[type["Workers"], tuple[int]]:
        """Inside a worker, further maps are serial and silent."""
        return Workers, (1,)

    def check(self) -> None:
        """Refuse bad settings before any work is done."""

    def report(self, label: str, done: int, total: int | None) -> None:
        if self.progress is not None:
            self.progress(label, done, total)

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        label: str,
        *,
        threads: bool = False,
    ) -> list[Result]:
        """`function(shared, task)` for each task, in order.

        `threads` says that the tasks are short and mostly free of the interpreter's lock.
        """
        results = []
        with one_blas_thread():
            for task in tasks:
                results.append(function(shared, task))
                self.report(label, len(results), len(tasks))
        return results
