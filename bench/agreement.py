"""What each example of the equation language must have in common with Brian 2's version of it.

Where a model is deterministic, that is its traces. Otherwise it is statistics, whose tolerances leave room for the
two simulators' different random numbers.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

Measures = dict[str, tuple[np.ndarray | float, float]]
"""Each measure by its name: its value, and the share of its largest magnitude by which the simulators may differ."""
Reader = Callable[[str], np.ndarray]
"""A function that loads one of an example's result files, given the ending of its name."""


def _mean_rate(rates: np.ndarray, start: float, end: float) -> float:
    """Returns the mean of a file of rates between two times, in seconds."""
    return float(rates[(rates[:, 0] >= start) & (rates[:, 0] < end), 1].mean())


def _irregularity(spikes: np.ndarray) -> float:
    """Returns the mean coefficient of variation of the intervals between spikes, over the cells with five or more."""
    trains = (np.diff(spikes[spikes[:, 1] == cell, 0]) for cell in np.unique(spikes[:, 1]))
    return float(np.mean([intervals.std() / intervals.mean() for intervals in trains if len(intervals) > 3]))


def _traces(rows: int) -> Callable[[Reader], Measures]:
    """Returns the measures of a deterministic example, which are the first `rows` rows of its traces."""
    return lambda read: {"traces": (read(".dat")[:rows, 1:], 1e-6)}


def _brunel(read: Reader) -> Measures:
    return {"rate": (_mean_rate(read("-rate.dat"), 0.1, 0.5), 0.03), "CV": (_irregularity(read(".spikes")), 0.08)}


def _cuba(read: Reader) -> Measures:
    return {"rate": (len(read(".spikes")) / 4000, 0.2), "CV": (_irregularity(read(".spikes")), 0.08)}


def _competitive_stdp(read: Reader) -> Measures:
    weights, rate = read("-weights.dat")[-1, 1:], _mean_rate(read("-rate.dat"), 40, 100)
    return {"mean weight": (weights.mean(), 0.03), "spread of weights": (weights.std(), 0.06), "rate": (rate, 0.2)}


def _inhibitory_plasticity(read: Reader) -> Measures:
    before, during, after = (_mean_rate(read("-rate.dat"), *span) for span in [(0.1, 0.2), (0.2, 0.6), (1.5, 2)])
    return {"rate before": (before, 0.02), "rate while learning": (during, 0.08), "rate after": (after, 0.08)}


def _synfire_chain(read: Reader) -> Measures:
    """Measures the volley that reaches the chain's last group, and the spikes of the background before the stimulus."""
    times, cells = read(".spikes").T
    last = times[(cells >= 900) & (times > 0.1)] - 0.1
    volley = last[abs(last - np.median(last)) < 0.002]
    background = float(((times > 0.03) & (times < 0.095)).sum())
    return {"volley": (len(volley), 0.1), "arrival": (volley.mean(), 0.06), "background spikes": (background, 0.5)}


def _distance_sheet(read: Reader) -> Measures:
    """Measures the number of spikes, and the time that the wave takes to reach three rows of the sheet."""
    times, cells = read(".spikes").T
    arrivals = [np.median(times[cells // 50 == row]) - 0.02 for row in (15, 30, 45)]
    return {"spikes": (len(times), 0.02), "arrival of the wave": (np.array(arrivals), 0.05)}


EXAMPLES: dict[str, Callable[[Reader], Measures]] = {
    "brunel": _brunel,
    "cuba": _cuba,
    "competitive-stdp": _competitive_stdp,
    "inhibitory-plasticity": _inhibitory_plasticity,
    "depressing-synapse": _traces(3000),
    "synfire-chain": _synfire_chain,
    "wilson-cowan": _traces(1200),
    "gap-junctions": _traces(2000),
    "distance-sheet": _distance_sheet,
}


def measures(name: str, folder: Path) -> Measures:
    """Returns the measures of one example, from the files that a simulator has written to `results/` in a folder."""
    return EXAMPLES[name](lambda ending: np.loadtxt(folder / f"results/{name}{ending}", ndmin=2))


def differences(name: str, folder: Path) -> dict[str, tuple[float, float]]:
    """Returns for each measure the share by which ours differs from Brian's, and the share by which it may.

    Our results are in `folder`, and Brian's are in `theirs/` inside it.
    """
    ours, theirs = measures(name, folder), measures(name, folder / "theirs")
    return {
        measure: (float(np.max(np.abs(ours[measure][0] - value)) / np.max(np.abs(value))), tolerance)
        for measure, (value, tolerance) in theirs.items()
    }
