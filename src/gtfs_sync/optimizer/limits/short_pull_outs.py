"""No more buses than today leave the depot for only a short time."""

from gtfs_sync.optimizer.problem.standard_limits import UsageStandardLimit
from gtfs_sync.vehicles.usage import SHORT_PULL_OUTS


class ShortPullOutLimit(UsageStandardLimit):
    """Such pull-outs do not grow in number. No driver's duty can be cut from them."""

    key, column = "short_pull_outs", SHORT_PULL_OUTS
