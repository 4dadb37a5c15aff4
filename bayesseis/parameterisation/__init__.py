"""From a vector of numbers to an Earth, and its prior: a module or folder for each kind."""
