"""What the page is told of a study and of the option that it shows."""

from gtfs_sync.api.sample_city import sample_city
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import WEEKDAYS, counted
from gtfs_sync.report.overview import demand_cautions
from gtfs_sync.report.phrases import day_type_name
from gtfs_sync.report.text import day, describe_dates
from gtfs_sync.workbench.commands import apply_command, optimize_command
from gtfs_sync.workbench.fields import search_form, setup_form
from gtfs_sync.workbench.figures import on_time_figures
from gtfs_sync.workbench.open_night import Json, OpenNight
from gtfs_sync.workbench.study import Option, Study
from gtfs_sync.workbench.views import changed_routes, describe_change, route_list


def study_card(study: Study) -> Json:
    """Return what tells a study from the others, without loading it."""
    card: Json = {"name": study.name, "feed": study.feed.stem, "options": study.option_names()}
    try:
        settings = study.setup.settings
    except GtfsSyncError:  # opening it says what is wrong with its file
        return card | {"hours": study.path.name, "days": ""}
    return card | {"hours": str(settings.window), "days": _days(settings)}


def study_state(study: Study, night: OpenNight) -> Json:
    """Return what does not change with an edit: the routes, and what the figures assume."""
    loaded = night.loaded
    inputs, others = loaded.inputs, len(loaded.inputs.nights) - 1
    scope = f"Figures are for {day(loaded.date)}, which stands for "
    scope += f"{describe_dates(loaded.night.dates)}."
    if others:
        scope += (
            f" Changes are also made on {counted(others, 'other day type')}, wherever they can be;"
            " the report has those figures."
        )
    cautions = [text for text in demand_cautions(inputs, None) if "--demand" not in text]
    if inputs.demand_file == sample_city()[1].name:
        cautions.append("The sample city is made up, and its demand is synthetic.")
    return study_card(study) | {
        "stamp": study.stamp,
        "folder": str(study.path),
        "form": setup_form(night.setup),
        "routes": route_list(night),
        "dayType": day_type_name(loaded.night.dates or [loaded.date]),
        "otherDayTypes": others,
        "estimated": inputs.estimated,
        "notes": [scope, *cautions, "Crews are not scheduled."],
        "warnings": [*inputs.schedule.warnings, *inputs.night_warnings],
    }


def day_types(night: OpenNight) -> list[Json]:
    """Return every day type of the window, each with a date that chooses it."""
    nights = find_nights(night.loaded.inputs.schedule, night.setup.settings.window)
    return [
        {
            "date": str(own.date),
            "dates": list(map(str, own.dates)),
            "name": day_type_name(own.dates),
        }
        for own in nights
        if own.dates
    ]


def option_state(study: Study, night: OpenNight, option: Option) -> Json:
    """Return an option with its figures, or with the reason why it cannot be made."""
    history = study.history(option)
    state: Json = {
        "study": study.name,
        "stamp": study.stamp,
        "options": study.option_names(),
        "name": option.name,
        "version": option.version,
        "changes": [describe_change(night, text) for text in option.changes],
        "isEmpty": option.is_empty,
        "hasPlan": bool(option.plan_file),
        "canUndo": history.step(-1) is not None,
        "canRedo": history.step(1) is not None,
        "command": None if option.is_empty else apply_command(study, option),
        "search": search_form(study.search_setup.settings),
        "searchCommand": optimize_command(study, option),
    }
    try:
        view = night.view(option)
    except GtfsSyncError as error:
        return state | {"problem": str(error), "kinds": {}}
    return state | {"figures": on_time_figures(view), "kinds": changed_routes(night, view)}


def _days(settings: Settings) -> str:
    if settings.date:
        return f"dates like {day(settings.date)}"
    return ", ".join(WEEKDAYS[own] for own in sorted(settings.weekdays or ())) or "all dates"
