"""`bayesseis density`: the crust's density and the Moho's contrast from gravity (Zhang, Ravat and Lowry 2020)."""
