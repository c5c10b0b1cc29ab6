"""Usage: draw_curve.py FORMAT. Draws `curve.json`, which `api/sweep/curve.rs` wrote, into the file `picture`.

That has a `title`, a `label` for the swept value, and the points of each of its `lines`. A point is the swept value and
the rate over the run with any during the stimulus, or else the mean, the least and the greatest value of the `trace`.
If that `is_clamp`, the last value at a level stands in place of the mean.
"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nmlcc.driver import plot
else:
    import plot

curve = json.loads(Path("curve.json").read_text(encoding="utf-8"))
Path("picture").write_bytes(plot.curves(curve["title"], curve["label"], curve["trace"], curve["lines"], sys.argv[1]))
