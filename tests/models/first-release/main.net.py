#!/usr/bin/env python3
"""Runs net on Arbor. nmlcc wrote this script for you to edit; --help lists its options."""

from pathlib import Path

import nmlcc_driver as driver
from nmlcc_driver import Clamp

DURATION = 10  # ms
STEP = 0.5  # ms
TEMPERATURE = 6.3  # degrees Celsius
SEED = 0
BACKEND = "nmodl"
THREADS = None  # as many as help
PLOT = True

# The cell's number, a place on it, times in ms and currents in nA.
CLAMPS: list[Clamp] = []


class Recipe(driver.Recipe):
    """Override any method of `arbor.recipe` here, or this one to paint or place more on cell number `gid`."""

    # def decorate(self, gid, decor):
    #     super().decorate(gid, decor)


if __name__ == "__main__":
    settings = driver.Settings(DURATION, STEP, TEMPERATURE, SEED, BACKEND, THREADS, PLOT, CLAMPS)
    driver.main(Path(__file__).resolve().parent, "net", settings, Recipe)
