"""Named groups of settings."""

from dataclasses import replace

from gtfs_sync.model.settings import Settings


def paper_preset(settings: Settings) -> Settings:
    """Return the settings with the costs, objective and bounds of Ibarra-Rojas et al. (2019)."""
    costs = replace(settings.costs, transfer=0.0, buffer_seconds=0)
    return replace(settings, costs=costs, budget="priced", fleet="fractional", bounds="paper")
