"""The settings file: every setting and rule, as TOML."""
