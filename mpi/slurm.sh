#!/bin/bash
# sbatch mpi/slurm.sh survey.toml out
# Submit it again to go on with cells that are still pending. Ranks beyond the number of cells sit idle.
#SBATCH --job-name=bayesseis
#SBATCH --ntasks=128
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=02:00:00
set -euo pipefail

# Load your site's MPI and the environment that has bayesseis, for instance:
# module load openmpi
# source ~/venvs/bayesseis/bin/activate

export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$HOME/.cache/bayesseis}" # one that all nodes share
srun python -m bayesseis.run "$1" --out "$2" --max-minutes 115
