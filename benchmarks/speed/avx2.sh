#!/bin/sh
# Runs a command as on a processor with AVX2 but no AVX-512, for instance: sh benchmarks/speed/avx2.sh python -m benchmarks.speed.forward_speed
export NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= OPENBLAS_CORETYPE=Haswell
NPY_DISABLE_CPU_FEATURES=$(python -c "
from numpy._core._multiarray_umath import __cpu_dispatch__ as names
print(*(name for name in names if name.startswith(('AVX512', 'X86_V4'))))")
export NPY_DISABLE_CPU_FEATURES
exec "$@"
