"""The processes that share a run, and their hardware. Without MPI there is one."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NoReturn, TypeVar

import arbor

from .model import Failure, Settings

LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "MV2_COMM_WORLD_SIZE": "MV2_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}
"""How Open MPI, MVAPICH, MPICH and srun tell a process the number of ranks, and which of them it is."""

Item = TypeVar("Item")


class Cluster:
    """The ranks of a run, as one of them sees them."""

    current: ClassVar[Cluster]

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1

    @staticmethod
    def join() -> Cluster:
        """Returns the cluster of the processes that were started together with this one."""
        launches = (
            (int(os.environ[size]), os.environ.get(rank)) for size, rank in LAUNCHERS.items() if size in os.environ
        )
        size, rank = next(launches, (1, None))
        if size == 1:
            return Cluster()
        if not (arbor.config()["mpi"] and arbor.config()["mpi4py"]):
            if rank not in ("0", None):
                # A launcher stops all ranks when one fails, and the first has yet to say why.
                time.sleep(1)
                sys.exit(1)
            raise Failure(
                f"{size} ranks were started, but this Arbor was built without MPI, as the one from PyPI is. "
                "Start one process, or build Arbor with mpi4py installed and -DARB_WITH_MPI=ON"
            )
        from mpi4py import MPI

        if MPI.COMM_WORLD.size != size:
            raise Failure(f"{size} ranks were started, but MPI sees {MPI.COMM_WORLD.size}: use that MPI's own launcher")
        return Cluster(MPI.COMM_WORLD)

    def context(self, threads: int, *, gpu: bool) -> arbor.context:
        if not self._communicator:
            return arbor.context(threads=threads, gpu_id=arbor.env.default_gpu() if gpu else None)
        gpu_id = self._private_gpu() if gpu else None
        return arbor.context(threads=threads, gpu_id=gpu_id, mpi=arbor.mpi_comm(self._communicator))

    def _private_gpu(self) -> int:
        """Returns a GPU that no other rank has, or fails. Arbor gives -1 to a rank for which its node has none left."""
        gpu_id = int(arbor.env.find_private_gpu(self._communicator))
        if without := self.share([self.rank] if gpu_id < 0 else []):
            self.leave_to_first()
            raise Failure(
                f"{len(without)} of the {self.size} ranks would have no GPU, and each needs one to itself. "
                "Start no more ranks on a node than it has GPUs, or leave out --gpu"
            )
        return gpu_id

    def share(self, items: list[Item]) -> list[Item]:
        """Returns the items of all ranks, on every rank."""
        return [item for part in self._communicator.allgather(items) for item in part] if self._communicator else items

    def gather(self, item: Item) -> list[Item]:
        """Returns the item of each rank on the first, and an empty list on the others."""
        return (self._communicator.gather(item) or []) if self._communicator else [item]

    @contextmanager
    def first_goes_first(self) -> Iterator[None]:
        """Lets the other ranks enter its block only when the first has left it."""
        if self.rank > 0:
            self._communicator.barrier()
        yield
        if self.rank == 0 and self._communicator:
            self._communicator.barrier()

    def leave_to_first(self) -> None:
        """Holds every rank but the first, until that has reported a fault which all of them know of, and ends them."""
        if self.rank > 0:
            self._communicator.barrier()

    def exit(self, status: int) -> NoReturn:
        """Ends all ranks, since the others would wait for this one for ever."""
        if self._communicator:
            sys.stderr.flush()
            self._communicator.Abort(status)
        sys.exit(status)


Cluster.current = Cluster()


def check_gpu(settings: Settings) -> None:
    """Fails if the settings ask for a GPU, and the run cannot have one."""
    if not settings.gpu:
        return
    if settings.backend != "nmodl":
        raise Failure("only the NMODL backend runs on a GPU")
    if not arbor.config()["gpu"]:
        raise Failure(
            "this Arbor was built without GPU support, as the one from PyPI is. "
            "Leave out --gpu, or build Arbor with -DARB_GPU=cuda or hip"
        )
    if arbor.env.default_gpu() is None:
        raise Failure("Arbor finds no GPU on this machine. Leave out --gpu, or ask the queue for one")
