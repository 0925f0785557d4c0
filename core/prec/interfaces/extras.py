"""Importing the libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType

from prec.interfaces.errors import InputError


class MissingExtraError(InputError, ImportError):
    """An optional library is not installed."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. Install the "
            f"extra 'prec[{extra}]': in prec's source folder, run: pip install \".[{extra}]\""
        ) from error
