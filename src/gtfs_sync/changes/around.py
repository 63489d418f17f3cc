"""Retiming the other routes around a planner's own plan.

The search takes the night with that plan for the published one, and its routes for locked. So every
limit holds against what the planner has chosen, and the budget is what that choice needs.
"""

from dataclasses import replace

import numpy as np

from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.model.plan import Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.solve import Task
from gtfs_sync.vehicles.usage import PAID_SECONDS, VehicleModel


class Around:
    """A night's search around the planner's plan ``kept``, which has its blocks.

    Attributes
    ----------
    task
        That search. The trips of its night that may move come first, in their published order.
    hours
        The bus-hours that the planner's plan adds.
    """

    def __init__(self, task: Task, kept: Plan) -> None:
        night, settings = task.night, task.settings
        self._night, self._kept, timetable = night, kept, kept.timetable(night)
        untouched = kept.untouched(night)
        self._source = untouched[night.timetable.starts_in(night.window)[untouched]].tolist()
        vehicles = VehicleModel(night, settings)
        today, then = vehicles.usage(), vehicles.usage(timetable)
        self.hours = float(then.matrix[-1, PAID_SECONDS] - today.matrix[-1, PAID_SECONDS]) / 3600
        self.task = task
        if kept == Plan():
            return
        if budget := settings.hours_budget:
            left = budget.seconds(today.seconds_in_window[-1]) / 3600 - self.hours
            settings = replace(settings, hours=str(HoursBudget(round(left, 3), per_cent=False)))
        elif settings.extra_hours_share == Settings.extra_hours_share:
            settings = replace(settings, extra_hours_share=0.0)
        routes = {night.network.route_of(own.line).key for own in kept.lines}
        locked = (route.id for route in night.network.routes if route.key in routes)
        blocks = night.network.blocks
        new_blocks = map(str, range(len(blocks), timetable.block.max(initial=0) + 1))
        order = np.argsort(~timetable.starts_in(night.window), kind="stable")
        changed = replace(
            night.with_timetable(timetable.take(order)),
            network=replace(night.network, blocks=(*blocks, *new_blocks)),
        )
        settings = replace(settings, lock=(*settings.lock, *locked))
        self.task = replace(task, night=changed, settings=settings, published=night)

    def combined(self, rest: Plan) -> Plan:
        """Return the plan for the published night that has the planner's and one of that search."""
        moved = dict(self._kept.reassigned)
        moved |= {self._source[trip]: block for trip, block in rest.reassigned}

        def as_published(trip: PlannedTrip) -> PlannedTrip:
            source = self._source[trip.source]
            inherits = trip.block is None and not trip.added
            return replace(trip, source=source, block=moved.get(source) if inherits else trip.block)

        lines = [replace(own, trips=tuple(map(as_published, own.trips))) for own in rest.lines]
        retimed, today = {own.line for own in lines}, self._night.timetable
        reassigned = tuple(
            (trip, block)
            for trip, block in sorted(moved.items())
            if today.line[trip] not in retimed and today.block[trip] != block
        )
        route = self._night.network.line_route
        every = sorted([*self._kept.lines, *lines], key=lambda own: (route[own.line], own.line))
        return Plan(tuple(every), reassigned)
