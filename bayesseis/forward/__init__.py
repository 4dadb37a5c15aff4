"""Forward operators: checked functions over private numba kernels."""
