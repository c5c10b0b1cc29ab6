"""Runs a deterministic `.eqs` file as `docs/equations.md` describes it, one instance at a time."""

import csv
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from model import EQUATIONS

from .instances import HEAD_START, Clock, Instance, constant, steps_until
from .members import Arrival, Attachment, Cell, Owed
from .reader import FUNCTIONS, SAMPLE_TIME, File, Selection


def sent_by(options: dict, pathway: str | None = None, is_from_receiver: bool = False) -> str:
    """The name of the event that a `record`, a `connect` or one of its pathways is about."""
    given = options.get(f"{pathway}.event") or (not is_from_receiver and options.get("event"))
    return next(iter(given.names)) if given else "spike"


class Simulation:
    def __init__(self, folder: Path) -> None:
        self.folder, self.file = folder, File((folder / EQUATIONS).read_text())
        file, options = self.file, self.file.runs[0][1]
        self.levels = {name: lambda value=value: value(self.top) for name, value in file.constants.items()}
        self.clock = Clock(options["step"](self.top), next(iter(options["method"].names)))
        self.temperature = options["temperature"](self.top)
        self.ends = list(
            itertools.accumulate(steps_until(length(self.top), self.clock.step) for length, _ in file.runs)
        )
        # For each name that `set` and `record` know: its members, each with the lookup for its values.
        self.members: dict[str, list[tuple[Cell | Attachment, Callable]]] = defaultdict(list)
        self.due: dict[int, list[Arrival]] = defaultdict(list)
        # The changes to senders and to synapses, which get them in the next step.
        self.owed: dict[tuple[Cell | Attachment, str], Owed] = defaultdict(Owed)
        self.samples: list[tuple[Cell, list[float], float]] = []
        self.row = 0
        for name, group in file.groups.items():
            self.add_group(name, *group)
        self.cells = [cell for name in file.groups for cell, _ in self.members[name]]
        self.set_parameters(0)
        for connect in sorted(file.connects, key=lambda one: any(layer[0] not in file.groups for layer in one[1])):
            self.connect(*connect)
            # A later `connect` may read the parameters of these synapses.
            self.set_parameters(0)
        for link in file.links:
            self.link(*link)
        for injection in file.injections:
            self.inject(*injection)
        self.set_parameters(0)

    def top(self, name: str):
        if name in self.levels:
            return self.levels[name]()
        if function := self.file.functions.get(name[:-2]):
            names, body = function
            return lambda *values: body(lambda read: values[names.index(read)] if read in names else self.top(read))
        if signal := self.file.signals.get(name[:-2]):
            return partial(self.sample_of, *signal)
        if name == SAMPLE_TIME:
            return self.clock.time if self.clock.is_in_every else self.clock.start_of_step
        if name == "t":
            return self.clock.time
        if name in ("dt", "temperature"):
            return self.clock.step if name == "dt" else self.temperature
        return {"pi": math.pi, "[]": lambda *items: list(items), "file()": self.column}.get(name) or FUNCTIONS[
            name[:-2]
        ]

    def sample_of(self, samples: Callable, interval: Callable, time: float, column: float = 0) -> float:
        rows = samples(self.top)
        row = rows[min(max(math.floor(time / interval(self.top) + 1e-6), 0), len(rows) - 1)]
        return row[int(column)] if isinstance(row, list) else row

    def column(self, name: str, heading: str) -> list[float]:
        with (self.folder / name).open() as lines:
            return [float(row[heading]) for row in csv.DictReader(lines)]

    def for_member(self, place: int, indices: dict[str, float], ends: dict[str, Cell] | None = None) -> Callable:
        """The lookup for the values of one member."""

        def lookup(name: str):
            if name in ("[]", "file()"):
                return lambda *arguments: self.top(name)(*arguments)[place]
            variable, _, end = name.rpartition("_")
            if name not in indices and end in (ends or {}):
                return ends[end].instance.value(variable)
            return indices[name] if name in indices else self.top(name)

        return lookup

    def instance(self, kind: str, arguments: dict, lookup: Callable, outside: Callable) -> Instance:
        given = {name: constant(value, lookup) for name, value in arguments.items()}
        return Instance(self.file.definitions, kind, given, outside, self.clock)

    def add_group(self, name: str, size: int, kind: str, arguments: dict, options: dict) -> None:
        for index in range(size):
            cell, lookup = Cell(), self.for_member(index, {"i": index, "N": size})
            self.members[name].append((cell, lookup))
            cell.stride = round(options["step"](self.top) / self.clock.step) if "step" in options else 1
            if kind == "Regular":
                cell.rate = lambda lookup=lookup: arguments["rate"](lookup)
            elif kind == "Times":
                times = arguments["at"](lambda read, index=index: index if read == "i" else self.top(read))
                owners = arguments["cell"](self.top) if "cell" in arguments else [index] * len(times)
                times = [time for time, owner in zip(times, owners, strict=True) if owner == index]
                cell.planned = [max(1, steps_until(time, self.clock.step)) for time in times]
            else:
                definition = self.file.definitions[kind]
                summed = [*definition.summed, *definition.linked, "input"]

                def outside(read: str, cell=cell, lookup=lookup, summed=summed):
                    if read == "dt":
                        return cell.stride * self.clock.step
                    return cell.sums[read] if read in summed else lookup(read)

                cell.instance = self.instance(kind, arguments, lookup, outside)

    def chosen(self, selection: Selection) -> list:
        name, first, end = selection
        return self.members[name][first:end]

    def attach(
        self, name: str | None, kind: str, arguments: dict, lookup: Callable, ends: dict[str, Cell], weight: float
    ):
        def outside(read: str):
            if read in attachment.links:
                source, variable = attachment.links[read]
                return source.shown[variable]
            if read in self.file.definitions[kind].summed:
                return attachment.sums[read]
            variable, _, end = ("v_post" if read == "v" else read).rpartition("_")
            if end not in ends or read in ("N_pre", "N_post"):
                return attachment.weight if read == "weight" else lookup(read)
            cell = ends[end]
            if isinstance(cell, Attachment):
                return cell.shown[variable]
            is_live = variable not in cell.shown or (end == "post" and variable in cell.instance.states)
            value = cell.instance.value(variable) if is_live else cell.shown[variable]
            added = attachment.instance.changes_so_far.get(variable) if end == "post" else None
            return value + added if added and not cell.instance.is_resting(variable) else value

        attachment = Attachment(ends, weight)
        attachment.instance = self.instance(kind, arguments, lookup, outside)
        attachment.instance.far_ends += ("_post",) * bool(attachment.target)
        self.members[name].append((attachment, lookup))
        return attachment

    def connect(self, name: str | None, layers: list, kind: str, arguments: dict, options: dict, words: list) -> None:
        places, ways = itertools.count(), []
        named = {event.pathway: event.is_from_receiver for event in self.file.definitions[kind].events if event.pathway}
        pathways = [None, *sorted(named)]
        for senders, receivers in itertools.pairwise([cell for cell, _ in self.chosen(layer)] for layer in layers):
            pairs = itertools.product(range(len(senders)), range(len(receivers)))
            if "one_to_one" in options:
                pairs = [(k, k) for k in range(len(senders))]
            pairs = options["pairs"](self.top) if "pairs" in options else pairs
            made = [{"i": i, "j": j, "N_pre": len(senders), "N_post": len(receivers)} for i, j in pairs]
            made = [pair for pair in made if "if" not in options or options["if"](self.for_member(0, pair))]
            outgoing, incoming = (Counter(pair[index] for pair in made) for index in "ij")
            for pair in made:
                i, j = pair["i"], pair["j"]
                indices = pair | {"N_outgoing": outgoing[i], "N_incoming": incoming[j]}
                ends = {"pre": senders[int(i)], "post": receivers[int(j)]}
                lookup = self.for_member(place := next(places), indices, ends)
                weight, delay = (
                    options[key](lookup) if key in options else usual for key, usual in (("weight", 1), ("delay", 1e-3))
                )
                synapse = self.attach(name, kind, arguments, lookup, ends, weight)
                synapse.rank = (name or f"{kind}_synapse", words)
                synapse.place = place
                for rank, pathway in enumerate(pathways):
                    usual = 0 if named.get(pathway) else delay
                    time = options[f"{pathway}.delay"](lookup) if f"{pathway}.delay" in options else usual
                    ways.append((rank, (synapse, pathway, steps_until(time, self.clock.step, 1e-3))))
        for _, (synapse, pathway, steps) in sorted(ways, key=lambda ranked: ranked[0]):
            is_late = named.get(pathway, False)
            source = synapse.ends["post" if is_late else "pre"]
            if isinstance(source, Cell):
                source.outgoing[sent_by(options, pathway, is_late)].append(((is_late, synapse, pathway), steps))

    def link(self, left: tuple, sign: str, right: tuple) -> None:
        """Each side has a name, an index if any, and a variable."""
        (name, _, _), (group, index, _) = (right, left) if sign == "+=" else (left, right)
        cells = [cell for cell, _ in self.members[group]]
        for place, (member, lookup) in enumerate(self.members[name]):
            cell = cells[int(index(lookup)) if index else place % len(cells)]
            if sign == "+=":
                cell.links.append((left[2], member, right[2]))
            elif isinstance(member, Cell):
                member.links.append((left[2], cell, right[2]))
            else:
                member.links[left[2]] = cell, right[2]

    def inject(self, name: str | None, kind: str, arguments: dict, selections: list[Selection]) -> None:
        cells = [cell for selection in selections for cell, _ in self.chosen(selection)]
        for index, cell in enumerate(cells):
            if kind == "Samples":
                currents = []
                with suppress(IndexError):
                    for place in itertools.count():
                        currents.append(arguments["current"](self.for_member(place, {})))
                self.samples.append((cell, currents, arguments["every"](self.top)))
            else:
                self.attach(
                    name, kind, arguments, self.for_member(index, {"i": index, "N": len(cells)}), {"post": cell}, 1
                )

    def set_parameters(self, run: int) -> None:
        """Applies the `set`s of parameters that come before the run with this number."""
        for _, owner, name, value in (change for change in self.file.sets if change[0] == run):
            if not owner:
                self.levels[name] = constant(value, self.top)
            for member, lookup in self.chosen(owner) if owner else []:
                if not member.instance:
                    member.rate = constant(value, lookup)
                elif name in member.instance.definition.parameters:
                    member.instance.given[name] = constant(value, lookup)

    def set_states_and_weights(self, run: int) -> None:
        """Applies the other `set`s that come before the run with this number. All states must have their values."""
        for _, owner, name, value in (change for change in self.file.sets if change[0] == run and change[1]):
            for member, lookup in self.chosen(owner):
                if member.instance and name in member.instance.definition.states:
                    member.instance.states[name] = value(lookup)
                elif name == "weight":
                    member.weight = value(lookup)

    def step(self) -> None:
        clock, start = self.clock, self.row * self.clock.step
        models = [cell for cell in self.cells if cell.instance]
        clock.time = clock.start_of_step = start
        owed, self.owed, pending = self.owed, defaultdict(Owed), []
        for _, synapse, pathway in sorted(self.due.pop(self.row, []), key=lambda one: (one[0], one[1].rank)):
            for changes in synapse.instance.receive(pathway):
                synapse.cell.change(changes)
            self.collect_far_changes(synapse)
        for (member, state), change in owed.items():
            old = member.instance.states[state]
            if isinstance(member, Attachment):
                member.instance.states[state] = change.applied_to(old)
            else:
                pending.append((member, {state: change.applied_to(old) - old}))

        # All that is attached to a cell sees it as it is now.
        attachments = [attachment for cell in self.cells for attachment in cell.attachments]
        sums = {member: defaultdict(float) for member in [*self.cells, *attachments]}
        clock.time = start + clock.step / 2
        for attachment in attachments:
            instance, cell, receiver = attachment.instance, attachment.cell, attachment.ends["post"]
            pending += [(cell, changes) for changes in instance.test_conditions(cell.has_fired)[1]]
            self.collect_far_changes(attachment)
            summed = receiver.instance.definition.summed if receiver.instance else []
            for total, name in [("input", "i"), *((total, f"{total}_post") for total in summed)]:
                sums[receiver][total] += instance.value(name) if name in instance.definition.equations else 0
        for cell in models:
            for variable, source, read in cell.links:
                sums[cell][variable] += source.shown[read]
        for cell, currents, interval in self.samples:
            reached = [
                k for k in range(len(currents)) if k == 0 or max(1, steps_until(k * interval, clock.step)) <= self.row
            ]
            sums[cell]["input"] += currents[reached[-1]]
        self.sample(Attachment)
        clock.time = start
        for attachment in attachments:
            attachment.instance.advance(clock.step)
            attachment.sums = sums[attachment]
        for cell, changes in pending:
            cell.change(changes)
        self.sample(Cell)

        for cell in self.cells:
            clock.time, sent = start, {"spike": cell.planned.count(self.row + 1)}
            cell.sums, is_due = sums[cell], cell.instance and self.row % cell.stride == 0
            if is_due:
                cell.instance.advance(cell.stride * clock.step)
            clock.time = (start + cell.stride * clock.step) * HEAD_START
            if is_due:
                sent = cell.instance.test_conditions()[0]
            if cell.rate:
                cell.phase += cell.rate() * clock.step
                sent = {"spike": int(cell.phase > 1 - 1e-9)}
                cell.phase -= sent["spike"]
            cell.has_fired = sent["spike"] > 0
            for name, count in sorted(sent.items(), key=lambda item: item[0] != "spike"):
                cell.sent[name] += [self.row + 1] * count
                for arrival, delay in cell.outgoing[name] * count:
                    self.due[self.row + 1 + delay].append(arrival)
        self.row += 1
        clock.time = self.row * clock.step * HEAD_START
        if self.row in self.ends[:-1]:
            self.set_parameters(self.ends.index(self.row) + 1)
            self.set_states_and_weights(self.ends.index(self.row) + 1)
        clock.start_of_step = self.row * clock.step
        self.show()

    def collect_far_changes(self, synapse: Attachment) -> None:
        """Notes what a synapse has just done to its sender or to a synapse."""
        order = (self.clock.time, synapse.rank, synapse.place)
        for name, is_assigned, value in synapse.instance.far_changes:
            state, _, end = name.rpartition("_")
            owed = self.owed[synapse.ends[end], state]
            if not is_assigned:
                owed.added += value
            elif not owed.assigned or owed.assigned[0] <= order:
                owed.assigned = order, value
        synapse.instance.far_changes.clear()

    def show(self) -> None:
        for cell in (cell for cell in self.cells if cell.instance):
            cell.show()
        for attachment in (attachment for cell in self.cells for attachment in cell.attachments):
            attachment.shown = dict(attachment.instance.states)

    def sample(self, kind: type) -> None:
        """An equation that reads a sum is recorded with the sum of the step before."""
        for member, name, values in self.traces:
            if isinstance(member, kind):
                values.append(member.instance.value(name))

    def run(self) -> None:
        columns = {
            name: [(member, variable, []) for owner, variable in what for member, _ in self.chosen(owner)]
            for kind, what, name, _ in self.file.records
            if kind == "traces"
        }
        for _, [(owner, variable)], _, options in (record for record in self.file.records if record[0] == "values"):
            for cell, _ in self.chosen(owner):
                cell.instance.kept[sent_by(options), variable] = []
        self.traces = [trace for traces in columns.values() for trace in traces]
        for cell in (cell for cell in self.cells if cell.instance):
            cell.instance.start()
            cell.show()
        for attachment in (attachment for cell in self.cells for attachment in cell.attachments):
            attachment.instance.start()
        self.set_states_and_weights(0)
        self.show()
        last, step = self.ends[-1], self.clock.step
        while self.row <= last:
            self.step()
        for kind, what, name, options in self.file.records:
            first = steps_until(options["from"](self.top), step) if "from" in options else 0
            if kind == "traces":
                stride = round(options["every"](self.top) / step) if "every" in options else 1
                kept = [last] if "end" in options else range(0, last + 1, stride)
                kept = [row for row in kept if row >= first]
                rows = [(row * step, *(values[row] for _, _, values in columns[name])) for row in kept]
            elif kind == "values":
                [(owner, variable)], sent = what, sent_by(options)
                rows = [
                    (row * step, k, value)
                    for k, (cell, _) in enumerate(self.chosen(owner), owner[1] or 0)
                    for row, value in zip(cell.sent[sent], cell.instance.kept[sent, variable], strict=True)
                    if first < row <= last
                ]
            else:
                cells = [cell for cell, _ in self.chosen(what[0])]
                numbered, sent = enumerate(cells, what[0][1] or 0), sent_by(options)
                rows = [(row, k) for k, cell in numbered for row in cell.sent[sent] if first < row <= last]
                width = round(options["bin"](self.top) / step) if kind == "rate" else 0
                rows = self.rates(rows, first, width, len(cells)) if width else [(row * step, k) for row, k in rows]
            (self.folder / name).write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))

    def rates(self, spikes: list[tuple[int, int]], first: int, width: int, cells: int) -> list[tuple[float, float]]:
        """A spike belongs to the bin that holds its step, and the first and the last bin may be short."""
        last, step = self.ends[-1], self.clock.step
        bins = [(max(start, first), min(start + width, last)) for start in range(0, last, width)]
        bins = [(a, b) for a, b in bins if a < b]
        return [(a * step, sum(a < row <= b for row, _ in spikes) / cells / ((b - a) * step)) for a, b in bins]


def run(folder: Path) -> None:
    Simulation(folder).run()
