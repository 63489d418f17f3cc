"""How a setting is declared: as a dataclass field that is annotated with its ``Meaning``.

The class's docstring, the TOML reader, the starter file and the tables of docs/settings.md all
derive from the field. To add a setting, add the field, check its value in ``__post_init__``, and
run ``make settings-page``.
"""

import inspect
import re
import textwrap
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NamedTuple, TypeVar, get_args

Class = TypeVar("Class", bound=type)


@dataclass(frozen=True)
class Meaning:
    """The description of a setting. Texts are Markdown, with no final full stop.

    Attributes
    ----------
    summary
        A phrase with the unit, short enough for a comment in the starter file.
    detail
        Further sentences for the manual and the docstring.
    default
        The default in words, where its value does not explain itself.
    example
        The value that the starter file shows where the setting has none.
    flags
        The command-line options that override it, separated by commas.
    is_modes
        Whether it is a list of modes, for which a file may say ``"all"``.
    """

    summary: str
    detail: str = ""
    _: KW_ONLY
    default: str = ""
    example: object = None
    flags: str = ""
    is_modes: bool = False

    def __str__(self) -> str:
        return f"{self.summary}. {self.detail}" if self.detail else self.summary


class Key(NamedTuple):
    """One declared setting. ``default`` is ``MISSING`` if it is required or made by a factory."""

    type: Any
    meaning: Meaning
    default: object


def keys_of(group: Any) -> dict[str, Key]:
    """Return the settings that a dataclass declares, by name and in order."""
    keys = {}
    for field in fields(group):
        kind, meaning = get_args(field.type)
        keys[field.name] = Key(kind, meaning, field.default)
    return keys


def without_links(markdown: str) -> str:
    """Return Markdown with each link reduced to its text."""
    return re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", markdown)


def documented(group: Class) -> Class:
    """List a dataclass's settings in its docstring, and leave bare types in its signature."""
    lines = [inspect.cleandoc(group.__doc__ or ""), "", "Attributes", "----------"]
    for name, key in keys_of(group).items():
        default = key.meaning.default and f" Default: {key.meaning.default}."
        text = without_links(f"{key.meaning}.{default}").replace("`", "``")
        wrapped = textwrap.fill(text[0].upper() + text[1:], 88, break_on_hyphens=False)
        lines += [name, textwrap.indent(wrapped, "    ")]
        vars(group)["__init__"].__annotations__[name] = key.type
    group.__doc__ = "\n".join(lines)
    return group
