"""Where the sample city is."""

from pathlib import Path


def sample_city() -> tuple[Path, Path]:
    """Return the paths of the made-up city Riverton's feed and of its synthetic night demand."""
    package = Path(__file__).parents[1]
    installed, checkout = package / "sample_feeds", package.parents[1] / "sample_feeds"
    folder = installed if installed.is_dir() else checkout
    return folder / "riverton.zip", folder / "riverton-night.csv"
