"""What the page can ask for: each action takes the request's fields and returns JSON."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gtfs_sync.api.sample_city import sample_city
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.settings import Settings
from gtfs_sync.workbench import figures, views
from gtfs_sync.workbench.commands import DOWNLOADS, apply_command, download_name, suggest_command
from gtfs_sync.workbench.fields import Fields, require_size, search_values, setup_form, with_form
from gtfs_sync.workbench.open_night import Json, OpenNight
from gtfs_sync.workbench.setups import Setup
from gtfs_sync.workbench.state import day_types, option_state, study_card, study_state
from gtfs_sync.workbench.study import Option, Study
from gtfs_sync.workbench.workbench import Workbench

Action = Callable[[Workbench, Fields], Json]
ACTIONS: dict[str, Action] = {}
_SAMPLE_FRIDAY = datetime.date(2027, 4, 9)


def _action(function: Action) -> Action:
    ACTIONS[function.__name__.replace("_", "-")] = function
    return function


@_action
def home(bench: Workbench, fields: Fields) -> Json:
    """List the saved work."""
    return {
        "folder": str(bench.folder.path),
        "workingFolder": str(Path.cwd()),
        "given": bench.given and bench.given.name,
        "studies": [study_card(own) for own in bench.folder.studies()],
        "form": setup_form(bench.defaults),
    }


@_action
def sample(bench: Workbench, fields: Fields) -> Json:
    """Open the sample city with its synthetic demand, or go on with it."""
    source, riders = sample_city()
    feed = bench.folder.add_feed(source)
    if saved := [own for own in bench.folder.studies() if own.feed == feed]:
        return {"study": saved[0].name}
    demand = DemandSource(bench.folder.add_demand(feed, riders))
    return {"study": bench.set_up(feed, Setup(Settings(date=_SAMPLE_FRIDAY), demand)).name}


@_action
def choices(bench: Workbench, fields: Fields) -> Json:
    """List a feed's demand files, and the day types of any study of it."""
    files = bench.folder.demand_files(bench.folder.feed(fields.text("feed")))
    known = day_types(_open(bench, fields)[1]) if fields.text("study") else []
    return {"demandFiles": list(files), "dayTypes": known}


@_action
def set_up(bench: Workbench, fields: Fields) -> Json:
    """Open a feed for some hours and days. The changes of the option at hand come along."""
    feed = bench.folder.feed(fields.text("feed"))
    old = bench.folder.study(fields.text("study")) if fields.text("study") else None
    option = old.option(fields.text("option")) if old else None
    base, files = old.setup if old else bench.defaults, bench.folder.demand_files(feed)
    study = bench.set_up(feed, with_form(base, fields, bench.feed(feed), files))
    if option is None or option.is_empty or study is old:
        return {"study": study.name, "option": option.name if option and study is old else None}
    stays = f"{option.name} is still saved under the hours and days that it was made for"
    if option.plan_file:
        return {"study": study.name, "notice": f"{stays}: a search's plan holds only for those."}
    try:
        return {"study": study.name, "option": bench.carry(option.changes, study).name}
    except GtfsSyncError as error:
        return {"study": study.name, "notice": f"{stays}. Here, {error}"}


@_action
def study(bench: Workbench, fields: Fields) -> Json:
    """Describe a study."""
    return study_state(*_open(bench, fields))


@_action
def option(bench: Workbench, fields: Fields) -> Json:
    """Describe an option, or else the one that was last worked on."""
    (study, night), name = _open(bench, fields), fields.text("option")
    with study.editing:
        found = study.option(name) if name in study.option_names() else study.latest_option()
        return option_state(study, night, found)


@_action
def edit(bench: Workbench, fields: Fields) -> Json:
    """Add or remove a change. One that cannot be made leaves the option as it was."""
    (study, night), add = _open(bench, fields), fields.text("add")
    with study.editing:
        old = _current(study, fields)
        new = replace(old, changes=night.edited(old, add, fields.text("remove")))
        try:
            night.view(new)
        except GtfsSyncError:
            if add or _can_be_made(night, old):  # else it is being mended, a change at a time
                raise
        study.change(old, new.changes)
        replaced = [text for text in old.changes if text not in new.changes] if add else []
        return option_state(study, night, new) | {"replaced": replaced}


@_action
def step(bench: Workbench, fields: Fields) -> Json:
    """Undo an edit, or redo it."""
    (study, night), by = _open(bench, fields), 1 if fields.values.get("forward") else -1
    with study.editing:
        old = _current(study, fields)
        if (changes := study.history(old).step(by)) is not None:
            study.change(old, changes, by)
        return option_state(study, night, study.option(old.name))


@_action
def new_option(bench: Workbench, fields: Fields) -> Json:
    """Start an option from the published timetable, or as a copy of another."""
    study, night = _open(bench, fields)
    with study.editing:
        model = study.option(fields.text("copy")) if fields.text("copy") else Option("", ())
        return option_state(study, night, study.create("Option", model.changes, model.plan_content))


@_action
def rename_option(bench: Workbench, fields: Fields) -> Json:
    """Give an option another name."""
    study, night = _open(bench, fields)
    with study.editing:
        return option_state(study, night, study.rename(_current(study, fields), fields.text("to")))


@_action
def delete_option(bench: Workbench, fields: Fields) -> Json:
    """Delete an option, and describe the one that was last worked on."""
    study, night = _open(bench, fields)
    with study.editing:
        study.delete(_current(study, fields))
        return option_state(study, night, study.latest_option())


@_action
def expected(bench: Workbench, fields: Fields) -> Json:
    """Give an option's figures with delays, and those on time beside them."""
    study, night, option = _shown(bench, fields)
    return _about(study, option) | {
        "changes": option.changes,
        "figures": figures.on_time_figures(night.view(option)),
        "expected": None if option.is_empty else night.simulated(option, figures.expected_figures),
    }


@_action
def network_map(bench: Workbench, fields: Fields) -> Json:
    """Give the paths of the routes."""
    return views.network_map(_open(bench, fields)[1])


@_action
def timetables(bench: Workbench, fields: Fields) -> Json:
    """Give a route's timetables under an option."""
    (study, night, option), called = _shown(bench, fields), fields.text("route")
    if not (routes := [own for own in night.today.routes if own.called == called]):
        raise GtfsSyncError(f"no route in these hours is called {called!r}")
    lines = views.timetables(night, night.view(option), routes[0])
    return _about(study, option) | {"route": called, "lines": lines}


@_action
def hubs(bench: Workbench, fields: Fields) -> Json:
    """Give the hubs under an option, and the connections at one."""
    study, night, option = _shown(bench, fields)
    found = views.hub_connections(night, night.view(option), fields.text("hub"))
    return _about(study, option) | found


@_action
def suggestions(bench: Workbench, fields: Fields) -> Json:
    """Rank single changes to the published timetable."""
    study, night = _open(bench, fields)
    found = night.suggestions(study.search_setup.settings.lock)
    described = [views.describe_suggestion(own, found.settings) for own in found.suggestions]
    return {"suggestions": described, "command": suggest_command(study)}


@_action
def search_settings(bench: Workbench, fields: Fields) -> Json:
    """Save the locks and the budget."""
    study, night, option = _shown(bench, fields)
    with study.editing:
        study.set_search(**search_values(fields))
        return option_state(study, night, option)


@_action
def start_search(bench: Workbench, fields: Fields) -> Json:
    """Search around an option."""
    study = bench.folder.study(fields.text("study"))
    return bench.start_search(study, _current(study, fields)).status()


@_action
def search_status(bench: Workbench, fields: Fields) -> Json:
    """Say how far the search is, after stopping it if that is asked."""
    if bench.search and fields.values.get("stop"):
        bench.search.stop()
    return bench.search.status() if bench.search else {}


@_action
def downloads(bench: Workbench, fields: Fields) -> Json:
    """Name an option's files, and the command that writes them all."""
    study = bench.folder.study(fields.text("study"))
    option = _current(study, fields)
    names = {kind: download_name(study, option, kind) for kind in DOWNLOADS}
    return {"names": names, "command": apply_command(study, option, list(DOWNLOADS))}


@_action
def check_upload(bench: Workbench, fields: Fields) -> Json:
    """Refuse a file that is too large, before it is sent."""
    size = fields.values.get("size")
    kind = "demand" if fields.text("feed") else "feed"
    require_size(kind, fields.text("name"), size if isinstance(size, int) else 0)
    return {}


def download(bench: Workbench, fields: Fields) -> tuple[bytes, list[str]]:
    """Return one of an option's files, and what to know of its other day types."""
    if (kind := fields.text("kind")) not in DOWNLOADS:
        raise GtfsSyncError(f"kind must be one of {', '.join(DOWNLOADS)}")
    study = bench.folder.study(fields.text("study"))
    return bench.download(study, _current(study, fields), kind)


def keep_upload(bench: Workbench, path: Path, feed: str | None) -> Json:
    """Keep an uploaded feed, or a demand file for a ``feed``."""
    if feed is not None:
        return {"demand": bench.folder.add_demand(bench.folder.feed(feed), path).name}
    return {"feed": bench.folder.add_feed(path).stem}


def _open(bench: Workbench, fields: Fields) -> tuple[Study, OpenNight]:
    study = bench.folder.study(fields.text("study"))
    return study, bench.night(study.feed, study.setup)


def _shown(bench: Workbench, fields: Fields) -> tuple[Study, OpenNight, Option]:
    study, night = _open(bench, fields)
    return study, night, study.option(fields.text("option"))


def _current(study: Study, fields: Fields) -> Option:
    """Return the option that a request names, if it is still as the page shows it."""
    return study.option(fields.text("option"), fields.text("version"))


def _about(study: Study, option: Option) -> Json:
    return {"stamp": study.stamp, "name": option.name, "version": option.version}


def _can_be_made(night: OpenNight, option: Option) -> bool:
    try:
        night.view(option)
    except GtfsSyncError:
        return False
    return True
