"""Usage: start.py BUNDLE CHOICES. Runs a bundle for `nmlcc run`. The kernels compile while Python loads Arbor."""

import json
import runpy
import sys
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING

bundle, choices = Path(sys.argv[1]), json.loads(sys.argv[2])
# Importing it as a part of the driver would load Arbor first.
compiler = runpy.run_path(str(Path(__file__).with_name("nmlcc_driver") / "compiler.py"))
building = Thread(target=compiler["build_ahead"], args=[bundle])
building.start()

if TYPE_CHECKING:
    from nmlcc.driver import stream
else:
    from nmlcc_driver import stream

stream.main(bundle, choices, building.join)
