#!/bin/bash
# qsub -v CONFIG=survey.toml,OUT=out mpi/pbs.sh
# Submit it again to go on with cells that are still pending. Ranks beyond the number of cells sit idle.
#PBS -N bayesseis
#PBS -l select=4:ncpus=32:mpiprocs=32:mem=64gb
#PBS -l walltime=02:00:00
#PBS -j oe
set -euo pipefail
cd "$PBS_O_WORKDIR"

# Load your site's MPI and the environment that has bayesseis, for instance:
# module load openmpi
# source ~/venvs/bayesseis/bin/activate

export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$HOME/.cache/bayesseis}" # one that all nodes share
mpirun -n "$(wc -l <"$PBS_NODEFILE")" python -m bayesseis.run "$CONFIG" --out "$OUT" --max-minutes 115
