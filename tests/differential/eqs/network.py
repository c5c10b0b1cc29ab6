"""Random networks: groups, connections, stimuli, recordings, and what is set between runs."""

from dataclasses import dataclass

from choices import Choices

from . import definitions
from .definitions import Definition
from .files import EquationModel, EquationSettings, settable
from .terms import Terms, Variable

# NeuroML has a type of each of these names.
TAKEN_NAMES = ["Target", "Component", "Line", "iafCell", "network", "Simulation"]
PURE, TIME, RATE = Variable("", "1"), Variable("", "second"), Variable("", "Hz")


def settings(choices: Choices) -> EquationSettings:
    is_random = choices.maybe("random", 0.3)
    methods = ["euler", "rk4", "auto", "auto", "implicit", "rk2", "heun", "milstein"]
    methods += ["exact", "cnexp", "exponential_euler", "rk45"] * is_random
    runs = tuple(choices.integer(f"run {k}", 15, 30) for k in range(3))
    return EquationSettings(
        step=choices.pick("step", [0.1, 0.08, 0.125]),
        steps=sum(runs),
        seed=choices.integer("seed", 0, 999),
        temperature=choices.number("temperature", 6, 34),
        method=methods[choices.integer("method", 0, len(methods) - 1)],
        runs=runs if choices.maybe("several runs", 0.6) else (sum(runs),),
        is_random=is_random,
    )


@dataclass(frozen=True)
class Cells:
    """A group or a connection, or some of its members. A size that is not known is 0."""

    group: str
    size: int
    definition: Definition | None
    text: str

    def __str__(self) -> str:
        return self.text

    def some(self, choices: Choices) -> "Cells":
        if self.size <= 1 or not choices.maybe("some cells of a group", 0.3):
            return self
        first = choices.integer("first", 0, self.size - 1)
        size = choices.integer("size", 1, self.size - first)
        text = f"{self.group}[{first}]" if size == 1 else f"{self.group}[{first}..{first + size}]"
        return Cells(self.group, size, self.definition, text)


def generate(choices: Choices, name: str, settings: EquationSettings) -> EquationModel:
    model = EquationModel(name, choices)
    network = Network(model, settings)
    choices.cover(f"method: {settings.method}")
    network.add_globals(choices / "globals")
    groups, sources = [], []
    for k, one in choices.some("group", 1, 3):
        model.alone |= k == 0 and one.maybe("a model with the name of a NeuroML type", 0.01)
        type_name = one.pick("name", TAKEN_NAMES) if k == 0 and model.alone else f"{name}_Cell{k}"
        is_new = k == 0 or not one.maybe("two groups of one model", 0.5)
        definition = definitions.cell(one, model, settings, type_name) if is_new else groups[0].definition
        groups.append(network.add_group(one / "group", f"{name}_cells{k}", definition))
    for cells in groups:
        for variable in cells.definition.linked:
            network.add_link(choices / f"link {cells}", cells, variable, groups)
    for k, one in choices.some("generator", 0, 2):
        sources.append(network.add_generator(one, f"{name}_source{k}"))
    for k, one in choices.some("connect", 0, 3):
        network.add_connection(one, k, one.pick("pre", groups + sources), groups)
    for k, one in choices.some("joint", 0, 2) if network.joinable and max(cells.size for cells in groups) < 600 else []:
        network.add_joint(one, k, groups, sources)
    if choices.maybe("mere wiring", 0.05):
        model.add(f"synapse {name}_Wire {{ param length = i + j; }}")
        ends = choices.pick("wired", groups + sources), choices.pick("wired to", groups)
        model.add(f"connect {ends[0]}[0] -> {ends[1]} with {name}_Wire();")
    if sources and choices.maybe("a generator as a target", 0.3):
        network.add_pairing(choices / "pairing", choices.pick("sender", groups + sources), sources[-1])
    for k, one in choices.some("inject", 0, 2):
        network.add_stimulus(one, k, one.pick("into", groups))
    return model


class Network:
    def __init__(self, model: EquationModel, settings: EquationSettings) -> None:
        self.model, self.settings = model, settings
        # The connections at which another can start or end.
        self.joinable: list[Cells] = []

    def add_globals(self, choices: Choices) -> None:
        model, name = self.model, self.model.name
        if choices.maybe("a function", 0.3):
            body = Terms(("(x / 1 mV)", "y")).bounded(choices / "body")
            # The interpreter takes every argument as read, so the function must use both.
            model.add(f"fn {name}_f(x: volt, y: 1) -> 1 = 0.9 * {body} + 0.1 * sin(x / 1 mV + y);")
            model.functions = (f"{name}_f({{a}} * 1 mV, {{b}})",)
        if choices.maybe("a unit", 0.15):
            model.add(f"unit {name}_tick = 0.3 ms;")
            model.constants += (f"(2 {name}_tick / 1 ms)",)
        if choices.maybe("a signal", 0.4):
            self.add_signal(choices / "signal")
        if choices.maybe("a parameter at the top level", 0.4):
            level = Variable(f"{name}_level", "volt")
            model.add(f"param {level} = {settable(level.name, level, choices.number('level', 0.2, 1.5))};")
            model.constants += (level.pure,) * 2
            self.add_sets(choices, lambda one: f"{level} = {level.sized(one.number('value', -1, 2))}")

    def add_signal(self, choices: Choices) -> None:
        name, has_columns = f"{self.model.name}_signal", choices.maybe("a signal with columns", 0.4)
        count = 45 if not self.settings.on_arbor and choices.maybe("a long signal", 0.6) else 5
        rows = [[choices.number(f"sample {row} {column}", -1, 1) for column in range(2)] for row in range(count)]
        interval = choices.pick("interval", [1, 2, 0.7137, 3.3113]) * self.settings.step
        self.model.add(
            f"signal {name} = {rows if has_columns else [row[0] for row in rows]}, every = {interval:.8g} ms;"
        )
        columns = [", 1", ", 0"] if has_columns else ["", ""]
        self.model.samples = (f"{name}(t{columns[0]})", f"{name}(t - 0.4173 ms{columns[1]})")

    def linked_voltage(self, choices: Choices, groups: list[Cells]) -> tuple[Cells, Variable | str]:
        source = choices.pick("source", groups)
        definition = source.definition
        volts = [one for one in definition.states + definition.algebraic + definition.summed if one.unit == "volt"]
        return source, "v" if self.settings.on_arbor else choices.pick("variable", volts)

    def link_synapses(self, choices: Choices, name: str, synapse: Definition, groups: list[Cells]) -> None:
        for variable in synapse.linked:
            source, read = self.linked_voltage(choices, groups)
            self.model.add(f"link {name}.{variable} = {source}[(i + j) % {source.size}].{read};")
        sums = [(cells, total) for cells in groups for total in cells.definition.summed]
        fitting = [(*sum_, state) for sum_ in sums for state in synapse.states if state.unit == sum_[1].unit]
        if fitting and not self.settings.on_arbor and choices.maybe("a link from synapses", 0.5):
            cells, total, state = choices.pick("sum", fitting)
            self.model.add(f"link {cells}[(i + 2 * j) % {cells.size}].{total} += {name}.{state};")

    def add_link(self, choices: Choices, cells: Cells, variable: Variable, groups: list[Cells]) -> None:
        source, read = self.linked_voltage(choices, groups)
        needs_index = source.size not in (1, cells.size) or choices.maybe("a link with an index", 0.4)
        index = f"[(i + 1) % {source.size}]" * needs_index
        self.model.add(f"link {cells}.{variable} = {source}{index}.{read};")

    def carried(self, choices: Choices, senders: Cells) -> list[str]:
        """The setting that chooses an event in place of spikes, if any."""
        events = senders.definition.events if senders.definition else []
        return [f"event = {events[0]}"] if events and choices.maybe("a statement that names an event", 0.6) else []

    def add_sets(self, choices: Choices, change) -> None:
        runs = len(self.settings.runs)
        for _, one in choices.some("set", 1, 3) if choices.maybe("set", 0.4 if runs > 1 else 0.1) else []:
            self.model.sets.append((one.integer("run", 0, runs - 1), f"set {(statement := change(one))};"))
            if runs > 1 and one.maybe("a long series of sets", 0.2):
                target, _, value = statement.partition(" = ")
                if not value.startswith("["):
                    series = [(1 + k % (runs - 1), f"set {target} = {0.5 + k / 64} * ({value});") for k in range(40)]
                    self.model.sets += series

    def value(
        self, choices: Choices, variable: Variable, leaves: list[str], count: int | None, path: str | None
    ) -> str:
        """One for each member, between 0.1 and 2.1 of its unit. `count` is their number, if that is known."""
        kinds = ["constant", "computed"] + ["list", "file"] * bool(count) + ["random"] * self.settings.is_random
        numbers = [choices.number(f"value {k}", 0.2, 2, 4) for k in range(count or 1)]
        match choices.kind("value", kinds):
            case "computed":
                return variable.sized(f"1.1137 + {Terms(tuple(leaves)).bounded(choices / 'value', 1)}")
            case "list":
                return f"[{', '.join(variable.sized(number) for number in numbers)}]"
            case "file":
                return variable.sized(self.model.column(numbers))
            case "random":
                return variable.sized("1.1 + 0.5 * random() + 0.4 * tanh(normal() + poisson(0.5))")
        return settable(path, variable, numbers[0])

    def use(
        self, choices: Choices, definition: Definition, owner: str | None, leaves: list[str], count: int | None
    ) -> str:
        given = [one for one in definition.parameters if (choices / one).maybe("an argument", 0.5)]
        values = (
            f"{one} = {self.value(choices / one, one, leaves, count, owner and f'{owner}/{one}')}" for one in given
        )
        return f"{definition.name}({', '.join(values)})"

    def add_changes(self, choices: Choices, owner: Cells | str, definition: Definition, leaves: list[str]) -> None:
        """Adds `set`s of the parameters, the states and the weights of a group, a connection or a stimulus."""

        def add_for(kind_choices: Choices, kind: str, variables: list[Variable]) -> None:
            def change(one: Choices) -> str:
                one.cover(f"set: {kind}")
                variable = one.pick("parameter", variables)
                chosen = owner.some(one) if isinstance(owner, Cells) else owner
                return f"{chosen}.{variable} = {self.value(one, variable, leaves, None, None)}"

            self.add_sets(kind_choices, change)

        add_for(choices, "a parameter", definition.parameters)
        if definition.states:
            add_for(choices / "states", "a state", definition.states)
        if definition.reads_weight:
            add_for(choices / "weights", "a weight", [Variable("weight", "1")])

    def add_group(self, choices: Choices, name: str, definition: Definition) -> Cells:
        size = choices.integer("size", 1, 3) if choices.keeps("size") else 1
        # A large group has other code, and only a random model does without the slow interpreter.
        size = 600 if self.settings.is_random and choices.maybe("a large group", 0.05) else size
        cells = Cells(name, size, definition, name)
        step = f", step = {choices.integer('stride', 1, 4) * self.settings.step:.6g} ms"
        step *= choices.maybe("a group with a step", 0.15)
        self.model.add(f"group {name}[{size}] = {self.use(choices, definition, name, ['i', 'N'], size)}{step};")
        self.add_changes(choices, cells, definition, ["i", "N"])
        seen = cells.some(choices / "recorded") if size < 600 else f"{name}[0..3]"
        self.model.record(f"{seen}.v")
        self.add_traces(choices, str(seen), definition)
        self.add_spikes(choices, cells)
        self.model.paths.append(f"{name}[0]")
        return cells

    def late(self, choices: Choices) -> str:
        return (
            f", from = {(choices.integer('from', 1, 30) + choices.pick('part', [0, 0.3])) * self.settings.step:.6g} ms"
        )

    def add_traces(self, choices: Choices, owner: str, definition: Definition) -> None:
        for _, one in choices.some("record", 0, 2) if definition.recordable else []:
            columns = ", ".join(f"{owner}.{name}" for name in one.shuffled("variables", definition.recordable)[:2])
            every = f", every = {one.integer('every', 2, 5) * self.settings.step:.6g} ms"
            late = self.late(one)
            options = {"in each step": "", "every": every, "at end": ", at end"}
            options |= {"from": late, "from and every": late + every}
            self.model.record(columns, options[one.kind("record", ["in each step", *options])])

    def add_spikes(self, choices: Choices, cells: Cells) -> None:
        kind = choices.kind("record of spikes", ["none", "spikes", "spikes", "rate"]) if cells.size < 600 else "none"
        if kind != "none":
            width = f", bin = {choices.integer('bin', 5, 20) * self.settings.step:.6g} ms" * (kind == "rate")
            event = "".join(f", {setting}" for setting in self.carried(choices, cells))
            event += self.late(choices) * choices.maybe("spikes from a time on", 0.25)
            self.model.record(f"{kind} of {cells.some(choices / 'spiking')}", width + event)
            if cells.definition and not self.settings.on_arbor and choices.maybe("values at spikes", 0.3):
                variable = choices.pick("at spikes", cells.definition.recordable)
                self.model.record(f"{cells.some(choices / 'with values')}.{variable}", f", at spikes{event}")

    def rate(self, choices: Choices, path: str | None) -> str:
        number = choices.number("rate", 3, 9, 4)
        kinds = {
            "constant": settable(path, RATE, number),
            "a whole number of steps": f"1 / {choices.integer('period', 5, 20) * self.settings.step:.6g} ms",
            "by index": RATE.sized(f"{number} * (i + 0.7) / N"),
            "by time": RATE.sized(f"{number} * (1.1 + sin(t / 1.7 ms + i))"),
        }
        for sample in self.model.samples[:1]:
            kinds["by a signal"] = RATE.sized(f"{number} * (1.1 + {sample})")
        return kinds[choices.kind("rate", list(kinds))]

    def add_generator(self, choices: Choices, name: str) -> Cells:
        size, settings = choices.integer("size", 1, 3), self.settings
        cells, kinds = Cells(name, size, None, name), ["Times", "Times by index", "Times with cells", "Regular"]
        # Whole steps are what users write, and the times between them take another path.
        steps = choices.shuffled("times", range(0, settings.steps, 4))[: choices.integer("count", 1, 5)]
        times = [f"{(step + (choices / step).pick('part', [0, 0.3])) * settings.step:.6g}" for step in steps]
        if not settings.on_arbor and choices.maybe("two listed spikes in one step", 0.2):
            steps, times = steps + steps[:1], times + times[:1]
        listed, kind = (
            ", ".join(f"{time} ms" for time in times),
            choices.kind("generator", kinds + ["Poisson"] * 3 * settings.is_random),
        )
        if kind in ("Regular", "Poisson"):
            rate = self.rate(choices, f"{name}/rate")
            use = f"{kind}(rate = {rate})"
            if "(t" not in rate:
                self.add_sets(
                    choices, lambda one: f"{cells.some(one)}.rate = {RATE.sized(one.number('rate', 2, 9, 4))}"
                )
        elif kind == "Times by index":
            use = f"Times(at = [{times[0]} ms + i * 0.37 ms, {settings.steps * settings.step:.6g} ms - i * 1 ms])"
        elif kind == "Times with cells":
            owners = self.model.column([(choices / step).integer("cell", 0, size - 1) for step in steps])
            use = f"Times(at = [{listed}], cell = {owners})"
        else:
            use = f"Times(at = [{listed}])"
        self.model.add(f"group {name}[{size}] = {use};")
        self.add_spikes(choices, cells)
        return cells

    def pattern(self, choices: Choices, layers: list[Cells]) -> tuple[list[str], int | None]:
        """The settings, and the number of connections if that is known."""
        sizes = [layer.size for layer in layers]
        if max(sizes) == 600:
            return ["in_degree = 1"], None
        if 0 in sizes:
            return [f"if {choices.pick('condition', ['i != j', 'i <= j', 'j == i % N_post'])}"], None
        kinds = ["all", "pairs"] + ["one_to_one"] * (len(set(sizes)) == 1)
        kind = choices.kind("pattern", kinds + ["probability", "in_degree", "out_degree"] * self.settings.is_random)
        pairs = [
            (one.integer("pre", 0, min(sizes[:-1]) - 1), one.integer("post", 0, min(sizes[1:]) - 1))
            for _, one in choices.some("pair", 1, 4)
        ]
        patterns = {
            "all": ([], sum(a * b for a, b in zip(sizes, sizes[1:], strict=False))),  # noqa: RUF007
            "pairs": ([f"pairs = {pairs}"], len(pairs) * (len(sizes) - 1)),
            "one_to_one": (["one_to_one"], sum(sizes[1:])),
            "probability": ([f"probability = {choices.pick('chance', ['0.6', '0.3 + 0.2 * i'])}"], None),
        }
        written, count = patterns.get(kind, ([f"{kind} = 1"], None))
        if "degree" not in kind and choices.maybe("a condition on the pairs", 0.3):
            conditions = ["i != j", "j == (i + 1) % N_post", "abs(i - j) < 2", "i >= j || j == 2"]
            return [*written, f"if {choices.pick('condition', conditions)}"], None
        return written, count

    def add_connection(self, choices: Choices, number: int, pre: Cells, groups: list[Cells]) -> None:
        model, post = self.model, choices.pick("post", groups)
        ends = {"pre": pre.definition, "post": post.definition}
        synapse = definitions.attachment(choices, model, self.settings, f"{model.name}_Synapse{number}", ends)
        layers = [pre, post]
        alike = [group for group in groups if group.definition is post.definition is pre.definition and group != post]
        if alike and choices.maybe("three layers", 0.5):
            layers.append(alike[0])
        for k, one in choices.some("use", 1, 2 if choices.maybe("a synapse that is used twice", 0.3) else 1):
            name = f"{model.name}_wires{number}{k}" if synapse.linked or one.maybe("a named connection", 0.6) else None
            count = self.connect(one, name, [layer.some(one / place) for place, layer in enumerate(layers)], synapse)
            if name:
                self.link_synapses(one / "links", name, synapse, groups)
            if name and synapse.states and len(layers) == 2 and not self.settings.on_arbor:
                self.joinable.append(Cells(name, count or 0, synapse.as_layer(), name))

    def add_joint(self, choices: Choices, number: int, groups: list[Cells], sources: list[Cells]) -> None:
        """Adds a connection that starts or ends at the synapses of another."""
        model, kind = self.model, choices.kind("joint", ["to synapses", "to synapses", "from synapses", "both"])
        pre = choices.pick("pre", groups + sources if kind == "to synapses" else self.joinable)
        post = choices.pick("post", groups if kind == "from synapses" else self.joinable)
        ends = {"pre": pre.definition, "post": post.definition}
        synapse = definitions.attachment(choices, model, self.settings, f"{model.name}_Joint{number}", ends)
        name = f"{model.name}_joint{number}" if synapse.linked or choices.maybe("a named connection", 0.6) else None
        self.connect(choices / "use", name, [pre.some(choices / "pre"), post.some(choices / "post")], synapse)
        if name:
            self.link_synapses(choices / "links", name, synapse, groups)

    def add_pairing(self, choices: Choices, pre: Cells, post: Cells) -> None:
        name, post = f"{self.model.name}_pairing", post.some(choices)
        numbers = [choices.number(f"first {k}", 0.2, 2) for k in range(post.size)]
        first = choices.pick("init", [0.5, numbers, self.model.column(numbers)])
        members = [
            "d/dt trace: 1 = -trace / 2 ms, init = 1;",
            f"state w: 1, init = {first};",
            "on_post { w += trace; }",
        ]
        members += [] if choices.maybe("a synapse with only on_post", 0.3) else ["on_pre { trace += 1; }"]
        self.model.define_block(f"synapse {name}_Synapse", members)
        self.model.add(f"connect {name}: {pre.group}[0] -> {post} with {name}_Synapse();")
        self.model.record(f"{name}.w")

    def connect(self, choices: Choices, name: str | None, layers: list[Cells], synapse: Definition) -> int | None:
        """Returns the number of the connections, if that is known."""
        (written, count), leaves = self.pattern(choices, layers), ["i", "j", "N_pre", "N_incoming", "N_outgoing"]
        for end, layer in (("pre", layers[0]), ("post", layers[1])):
            if layer.definition and (choices / end).maybe("a value from the parameters of a cell", 0.3):
                parameter = layer.definition.parameters[0]
                leaves = [Variable(f"{parameter}_{end}", parameter.unit).pure]
        if synapse.reads_weight and choices.keeps("weight"):
            written.append(f"weight = {self.value(choices / 'weight', PURE, leaves, count, name and f'{name}/weight')}")
        if not synapse.is_graded:
            written += self.carried(choices, layers[0])
            least = 2 * self.settings.on_arbor
            delay = choices.kind("delay", ["default", "whole steps", "any"])
            if delay == "whole steps":
                written.append(f"delay = {choices.integer('steps', least, 4) * self.settings.step:.6g} ms")
            elif delay == "any":
                value = self.value(choices / "delay", TIME, leaves, count, name and f"{name}/delay")
                written.append(f"delay = {value}" + " + 0.3 ms" * (self.settings.on_arbor and "[" not in value))
        for pathway in synapse.pathways + synapse.answers:
            source = layers[pathway in synapse.answers]
            written += [f"{pathway}.{setting}" for setting in self.carried(choices / pathway, source)]
            if choices.maybe("a delay of a pathway", 0.7):
                written.append(f"{pathway}.delay = {self.value(choices / pathway, TIME, leaves, count, None)}")
        use = self.use(choices, synapse, name, leaves, count)
        label = f"{name}: " if name else ""
        self.model.add(f"connect {label}{' -> '.join(map(str, layers))} with {', '.join([use, *written])};")
        if name:
            self.add_changes(choices, name, synapse, ["i", "j", "N_incoming"])
        if name and count:
            self.add_traces(choices, choices.pick("synapses", [name, f"{name}[0]", f"{name}[{count - 1}]"]), synapse)
            self.model.paths += [f"{name}[0]"] * bool(synapse.recordable)
        return count

    def add_stimulus(self, choices: Choices, number: int, group: Cells) -> None:
        model, cells, settings = self.model, group.some(choices), self.settings
        name = f"{model.name}_input{number}" if choices.maybe("a named stimulus", 0.5) else None
        kinds = ["of the file", "of the file", "Samples"] + ["PoissonInput"] * 2 * settings.is_random
        match choices.kind("stimulus", kinds):
            case "Samples":
                currents = model.column([choices.number(f"current {k}", -9, 9) for k in range(6)])
                use = f"Samples(current = {currents} * 1 pA, every = {choices.pick('every', [0.5, 0.73, 0.06])} ms)"
            case "PoissonInput":
                target = choices.pick("target", group.definition.states)
                rate = self.rate(choices, None)
                use = f"PoissonInput(target = {target}, count = 9, rate = {rate}, weight = {target.sized(0.05)})"
            case _:
                ends = {"post": group.definition}
                stimulus = definitions.attachment(choices, model, settings, f"{model.name}_Stimulus{number}", ends)
                use = self.use(choices, stimulus, name, ["i", "N"], cells.size)
                if name:
                    self.add_changes(choices, name, stimulus, ["i", "N"])
                    model.paths += [f"{name}[0]"] * bool(stimulus.recordable)
        model.add(f"inject {f'{name}: ' if name else ''}{use} into {cells};")
