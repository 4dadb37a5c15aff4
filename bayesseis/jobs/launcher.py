"""Whether an MPI launcher started this process, told from the environment so that no MPI library is needed."""

import os
from pathlib import Path
from typing import NamedTuple

# Rank and size variables. Slurm's follow those of mpirun, which may itself run inside a Slurm step.
# SLURM_NTASKS is no sign of a launch: a batch script has it too.
_OF_MPIRUN = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),  # MVAPICH
    ("PMI_RANK", "PMI_SIZE"),  # MPICH, Intel MPI, Microsoft MPI; and srun with --mpi=pmi2
    ("PMI_ID", None),  # MPICH's launcher, when it talks through a port
    ("PALS_RANKID", None),  # HPE Cray
)
_OF_SRUN = (("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"), ("PMIX_RANK", None))


class Launch(NamedTuple):
    rank: int
    size: int | None  # None where the launcher does not say


def find_launch() -> Launch | None:
    """This process's place in an MPI job, or None outside one."""
    if os.environ.get("BAYESSEIS_MPI") == "0":
        return None
    by_mpirun, by_srun = _first(_OF_MPIRUN), _first(_OF_SRUN)
    is_own = "OMPI_COMM_WORLD_RANK" in os.environ or "MPI_LOCALRANKID" in os.environ  # which srun does not set
    if by_mpirun and (is_own or by_mpirun != by_srun):
        return by_mpirun
    # A single task, or a shell, is meant to use all its cores.
    return None if by_srun == (0, 1) or (by_srun and by_srun.rank == 0 and _in_slurm_shell()) else by_srun


def _first(variables: tuple[tuple[str, str | None], ...]) -> Launch | None:
    for rank_variable, size_variable in variables:
        rank, size = os.environ.get(rank_variable, ""), os.environ.get(size_variable or "", "")
        if rank.isdecimal() and (size_variable is None or size.isdecimal()):
            return Launch(int(rank), int(size) if size_variable else None)
    return None


def _in_slurm_shell() -> bool:
    """That of `srun --pty` is task 0 of a step. The tasks of an srun typed there inherit its port, but no terminal."""
    task = os.environ.get("SLURM_TASK_PID", "")
    if "SLURM_PTY_PORT" not in os.environ or task == str(os.getpid()):
        return False
    try:
        return Path(f"/proc/{task}/fd/0").readlink().is_relative_to("/dev/pts") if task.isdecimal() else True
    except OSError:
        return True


def is_first_rank() -> bool:
    """Whether this is the process that speaks to the user: rank 0, or the only one."""
    launch = find_launch()
    return launch is None or launch.rank == 0
