"""The regularised LSQR core and the problems built on it."""
