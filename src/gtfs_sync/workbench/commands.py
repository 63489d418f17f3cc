"""The command that does what the page does, with paths from the folder that the server ran in."""

from collections.abc import Sequence
from pathlib import Path

from gtfs_sync.exporters.otp import quoted
from gtfs_sync.report.text import plain
from gtfs_sync.workbench.folder import file_name
from gtfs_sync.workbench.setups import INPUT_FLAGS, SEARCH_FLAGS, Setup
from gtfs_sync.workbench.study import Option, Study

DOWNLOADS = {
    "feed": ("-o", ".zip"),
    "plan": ("--plan", ".plan.toml"),
    "report": ("--report", ".html"),
    "workbook": ("--workbook", ".xlsx"),
}
"""The flag of ``apply`` for each kind of file, and its ending."""


def download_name(study: Study, option: Option, kind: str) -> str:
    """Return the name of a file that is made of an option."""
    return f"{study.feed.stem}.{file_name(option.name.lower(), 'option')}{DOWNLOADS[kind][1]}"


def apply_command(study: Study, option: Option, kinds: Sequence[str] = ("feed",)) -> str:
    """Return the command that writes these files of an option."""
    plan = [option.plan_file] if option.plan_file else []
    settings = _settings(study.setup, study.settings_file, INPUT_FLAGS, option)
    outputs = (w for own in kinds for w in (DOWNLOADS[own][0], download_name(study, option, own)))
    return _command("apply", study.feed, *plan, *settings, *_changes(option), *outputs)


def optimize_command(study: Study, option: Option) -> str:
    """Return the command that searches around an option, with the study's locks and budget."""
    file = study.search_file if study.search_file.exists() else study.settings_file
    settings = _settings(study.search_setup, file, (*INPUT_FLAGS, *SEARCH_FLAGS), option)
    start: list[str | Path] = ["--start", option.plan_file] if option.plan_file else []
    return _command("optimize", study.feed, *settings, *start, *_changes(option))


def suggest_command(study: Study) -> str:
    """Return the command that lists the suggestions for the routes that are not locked."""
    locks = (word for name in study.search_setup.settings.lock for word in ("--lock", name))
    settings = _settings(study.setup, study.settings_file, INPUT_FLAGS)
    return _command("suggest", study.feed, *settings, *locks)


def _settings(
    setup: Setup, file: Path, flags: Sequence[str], option: Option | None = None
) -> list[str | Path]:
    """A plan file brings settings of its own, which only a settings file overrules whole."""
    words = None if option and option.plan_file else setup.as_flags(flags)
    return words or ["--config", file]


def _changes(option: Option) -> list[str]:
    return [word for text in option.changes for word in ("--change", text)]


def _command(*words: str | Path) -> str:
    here = Path.cwd()

    def typed(word: str | Path) -> str:
        if isinstance(word, str):
            return word
        return (word.relative_to(here) if word.is_relative_to(here) else word).as_posix()

    # A control character in a feed's name must not reach the terminal that this is pasted into.
    return plain(" ".join(["gtfs-sync", *(quoted(typed(word)) for word in words)])).plain
