"""``gtfs-sync evaluate``."""

from gtfs_sync.cli.options import FeedArgument, InputOptions, JsonOption, ReliabilityOptions


def evaluate(
    feed: FeedArgument,
    input_options: InputOptions,
    reliability: ReliabilityOptions,
    as_json: JsonOption = False,
) -> None:
    """Score a feed as it stands."""
    from gtfs_sync.api.evaluate import evaluate as evaluate_feed
    from gtfs_sync.api.inputs import describe_lateness
    from gtfs_sync.cli import terminal
    from gtfs_sync.cli.resolving import resolve
    from gtfs_sync.report.terminal.reliability import late_evaluation
    from gtfs_sync.report.terminal.summary import summarize_evaluation

    request = resolve(feed, input_options, reliability=reliability)
    settings = request.settings
    evaluation = evaluate_feed(
        request.feed,
        settings,
        demand=request.demand,
        other_feeds=request.other_feeds,
        late=request.late,
    )
    if as_json:
        terminal.show_json(evaluation.to_dict() | describe_lateness(settings, request.late))
        return
    terminal.show(summarize_evaluation(evaluation, settings))
    if request.late:
        terminal.show(late_evaluation(evaluation, settings))
