"""Whether an MPI launcher started this process, told from the environment so that no MPI library is needed."""

import os
from typing import NamedTuple

# Rank and size variables. Slurm's follow those of mpirun, which may itself run inside a Slurm step.
# SLURM_NTASKS is no sign of a launch: a batch script has it too.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),  # MVAPICH
    ("PMI_RANK", "PMI_SIZE"),  # MPICH, Intel MPI, Microsoft MPI
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),  # srun
    ("PMIX_RANK", None),
    ("PALS_RANKID", None),  # HPE Cray
    ("PMI_ID", None),  # MPICH's launcher, when it talks through a port
)


class Launch(NamedTuple):
    rank: int
    size: int | None  # None where the launcher does not say


def find_launch() -> Launch | None:
    """This process's place in an MPI job, or None outside one."""
    if os.environ.get("BAYESSEIS_MPI") == "0":
        return None
    for rank_variable, size_variable in _VARIABLES:
        rank = os.environ.get(rank_variable, "")
        if not rank.isdecimal():
            continue
        if size_variable is None:
            return Launch(int(rank), None)
        size = os.environ.get(size_variable, "")
        if (size_variable, size) == ("SLURM_STEP_NUM_TASKS", "1"):
            return None  # a single task, such as an interactive shell, is meant to use all its cores
        if size.isdecimal():
            return Launch(int(rank), int(size))
    return None


def is_first_rank() -> bool:
    """Whether this is the process that speaks to the user: rank 0, or the only one."""
    launch = find_launch()
    return launch is None or launch.rank == 0
