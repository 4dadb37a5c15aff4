"""The run folder and its files. No other code knows where they lie."""
