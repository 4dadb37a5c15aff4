"""`bayesseis tomo body`: mantle velocity and anisotropy from teleseismic S delays and splitting times."""
