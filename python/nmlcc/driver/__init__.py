"""Runs a bundle of nmlcc on Arbor. Each bundle has its own copy, which needs only Arbor and NumPy."""

import os

from . import requirements

# NumPy's idle threads would compete with Arbor's, and take longer to start than a small model does to run.
# As a part of the package `nmlcc`, this is a guest in someone else's process.
if __name__ == "nmlcc_driver":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

if _problem := requirements.shortcoming():
    raise SystemExit(f"error: {_problem}") if __name__ == "nmlcc_driver" else ImportError(_problem)

from .command import main
from .model import Clamp, Failure, Model, Settings
from .recipe import Recipe
from .simulation import run

__all__ = ["Clamp", "Failure", "Model", "Recipe", "Settings", "main", "run"]
