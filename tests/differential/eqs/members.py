"""The cells, synapses and stimuli of the interpreter, each with its ties to the others."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from .instances import Instance

# Whether it comes from the cell that the synapse is on, the synapse, and the pathway.
Arrival = tuple[bool, "Attachment", str | None]


class Cell:
    """A member of a group. A generator has no instance."""

    def __init__(self) -> None:
        self.instance: Instance | None = None
        self.attachments: list[Attachment] = []
        self.sums: dict[str, float] = defaultdict(float)
        # Its variables at the end of the last step, and those of its recorded equations that read a sum.
        self.shown: dict[str, float] = {}
        # The rows at which it has sent each thing.
        self.sent: dict[str, list[int]] = defaultdict(list)
        # Each linked or summed variable, with a cell or a synapse and its variable that a link adds to it.
        self.links: list[tuple[str, Cell | Attachment, str]] = []
        self.planned: list[int] = []
        # The steps of the run that one of its group's steps covers.
        self.stride = 1
        self.rate: Callable[[], float] | None = None
        self.phase, self.has_fired = 0.0, False
        # For each thing that it sends: what arrives at each synapse, and the delay in steps.
        self.outgoing: dict[str, list[tuple[Arrival, int]]] = defaultdict(list)

    def change(self, changes: dict[str, float]) -> None:
        for state, added in changes.items():
            self.instance.states[state] += 0 if self.instance.is_resting(state) else added

    def show(self) -> None:
        definition = self.instance.definition
        names = [*definition.states, *definition.equations, *definition.summed, *definition.linked, "input"]
        self.shown = {name: self.instance.value(name) for name in names}


class Attachment:
    """A synapse or a stimulus on a cell."""

    def __init__(self, ends: dict[str, "Cell | Attachment"], weight: float) -> None:
        self.ends, self.weight, self.instance = ends, weight, None
        self.target = ends["post"] if isinstance(ends["post"], Attachment) else None
        self.cell = self.target.cell if self.target else ends["post"]
        # What other synapses have given to its sums in the step before.
        self.sums: dict[str, float] = defaultdict(float)
        # For each linked variable, the cell and the variable that it follows.
        self.links: dict[str, tuple[Cell, str]] = {}
        # Its states at the end of the last step.
        self.shown: dict[str, float] = {}
        # Of the events that reach it in one step, those with a lower rank come first.
        self.rank: tuple = ()
        # Its number among those of its connection.
        self.place = 0
        self.cell.attachments.append(self)


@dataclass
class Owed:
    """What synapses have done in one step to a state of a sender or of a synapse."""

    added: float = 0.0
    # The place of the last assignment in the order of all, and its value.
    assigned: tuple[tuple, float] | None = None

    def applied_to(self, old: float) -> float:
        return (self.assigned[1] if self.assigned else old) + self.added
