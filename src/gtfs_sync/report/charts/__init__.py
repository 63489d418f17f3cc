"""The charts of the report and of ``scenarios``."""
