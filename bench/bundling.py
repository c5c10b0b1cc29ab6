"""`nmlcc bundle` on a million connections, against a parser that only reads them."""

from pathlib import Path

import models
import numpy as np
from measure import Bench, Fault, execute, in_turns
from report import Row

CELLS, CONNECTIONS = 10_000, 1_000_000


def rows(bench: Bench, scratch: Path) -> list[Row]:
    file = models.write(scratch / "model", "iaf", CELLS, CONNECTIONS, 100).with_name("network.nml")
    routes = {
        "ours": lambda: execute([bench.nmlcc, "bundle", file, "bundle"], scratch),
        "xmllint": lambda: execute(["xmllint", "--noout", file], scratch),
    }
    runs = in_turns(routes, bench.rounds)
    if len(np.load(scratch / "bundle/net/net/connections.npy")) != CONNECTIONS:
        raise Fault("the bundle lacks connections")
    seconds = {name: [run.seconds for run in rounds] for name, rounds in runs.items()}
    memory = {name: [run.peak_bytes / 1e6 for run in rounds] for name, rounds in runs.items()}
    work = "`bundle` of 1,000,000 connections"
    return [
        Row(work, "`xmllint --noout`", seconds["ours"], seconds["xmllint"]),
        Row(f"{work}, memory", "`xmllint --noout`", memory["ours"], memory["xmllint"], "MB"),
    ]
