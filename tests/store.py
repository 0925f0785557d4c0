"""Finished results on disk, so that an interrupted run resumes."""

import hashlib
import json
import os
import time
from importlib.metadata import version
from pathlib import Path

import attrs


@attrs.frozen
class Store:
    """One JSON file for each call, keyed by the function, its arguments and prec's version."""

    folder: Path

    def call(self, function, *arguments):
        """The dictionary that `function(*arguments)` returns, with the CPU `seconds` it took."""
        key = f"{_VERSION} {function.__name__}{arguments!r}"
        path = self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"
        if path.exists():
            return json.loads(path.read_text("utf-8"))["result"]
        started = time.process_time()
        result = function(*arguments) | {"seconds": time.process_time() - started}
        self.folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps({"key": key, "result": result}), "utf-8")
        partial.replace(path)
        return result


_VERSION = version("prec")
