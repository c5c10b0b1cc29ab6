"""Usage: start.py BUNDLE CHOICES [--stay]. Runs a bundle for nmlcc. The kernels compile while Python loads Arbor.

CHOICES is JSON with fields of the driver's `Settings`. A run that is open-ended is a live one, which takes requests.
With --stay, the process waits for further bundles after a whole run.
"""

import json
import runpy
import sys
from importlib import import_module
from pathlib import Path
from threading import Thread

bundle, choices = Path(sys.argv[1]), json.loads(sys.argv[2])
# Importing it as a part of the driver would load Arbor first.
compiler = runpy.run_path(str(Path(__file__).with_name("nmlcc_driver") / "compiler.py"))
building = Thread(target=compiler["build_ahead"], args=[bundle])
building.start()

if choices["is_open_ended"]:
    import_module("nmlcc_driver.live.server").main(bundle, choices, building.join)
else:
    import_module("nmlcc_driver.stream").main(bundle, choices, building.join, stays="--stay" in sys.argv[3:])
