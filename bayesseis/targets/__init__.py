"""A folder for each data type: its files, its reduction, its prediction and noise, and its panel."""
