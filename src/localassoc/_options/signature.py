"""Giving a function the keywords of a group of options."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin

from localassoc._options.option import Option, options_of
from localassoc._text import alternatives

P = ParamSpec("P")
R = TypeVar("R")


def takes(group: type) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Decorate a function whose last parameter is `**options: Unpack[group]`.

    The function gets a value for every option. Its signature lists them, an unknown keyword is a
    `TypeError`, and the line `{options}` in its docstring becomes their entries. An option that
    the function names as a parameter of its own, or documents itself, is left to it.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        hints = {name: get_args(hint)[0] for name, hint in group.__annotations__.items()}
        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=one.default, annotation=hints[name]
            )
            for name, one in options_of(group).items()
            if name not in signature.parameters
        ]
        full = signature.replace(parameters=[*own, *added])
        defaults = {parameter.name: parameter.default for parameter in added}

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> R:
            for name in keywords.keys() - full.parameters.keys():
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {name!r}"
                )
            return function(*arguments, **{**defaults, **keywords})

        doc = inspect.cleandoc(function.__doc__ or "")
        entries = [
            _entry(name, hints[name], option)
            for name, option in options_of(group).items()
            if not re.search(f"^{name} :", doc, re.MULTILINE)
        ]
        call.__doc__ = doc.replace("{options}", "\n".join(entries))
        call.__signature__ = full  # type: ignore[attr-defined]
        return call

    return decorate


def _entry(name: str, hint: Any, option: Option) -> str:
    """The option as numpydoc lists a parameter."""
    text = option.doc or option.help
    if option.choices:
        text = text.replace("{choices}", alternatives([f'"{one}"' for one in option.choices()]))
    default = "optional" if option.default is None else f"default {option.default!r}"
    lines = textwrap.wrap(text, 92, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([f"{name} : {_type_name(hint)}, {default}", *lines])


def _type_name(hint: Any) -> str:
    origin = get_origin(hint)
    if origin is Literal:
        return "{" + ", ".join(map(repr, get_args(hint))) + "}"
    if "Union" in str(origin):
        names = (_type_name(one) for one in get_args(hint) if one is not type(None))
        return " or ".join(dict.fromkeys(names))
    name: str = (origin or hint).__name__
    return {"Sequence": "list", "Mapping": "dict", "Any": "object", "PathLike": "path"}.get(
        name, name
    )
