"""Command-line flags drawn from the fields of a settings dataclass."""

import argparse
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


def option(
    default: T,
    doc: str,
    *,
    parse: Callable[[str], Any] | None = None,
    choices: Sequence[str] | None = None,
    metavar: str | None = None,
    repeat: bool = False,
    flag: str | None = None,
) -> T:
    """A dataclass field that is also a flag.

    parse: turns the flag's text into a value; the default's type if not given.
    repeat: the flag may be given many times, and the field is a tuple of its values.
    flag: the flag's name, where it is not the field's.
    """
    metadata = {
        "doc": doc,
        "parse": parse or type(default),
        "choices": choices,
        "metavar": metavar,
        "repeat": repeat,
        "flag": flag,
    }
    return dataclasses.field(default=default, metadata=metadata)


def add_flags(parser: argparse.ArgumentParser, title: str, settings: type) -> None:
    """Add one flag for each field of `settings`."""
    group = parser.add_argument_group(title)
    for field in dataclasses.fields(settings):
        about = field.metadata
        flag = about["flag"] or "--" + field.name.replace("_", "-")
        doc = about["doc"].replace("%", "%%")
        if field.default is False:
            group.add_argument(flag, dest=field.name, action="store_true", help=doc)
            continue
        if field.default not in (None, ()):
            shown = ",".join(field.default) if isinstance(field.default, tuple) else field.default
            doc += f" (default: {shown})"
        group.add_argument(
            flag,
            dest=field.name,
            action="append" if about["repeat"] else "store",
            type=about["parse"],
            choices=about["choices"],
            metavar=about["metavar"],
            help=doc,
        )


def from_flags(arguments: argparse.Namespace, settings: type[T]) -> T:
    """Build `settings` from the flags that were given."""
    given = {}
    for field in dataclasses.fields(settings):  # type: ignore[arg-type]
        value = getattr(arguments, field.name)
        if value is not None:
            given[field.name] = tuple(value) if field.metadata["repeat"] else value
    return settings(**given)
