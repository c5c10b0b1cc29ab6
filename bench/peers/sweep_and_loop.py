"""Usage: sweep_and_loop.py '[MODEL, VALUES, OPTIONS]'. Times a sweep and a loop of runs, which must agree."""

import json
import sys
import time
import warnings

import numpy as np

import nmlcc

warnings.simplefilter("ignore", nmlcc.ModelWarning)
model, values, options = json.loads(sys.argv[1])
variants = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
# These fill the cache.
nmlcc.sweep(model, {path: column[:2] for path, column in values.items()}, **options)
loaded = nmlcc.load(model, **options)
loaded.run(set=variants[0])

start = time.perf_counter()
together = nmlcc.sweep(model, values, **options)
print(f"sweep took {time.perf_counter() - start} s")
seconds = 0.0
for variant, results in zip(variants, together, strict=True):
    start = time.perf_counter()
    alone = loaded.run(set=variant)
    seconds += time.perf_counter() - start
    for path, trace in alone.traces.items():
        np.testing.assert_allclose(results[path], trace, rtol=0, atol=1e-4 * np.abs(trace).max())
print(f"loop took {seconds} s")
