"""A Sphinx extension that fills the reference pages from the program and its docstrings."""

import inspect

import typer.main

import gtfs_sync
from gtfs_sync.cli.app import build_app

MARKER = "<!-- generated -->"
CHANGE_FRAMES = "summary lines trips holds transfers blocks pairs hubs gains"
RESULTS = {
    "result.Result": f"""write write_plan headline spending to_dict to_gtfs_kit to_partridge changed
        diagnosis {CHANGE_FRAMES}""",
    "night_result.NightResult": "expected saving left_alone standards contributions stopped",
    "apply.AppliedResult": "",
    "diagnosis.Diagnosis": "summary",
    "loaded_night.LoadedNight": "date score edit apply suggest",
    "loaded_night.ScoredChanges": "expected summary",
    "suggestions.Suggestions": "date summary to_dict",
    "suggestions.Suggestion": "",
    "areas.AreaComparison": "summary to_dict",
    "comparison.Comparison": f"changed service_changed to_dict {CHANGE_FRAMES}",
    "evaluate.Evaluation": "summary to_dict",
    "inspect.Inspection": "summary lines hubs routes time_series night_hours write_plan to_dict",
    "scenario_comparison.ScenarioComparison": "summary to_dict",
    "extract.Extract": "to_dict",
}
"""The classes that the functions return, with their public members."""


def options_page():
    """Yield the lines of a section for each command, with a table for each group of its help."""
    for name, command in typer.main.get_command(build_app()).commands.items():
        arguments = [own for own in command.params if own.param_type_name == "argument"]
        usage = " ".join(["gtfs-sync", name, *(own.metavar for own in arguments), "[OPTIONS]"])
        yield from (f"## {name}", "", command.help.splitlines()[0], "", "```text", usage, "```")
        panel = None
        for option in (own for own in command.params if own not in arguments):
            if panel != (panel := option.rich_help_panel or "Options"):
                yield from ("", f"| {panel} | Meaning |", "|---|---|")
            value = "" if option.is_flag else f" {option.metavar}"
            names = ", ".join(f"`{own}{value}`" for own in (*option.opts, *option.secondary_opts))
            yield "| " + " | ".join(c.replace("|", "\\|") for c in (names, option.help)) + " |"
        yield ""


def api_page():
    """Yield the lines that document each public name, and then each kind of result."""
    classes = [name for name in gtfs_sync.__all__ if inspect.isclass(getattr(gtfs_sync, name))]
    yield "## Functions"
    for name in (name for name in gtfs_sync.__all__ if name not in classes):
        yield from _directive(f"autofunction:: gtfs_sync.{name}")
    yield "## Settings and errors"
    for name in classes:
        yield from _directive(f"autoclass:: gtfs_sync.{name}", "parse" * (name == "Window"))
    yield "## Results"
    for path, members in RESULTS.items():
        module, name = path.split(".")
        yield from _directive(f"currentmodule:: gtfs_sync.api.{module}")
        yield from _directive(f"autoclass:: {name}", members)


def _directive(text, members=""):
    yield from ("```{eval-rst}", f".. {text}")
    if members:
        yield from (f"   :members: {', '.join(members.split())}", "   :inherited-members:")
    if text.startswith("autoclass"):
        yield "   :exclude-members: __init__, __new__"
    yield "```"


def _fill(app, page, source):
    if make := {"reference/options": options_page, "reference/api": api_page}.get(page):
        source[0] = source[0].replace(MARKER, "\n".join(make()))


def setup(app):
    """Register the extension."""
    app.connect("source-read", _fill)
    return {"parallel_read_safe": True}
