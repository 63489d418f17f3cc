"""A budget in hours: the most by which bus-hours may change."""

import re
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError

_FORM = re.compile(r"([+-]?(?:[0-9]{1,6}(?:\.[0-9]*)?|\.[0-9]+))(%|h|hours?|)")


class HoursBudget(NamedTuple):
    """So many hours a night, or with ``per_cent`` that part of the window's bus-hours."""

    amount: float
    per_cent: bool

    @classmethod
    def parse(cls, value: str | float) -> "HoursBudget":
        """Read ``"-8%"``, ``"+12"`` or a number of hours."""
        text = f"{value:f}" if isinstance(value, float) else str(value)
        match = _FORM.fullmatch("".join(text.lower().split()).replace("−", "-").replace("–", "-"))
        if not match:
            raise GtfsSyncError(
                "hours must be a share of today's bus-hours such as -8%, or a number of hours a "
                f"night such as +12, not {value!r}"
            )
        budget = cls(float(match[1]) + 0.0, match[2] == "%")
        if budget.per_cent and budget.amount <= -100:
            raise GtfsSyncError(f"hours cannot fall by {-budget.amount:g}%: no bus would be left")
        return budget

    def seconds(self, in_window: float) -> float:
        """Return the change that is allowed where buses are out so many seconds in the window."""
        return self.amount * (in_window / 100 if self.per_cent else 3600)

    def __str__(self) -> str:
        return f"{self.amount:+g}".replace("+0", "0", not self.amount) + "%" * self.per_cent
