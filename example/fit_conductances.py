"""Fits the squid cell's sodium and potassium densities to a trace. It needs `pip install . scipy`."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

import nmlcc

TRUE = {"sodium/condDensity": 104.0, "potassium/condDensity": 29.0}
"""In mS/cm². The trace to fit is made with these."""

with nmlcc.load(Path(__file__).with_name("nml-hh-cell.nml"), duration="50 ms", step="0.025 ms") as cell:
    target = cell.run(set={path: f"{value} mS_per_cm2" for path, value in TRUE.items()})["hhpop[0]/v"]

    def errors(candidates: NDArray[np.float64]) -> list[float]:
        """One sweep runs a whole generation. It has a row for each density, and a column for each candidate."""
        values = {
            path: [f"{density} mS_per_cm2" for density in row] for path, row in zip(TRUE, candidates, strict=True)
        }
        return [float(np.mean((results["hhpop[0]/v"] - target) ** 2)) for results in cell.sweep(values)]

    bounds = [(50, 200), (10, 60)]
    fit = differential_evolution(errors, bounds, vectorized=True, updating="deferred", atol=1e-14, polish=False, seed=1)

for (path, value), found in zip(TRUE.items(), fit.x, strict=True):
    print(f"{path}: {found:.3f} mS/cm², where the trace has {value}")
