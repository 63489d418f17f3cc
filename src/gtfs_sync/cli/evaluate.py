"""``gtfs-sync evaluate``."""

from gtfs_sync.cli.options import FeedArgument, JsonOption, Scope


def evaluate(feed: FeedArgument, scope: Scope, as_json: JsonOption = False) -> None:
    """Score a feed as it stands."""
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.jobs import evaluating
    from gtfs_sync.report.summary import summarize_evaluation

    request = resolve(scope)
    evaluation = evaluating.evaluate(feed, request.settings, demand=request.demand)
    if as_json:
        terminal.show_json(evaluation.to_dict())
    else:
        terminal.show(summarize_evaluation(evaluation))
