"""One site, in memory: targets and a parameterisation in, a result out."""
