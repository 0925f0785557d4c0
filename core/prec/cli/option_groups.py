"""Sharing a group of options between commands."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

Command: TypeAlias = Callable[..., Any]


def option_group(
    parameter_name: str, builder: Callable[..., object]
) -> Callable[[Command], Command]:
    """A decorator that replaces one parameter of a command by the parameters of `builder`.

    typer sees the builder's parameters as options, and the command receives what the builder makes
    of them. The replaced parameter's annotation is never evaluated, so it may name a class that is
    imported only for type checking.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        if parameter_name not in signature.parameters:
            raise TypeError(f"{command.__name__} has no parameter '{parameter_name}'")
        options = [
            _evaluated(option, builder).replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for option in inspect.signature(builder).parameters.values()
        ]
        parameters: list[inspect.Parameter] = []
        for parameter in signature.parameters.values():
            if parameter.name == parameter_name:
                parameters += options
            else:
                parameters.append(_evaluated(parameter, command))

        @functools.wraps(command)
        def wrapper(*args: object, **kwargs: object) -> Any:
            given = {each.name: kwargs.pop(each.name) for each in options if each.name in kwargs}
            return command(*args, **kwargs, **{parameter_name: builder(**given)})

        wrapper.__dict__["__signature__"] = signature.replace(parameters=parameters)
        wrapper.__annotations__ = {
            each.name: each.annotation for each in parameters if each.annotation is not each.empty
        }
        return wrapper

    return decorate


def _evaluated(parameter: inspect.Parameter, command: Command) -> inspect.Parameter:
    """The parameter with a postponed annotation resolved, since typer leaves a set signature be."""
    if not isinstance(parameter.annotation, str):
        return parameter
    namespace = vars(sys.modules[command.__module__])
    try:
        return parameter.replace(annotation=eval(parameter.annotation, namespace))
    except (NameError, AttributeError):
        # It belongs to another group, whose decorator has yet to replace it.
        return parameter
