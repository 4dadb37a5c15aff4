"""`bayesseis tomo body`: mantle velocity and anisotropy from teleseismic P and S delays and splitting times."""
