"""TOML to typed settings, and its error messages."""
