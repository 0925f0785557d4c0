"""Writing files so that a failure leaves what was there before."""

import contextlib
import os
import secrets
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, TypeAlias

from prec.interfaces.errors import InputError

Content: TypeAlias = bytes | Callable[[BinaryIO], object]


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Refuse a folder that could not be created or written to. Nothing is left behind."""
    target = Path(folder).absolute()
    try:
        existing = next(path for path in (target, *target.parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(
                f"Cannot write to '{folder}': '{existing}' is not a folder. Choose another place."
            )
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise _refusal(folder, error) from error


def write_files(folder: str | os.PathLike[str], files: Mapping[str, Content]) -> None:
    """Write every file in full beside its target, and only then move them all into place."""
    check_writable(folder)
    target = Path(folder)
    staged: dict[Path, Path] = {}
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            if (target / name).is_dir():
                raise InputError(f"Cannot write '{target / name}': it is a folder. Move it away.")
            draft = target / f".{name}.{secrets.token_hex(6)}.part"
            staged[draft] = target / name
            with draft.open("xb") as file:
                file.write(content) if isinstance(content, bytes) else content(file)
                file.flush()
                os.fsync(file.fileno())
        with _uninterrupted():
            for draft, final in staged.items():
                draft.replace(final)
    except OSError as error:
        raise _refusal(folder, error) from error
    finally:
        for draft in staged:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_file(path: str | os.PathLike[str], content: Content) -> None:
    """Write one file atomically."""
    write_files(Path(path).parent, {Path(path).name: content})


def _refusal(folder: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(
        f"Cannot write to '{folder}': {error.strerror or error}. Free some space or choose "
        "another place."
    )


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and termination back, so that old and new files are never left mixed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)
