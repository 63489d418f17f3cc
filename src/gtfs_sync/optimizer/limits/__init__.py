"""The limits on a plan. Every ``Limit`` that a module of this package defines is in force."""

import inspect
import pkgutil
from functools import cache
from importlib import import_module

from gtfs_sync.evaluation.standards import Standard, Versions
from gtfs_sync.optimizer.problem.problem import Limit
from gtfs_sync.optimizer.problem.standard_limits import StandardLimit


@cache
def every_kind() -> tuple[type[Limit], ...]:
    """Return the one list of limits, in the order of their modules' names."""
    modules = (import_module(f"{__name__}.{own.name}") for own in pkgutil.iter_modules(__path__))
    return tuple(
        kind
        for module in modules
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Limit)
        and kind.__module__ == module.__name__
        and not inspect.isabstract(kind)
    )


def standards_of_limits(versions: Versions) -> list[Standard]:
    """Return what each ``StandardLimit`` of that list measures between two versions of a night."""
    return [kind.measure(versions) for kind in every_kind() if issubclass(kind, StandardLimit)]
