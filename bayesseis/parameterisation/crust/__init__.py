"""The smooth Earth, with interfaces in its crust and mantle whose number, depth and size are inferred."""
