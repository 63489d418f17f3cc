"""The limits on a plan that a planner can lift, to see which of them costs riders most."""

import functools
from dataclasses import replace
from typing import Any

from gtfs_sync.model.settings import Settings

NONE, MORE_SEARCH, ALL = "none", "more search", "all of these"
"""The plan as asked for, a second search from it that lifts nothing, and one that lifts all."""

_WHOLE_DAY = 24 * 60
LIFTS: dict[str, dict[str, Any]] = {
    "gaps": {"gap_minutes": _WHOLE_DAY},
    "holding": {"holding_minutes": _WHOLE_DAY},
    "first and last bus": {"first_bus_minutes": _WHOLE_DAY, "last_bus_minutes": _WHOLE_DAY},
    "last connections": {"lost_connection_share": 1.0},
    "losers": {"loser_share": 1.0},
    "deadhead": {"deadhead_share": 1.0},
    "short pull-outs": {"short_pull_out_minutes": 0},
    "all standards": {"standards": False},
    "clock face": {"uneven": True},
    "pulses": {"move_pulses": True},
    "recovery time": {"recovery_share": 0.0},
    "bus-hours": {"extra_hours_share": 1.0},
    "running time": {"budget": "hours"},
    "kept blocks": {"keep_blocks": False},
    "your rules": {
        "lock": (),
        "routes": (),
        "connections": (),
        "hold_at": None,
        "never_hold_at": (),
        "max_changes": None,
    },
}
"""The settings that lift each limit, those under ``service`` among them."""


def lifting(settings: Settings, limit: str) -> Settings:
    """Return the settings with one of ``LIFTS``. They are equal if that limit is not in force."""
    if limit == ALL:
        return functools.reduce(lifting, LIFTS, settings)
    values = LIFTS.get(limit, {})
    if any(hasattr(settings.service, name) for name in values):
        service = replace(settings.service, **values)
        return replace(settings, service=service) if settings.standards else settings
    capped = settings.budget != "priced" and settings.hours is None
    if not capped and limit in ("bus-hours", "running time"):
        return settings
    if "routes" in values:  # an ignored route is no limit on the plan, but a part of the input
        values = values | {"routes": tuple(rule for rule in settings.routes if rule.ignored)}
    return replace(settings, **values)
