"""Tasks for the parallel map, in a module that worker processes can import."""

import os
import threading
import time
import warnings
from pathlib import Path

from threadpoolctl import threadpool_info

import prec


def wait_for(condition):
    """The limit only keeps a broken run from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def scaled(factor, task):
    return factor * task


def place(*_):
    return os.getpid(), threading.get_ident()


def blas_threads(*_):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def warn(_, task):
    warnings.warn("from every task", prec.PrecWarning, stacklevel=1)
    if task == 2:
        warnings.warn("from one task", prec.ConvergenceWarning, stacklevel=1)


def refuse(_, task):
    if task == 1:
        raise prec.InputError("Task 1 is bad.")


def nested(workers, _):
    return {place(), *workers.map(place, None, range(3), "Inner", threads=True)}


def first_waits(signal, task):
    if task == 0:
        wait_for(Path(signal).exists)
    return task


def die(*_):
    os._exit(1)


def held(folder, task):
    """Say which process has the task, and finish once the test allows it."""
    Path(folder, f"{os.getpid()}.pid").touch()
    if task >= 2:
        wait_for(Path(folder, "go").exists)
    return task * task


def penalty_value(spec, task):
    return float(prec.create("penalty", spec).value(task, 1.0))


class Traveller:
    """Writes a line whenever it is packed or unpacked."""

    def __init__(self, log):
        self.log = log

    def __getstate__(self):
        self._note("packed")
        return vars(self)

    def __setstate__(self, state):
        vars(self).update(state)
        self._note("unpacked")

    def _note(self, event):
        with open(self.log, "a") as file:
            print(event, file=file)
