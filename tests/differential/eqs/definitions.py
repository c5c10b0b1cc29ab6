"""Random models, synapses and stimuli. Each member has a line of its own, and an event or a regime has just one."""

import re
from dataclasses import dataclass, field

from choices import Choices

from .files import EquationModel, EquationSettings, settable
from .terms import UNITS, Terms, Variable

PLAIN_NAMES = ["a", "b", "h", "q", "u", "w", "x", "y", "z", "Ca", "r_in"]
# LEMS, C++, NMODL or nmlcc itself have a use for each of these.
TAKEN_NAMES = """type id H ln in spike_count synapses K1 draw next_v crossed cases index cell_v peer_v attachments_i
    nmlcc_step nmlcc_holds_v old current step time fixed factor seed generator last_event recorded_v double new p_x
    celsius area weight_factor spikes zero changed summed_time v_change refractory_end e shared held""".split()  # noqa: SIM905


@dataclass
class Definition:
    name: str
    # Those that can be given a value.
    parameters: list[Variable] = field(default_factory=list)
    states: list[Variable] = field(default_factory=list)
    algebraic: list[Variable] = field(default_factory=list)
    summed: list[Variable] = field(default_factory=list)
    # What only `record` can name.
    of_parts: list[Variable] = field(default_factory=list)
    linked: list[Variable] = field(default_factory=list)
    # The names of what it sends besides spikes.
    events: list[str] = field(default_factory=list)
    # The names of a synapse's further pathways.
    pathways: list[str] = field(default_factory=list)
    # The names of a synapse's pathways from the cell that it is on.
    answers: list[str] = field(default_factory=list)
    # The sums of a synapse, which cannot be recorded.
    gathered: list[Variable] = field(default_factory=list)
    # It stands for a synapse at the end of another.
    is_layer: bool = False
    is_graded: bool = False
    reads_weight: bool = False

    @property
    def shown(self) -> list[Variable]:
        return self.states if self.is_layer else self.parameters + self.states + self.algebraic + self.summed

    @property
    def recordable(self) -> list[Variable]:
        return self.states + self.algebraic + self.summed + self.of_parts

    def as_layer(self) -> "Definition":
        return Definition(self.name, self.parameters, self.states, summed=self.gathered, is_layer=True)


class Writer:
    """The members of one definition."""

    def __init__(self, choices: Choices, model: EquationModel, settings: EquationSettings, name: str) -> None:
        self.choices, self.model, self.settings = choices, model, settings
        self.definition, self.lines = Definition(name), []
        # What holds still through a step, and what does not.
        self.held, self.moving = Terms(model.constants + model.samples, model.functions), []
        self.in_linear_rates: list[Variable] = []
        self.starts = Terms(model.constants, model.functions)
        self.taken, self.regimes, self.has_plain_noise = {"v", "i", "g"}, [], False

    @property
    def terms(self) -> Terms:
        return self.held.reading(*self.moving)

    def variable(self, choices: Choices, unit: str | None = None) -> Variable:
        names = TAKEN_NAMES if choices.maybe("a name that something else uses", 0.25) else PLAIN_NAMES
        name = next(name for name in choices.shuffled("name", names) + TAKEN_NAMES if name not in self.taken)
        self.taken.add(name)
        return Variable(name, unit or choices.pick("unit", list(UNITS)))

    def hold(self, *variables: Variable | str) -> None:
        self.held = self.held.reading(*variables)

    def add_parameters(self, indices: list[str]) -> None:
        for _, choices in self.choices.some("parameter", 1, 2):
            parameter = self.variable(choices)
            kinds = ["constant"] * 3 + ["by index"] * bool(indices) + ["random"] * self.settings.is_random
            number = str(choices.number("value", 0.3, 1.5))
            match choices.kind("default", kinds):
                case "by index":
                    value = parameter.sized(f"{number} + {Terms(tuple(indices)).bounded(choices / 'index', 1)}")
                case "random":
                    value = parameter.sized(f"{number} + 0.1 * normal() - 0.2 * random()")
                case _:
                    value = settable(f"{self.definition.name}/{parameter}", parameter, number)
            self.lines.append(f"param {parameter} = {value};")
            self.definition.parameters.append(parameter)
            known = [parameter]
            if choices.maybe("a parameter computed from others", 0.25):
                known.append(derived := self.variable(choices / "derived"))
                value = self.starts.reading(parameter).number(choices / "derived", 1)
                self.lines.append(f"param {derived} = {derived.sized(f'{parameter.pure} + {value}')};")
            self.hold(*known)
            self.starts = self.starts.reading(*known)
        if self.settings.temperature and self.choices.maybe("temperature", 0.2):
            self.hold("1.5^((temperature - 6.3 degC) / 10 K)")
        if self.choices.maybe("dt", 0.15):
            self.hold("(dt / 0.1 ms)")
        if self.choices.maybe("t", 0.4):
            self.moving.append("sin(t / 1.3 ms)")

    def start(self, choices: Choices, state: Variable) -> str:
        kind = choices.kind("init", ["none", "constant", "computed"] + ["random"] * self.settings.is_random)
        values = {
            "constant": choices.number("init", -0.5, 0.8),
            "computed": kind == "computed" and f"0.7 * {self.starts.bounded(choices / 'start', 1)}",
            "random": "0.5 * random() + 0.1 * normal()",
        }
        self.starts = self.starts.reading(state)
        return f", init = {state.sized(values[kind])}" if kind in values else ""

    def declare_states(self, moving: list[Variable], least: int = 0) -> list[Variable]:
        """Returns the states that still need a derivative."""
        moving = moving + [self.variable(choices) for _, choices in self.choices.some("derivative", least, 2)]
        self.moving += moving
        self.definition.states += moving
        for _, choices in self.choices.some("state", 0, 2):
            state = self.variable(choices)
            self.lines.append(f"state {state}: {state.unit}{self.start(choices, state)};")
            self.definition.states.append(state)
            self.hold(state)
        return moving

    def add_algebraic(self, can_be_held: bool = False) -> None:
        for _, choices in self.choices.some("equation", 0, 2):
            variable = self.variable(choices)
            value = variable.sized(self.terms.bounded(choices))
            is_held = can_be_held and choices.maybe("a held equation", 0.3)
            self.lines.append(f"{variable}: {variable.unit} = {value}{', held' * is_held};")
            self.definition.algebraic.append(variable)
            self.moving.append(variable)
            # Only the derivatives take it for a constant.
            self.in_linear_rates += [variable] * 3 * is_held

    def switch(self, choices: Choices) -> str:
        """A factor of 0 or 1, by the value of a parameter."""
        is_on = Terms().reading(*self.definition.parameters).condition(choices / "switch", 0)
        return f" * (if {is_on} {{ 1 }} else {{ 0 }})"

    def rate(self, choices: Choices, state: Variable, offset: str = "") -> str:
        """The state relaxes towards a bounded value."""
        if self.settings.is_linear:
            others = [other for other in self.definition.states if other != state and other in self.moving]
            coupled = f" + 0.3 * {choices.pick('coupled', others).pure}" if others else ""
            target = self.held.reading(*self.in_linear_rates).bounded(choices / "target") + coupled
        else:
            target = self.terms.bounded(choices / "target")
            if choices.maybe("a term that a parameter may switch off", 0.2):
                target += self.switch(choices)
        return f"({state.sized(offset + target)} - {state}) / {choices.number('tau', 1.2, 4)} ms"

    def noise(self, choices: Choices, state: Variable) -> str:
        if not (self.settings.is_random and choices.maybe("noise", 0.5)):
            return ""
        source = choices.pick("source", ["xi_a", "xi_b", "xi_c"] + ["xi"] * (not self.has_plain_noise))
        self.has_plain_noise |= source == "xi"
        factor = f"cos({state.pure})" if choices.maybe("multiplicative noise", 0.3) else "0.5"
        if choices.maybe("noise that a parameter may switch off", 0.3):
            factor += self.switch(choices)
        return f" + {state.sized(factor)} * sqrt(1 / 3 ms) * {source}"

    def add_derivative(self, state: Variable, offset: str = "", may_rest: bool = False) -> None:
        choices = self.choices / f"derivative of {state}"
        rate = self.rate(choices, state, offset) + self.noise(choices, state)
        rests = ", unless refractory" * (may_rest and choices.maybe("unless refractory", 0.6))
        self.lines.append(f"d/dt {state}: {state.unit} = {rate}{self.start(choices, state)}{rests};")

    def block(
        self, choices: Choices, given: dict[str, str] | None = None, least: int = 0, terms: Terms | None = None
    ) -> str:
        """Assignments, beside some that are given. It must follow its trigger with no space between."""
        assignments, terms, lets = list((given or {}).items()), terms or self.terms, ""
        is_in_turn = choices.maybe("in turn", 0.3)
        if choices.maybe("let", 0.3):
            draw = " + sin(normal())" * (self.settings.is_random and choices.maybe("a draw in a let", 0.6))
            lets, terms = f"let local = {terms.number(choices / 'let', 1)}{draw}; ", terms.reading(*["local"] * 3)
        for _, one in choices.some("assignment", least, 2 + is_in_turn) if self.definition.states else []:
            state, sign = one.pick("state", self.definition.states), one.kind("assignment", ["=", "+=", "-="])
            size = "0.4"
            if self.settings.is_random and one.maybe("a draw in an event", 0.4):
                size = f"0.4 * sin({one.pick('draw', ['random()', 'normal()', 'poisson(1.5)'])})"
            if is_in_turn or state.name not in dict(assignments):
                assignments.append((state.name, f"{sign} {state.sized(f'{size} * {terms.bounded(one)}')}"))
        if is_in_turn and choices.maybe("an assignment that is repeated", 0.3):
            assignments += assignments[:1]
        jump = choices.pick("regime", self.regimes) if self.regimes and choices.maybe("goto", 0.6) else None
        return (
            ", in turn" * is_in_turn
            + " { "
            + lets
            + "".join(f"{name} {value}; " for name, value in assignments)
            + f"goto {jump}; " * bool(jump)
            + "}"
        )

    def period(self, choices: Choices) -> str:
        steps = choices.integer("period", 1, 9) + choices.pick("part of a step", [0, 0.3713])
        return f"{steps * self.settings.step:.8g} ms"

    def add_shared_state(self, choices: Choices) -> None:
        state, draw = self.variable(choices), " + random()" * self.settings.is_random
        self.lines.append(f"state {state}: {state.unit}, shared, init = {state.sized(f'0.3{draw}')};")
        value = Terms(self.model.constants + self.model.samples).reading(state).bounded(choices / "value")
        self.lines.append(f"every {self.period(choices)} {{ {state} = {state.sized(f'0.4 * {value}{draw}')}; }}")
        self.definition.of_parts.append(state)
        self.hold(state)

    def add_linked(self, choices: Choices) -> None:
        linked = self.variable(choices, "volt")
        self.lines.append(f"linked {linked}: volt;")
        self.definition.linked.append(linked)
        self.hold(linked)

    def event(self, choices: Choices) -> str:
        kind = choices.kind("event", ["when", "when", "when at a time", "each_step", "while", "every"])
        if kind == "every":
            terms = self.starts.reading(*self.definition.states, *self.model.samples, "sin(t / 1.3 ms)")
            return f"every {self.period(choices)}{self.block(choices, least=1, terms=terms)}"
        if kind == "while":
            chance = " && random() < 0.4" * (self.settings.is_random and choices.maybe("a random condition", 0.5))
            return f"while {self.terms.condition(choices / 'test')}{chance}{self.block(choices, least=1)}"
        at = f"t > {self.settings.time(choices, 'time', 1, self.settings.steps // 2).replace('ms', ' ms')}"
        trigger = {"when": f"when {self.terms.condition(choices / 'test')}", "when at a time": f"when {at}"}
        return f"{trigger.get(kind, kind)}{self.block(choices, least=1)}"

    def add_events(self, moving: list[Variable], given: list[str]) -> None:
        """`given` are more events, which may go into a regime."""
        if self.choices.maybe("regimes", 0.25):
            self.regimes = ["first", "second", "third"][: self.choices.integer("regimes", 2, 3)]
        events = [self.event(choices) for _, choices in self.choices.some("event", 0, 2)]
        for name in self.regimes:
            choices = self.choices / name
            switched = [state for state in moving if (choices / state).maybe("a derivative in a regime", 0.4)]
            members = [f"d/dt {state} = {self.rate(choices / state, state, '1 + ')};" for state in switched]
            members.append(self.event(choices / "event"))
            if given and choices.maybe("a spike or on_pre in a regime", 0.3):
                members.append(given.pop())
            events.append(f"regime {name} {{ {' '.join(members)} }}")
        self.lines += self.choices.shuffled("events", events + given)

    def add_part(self, choices: Choices, name: str, depth: int) -> None:
        inner = Writer(choices, self.model, self.settings, f"{self.definition.name}_{name}")
        inner.taken |= {"given"}
        inner.add_parameters([])
        # A value that moves would make the equations of a linear model depend on it in any way.
        offered = self.held if self.settings.is_linear else self.terms
        arguments = [f"given = {offered.bounded(choices / 'given', 1)}"]
        inner.lines.append("requires given: 1;")
        inner.hold("given")
        shared = [one for one in self.definition.parameters if one.name not in inner.taken]
        if shared and choices.maybe("a requirement met by name", 0.4):
            inner.taken.add(shared[0].name)
            inner.lines.append(f"requires {shared[0]}: {shared[0].unit};")
            inner.hold(shared[0])
        if self.settings.temperature:
            inner.taken.add("temperature")
        if choices.maybe("an argument for a part's parameter", 0.4):
            parameter = inner.definition.parameters[0]
            arguments.append(f"{parameter} = {parameter.sized(self.starts.bounded(choices / 'argument', 1))}")
        moving = inner.declare_states([], least=1)
        if depth and choices.maybe("a part in a part", 0.2):
            inner.add_part(choices / "part", "p", depth - 1)
        inner.add_algebraic()
        for state in moving:
            inner.add_derivative(state)
        inner.add_events(moving, [])
        inner.finish("model")
        self.lines.append(f"part {name} = {inner.definition.name}({', '.join(arguments)});")
        seen = [Variable(f"{name}.{one}", one.unit) for one in inner.definition.recordable]
        self.moving += seen[:2]
        self.definition.of_parts += seen

    def add_parts(self) -> None:
        for k, choices in self.choices.some("part", 0, 2) if self.choices.maybe("parts", 0.25) else []:
            self.add_part(choices, ["p", "gate"][k], depth=1)

    def finish(self, kind: str) -> Definition:
        name, lines, base = self.definition.name, self.lines, ""
        if self.choices.maybe("inheritance", 0.15):
            # The base is whole, and has other values for the parameters that the heir gives again.
            again = [line for line in lines if f"/*{name}/" in line]
            inherited = [line.replace(f"/*{name}/", "1.7 * /* ") if line in again else line for line in lines]
            self.model.define_block(f"{kind} {name}Base", inherited)
            lines, base = again, f": {name}Base"
        self.model.define_block(f"{kind} {name}{base}", lines)
        return self.definition


def cell(choices: Choices, model: EquationModel, settings: EquationSettings, name: str) -> Definition:
    writer, voltage = Writer(choices, model, settings, name), Variable("v", "volt")
    writer.add_parameters(["i", "N"])
    moving = writer.declare_states([voltage])
    for _, one in choices.some("summed", 0, 2):
        total = writer.variable(one)
        writer.lines.append(f"summed {total}: {total.unit};")
        writer.definition.summed.append(total)
        writer.hold(total)
    if choices.maybe("a linked variable", 0.2):
        writer.add_linked(choices / "linked")
        writer.definition.of_parts += writer.definition.linked
    writer.hold("(input / 10 pA)")
    writer.add_parts()
    if choices.maybe("a shared state", 0.2):
        writer.add_shared_state(choices / "shared")
    writer.add_algebraic(can_be_held=True)
    period = choices.kind(
        "refractory", ["none", "whole steps", "computed", "a condition"] + ["random"] * settings.is_random
    )
    for state in moving:
        drive = f"{choices.number('drive', 1.5, 4)} + tanh(input / 10 pA) + " if state == voltage else ""
        writer.add_derivative(state, drive, may_rest=period != "none")
    periods = {
        "whole steps": f"{choices.integer('period', 0, 8) * settings.step:.6g} ms",
        "computed": period == "computed" and f"(1.1 + {writer.terms.bounded(choices / 'period', 1)}) * 0.4137 ms",
        "a condition": period == "a condition"
        and f"sin(t / 0.37 ms) > 0.1 && ({writer.terms.condition(choices / 'lasts')})",
        "random": "random() * 1 ms",
    }
    # On Arbor, a cell sends at most one spike in two steps.
    word = "while" if not settings.on_arbor and choices.maybe("spike while", 0.2) else "when"
    threshold = f"spike {word} v > {choices.number('threshold', 0.6, 1.1, 5)} mV"
    threshold += f", refractory = {periods[period]}" if period in periods else ""
    match choices.kind("spike", ["with a reset"] * 4 + ["with no block"]):
        case "with a reset":
            spike = f"{threshold}{writer.block(choices / 'spike', {'v': '= -0.2 mV'})}"
        case _:
            spike = f"{threshold};"
    events = [spike]
    if not settings.on_arbor and choices.maybe("an event with a name", 0.3):
        trigger = f"{choices.pick('word', ['when', 'while'])} {writer.terms.condition(choices / 'burst')}"
        events.append(f"event burst {trigger}{writer.block(choices / 'burst')}")
        writer.definition.events.append("burst")
    writer.add_events(moving, events)
    return writer.finish("model")


def attachment(
    choices: Choices, model: EquationModel, settings: EquationSettings, name: str, ends: dict[str, Definition | None]
) -> Definition:
    """A synapse, or with no `pre` among its ends a stimulus. A generator of spikes has no definition."""
    writer, pre, post, is_synapse = Writer(choices, model, settings, name), ends.get("pre"), ends["post"], "pre" in ends
    definition = writer.definition
    definition.is_graded = pre is not None and (pre.is_layer or choices.maybe("a graded synapse", 0.3))
    writer.add_parameters(["j", "N_pre", "N_post", "N_incoming", "N_outgoing"] if is_synapse else ["N"])
    read = [Variable(f"{post.states[0]}_post", post.states[0].unit) if post.is_layer else Variable("v", "volt")]
    for _, one in choices.some("read of the cell", 0, 2):
        variable = one.pick("variable", post.shown + [Variable("input", "ampere")] * (not post.is_layer))
        one.cover(f"a synapse or stimulus reads: {_role(variable, post)}")
        read.append(Variable(f"{variable}_post", variable.unit))
    if definition.is_graded or (pre and not settings.on_arbor and choices.maybe("on_pre with an x_pre", 0.25)):
        variable = pre.states[0] if settings.on_arbor else choices.pick("of the sender", pre.shown)
        choices.cover(f"a synapse reads of its sender: {_role(variable, pre)}")
        read.append(Variable(f"{variable}_pre", variable.unit))
    writer.hold(*read)
    if not post.is_layer and choices.maybe("an init that reads its cell", 0.2):
        writer.starts = writer.starts.reading("(v / 1 mV)")
    has_ties = is_synapse and not settings.on_arbor
    if has_ties and choices.maybe("a linked variable of a synapse", 0.15):
        writer.add_linked(choices / "linked")
    if has_ties and choices.maybe("a sum of a synapse", 0.3):
        definition.gathered.append(total := writer.variable(choices / "gathered"))
        writer.lines.append(f"summed {total}: {total.unit};")
        writer.hold(total)
    definition.reads_weight = is_synapse and choices.maybe("weight", 0.7)
    weight = "weight" if definition.reads_weight else "0.8"

    effects = ["current"] * 2 * (not post.is_layer) + ["jump", "jump"] + ["sum"] * 2 * bool(post.summed)
    effects = choices.shuffled("effects", effects)
    effects = set(effects[: 1 + choices.maybe("two effects", 0.3)]) - ({"jump"} if settings.on_arbor else set())
    effects = effects or {"current"}
    for effect in effects:
        choices.cover(f"effect: {effect}")
    shape = (
        "general"
        if definition.is_graded or not is_synapse
        else choices.kind("synapse", ["linear", *["plastic"] * (not post.is_layer), "general"])
    )
    if shape == "general":
        moving = writer.declare_states([])
        writer.add_parts()
        writer.add_algebraic()
        for state in moving:
            writer.add_derivative(state)
        size, on_pre = f"{weight} * {writer.terms.bounded(choices / 'size')}", {}
        size += f" * cos({read[-1].pure})" * definition.is_graded
    else:
        moving, size, on_pre = _linear_synapse(writer, weight, shape == "plastic")

    if "current" in effects:
        # A current that reads the cell's input feeds itself. It must contract, or it would be chaotic.
        gain = "0.01 * " if any(variable.name == "input_post" for variable in read) else ""
        writer.lines.append(f"i: ampere = {gain}{size} * 4 nS * ({choices.pick('reversal', ['3', '-2'])} mV - v);")
        definition.algebraic.append(Variable("i", "ampere"))
    if "sum" in effects:
        total = choices.pick("sum", post.summed)
        # A sum that feeds itself from step to step must contract, or it would be chaotic.
        size = f"0.01 * {size}" if len(read) > 1 else size
        # A synapse that defines `x_post` cannot read the cell's.
        size, *lines = (re.sub(rf"\b{total}_post", f"({total.sized(0.6)})", text) for text in (size, *writer.lines))
        writer.held = Terms(tuple(leaf for leaf in writer.held.leaves if f"{total}_post" not in leaf), model.functions)
        writer.lines = [*lines, f"{total}_post: {total.unit} = {total.sized(size)};"]
    jump = _jump(choices / "jump", writer, post, weight) if "jump" in effects else {}
    events, to_sender = [], {}
    if has_ties and pre and choices.maybe("a change to the sender", 0.25):
        state, sign = choices.pick("state of the sender", pre.states[:2]), choices.kind("to the sender", ["-=", "="])
        to_sender[f"{state}_pre"] = f"{sign} {state.sized(f'0.2 * {weight} * cos(j)')}"
        if definition.is_graded or choices.maybe("a change to the sender outside on_pre", 0.3):
            writer.lines.append(f"every {writer.period(choices / 'to the sender')} {_plain_block(to_sender)}")
    if is_synapse and not definition.is_graded:
        is_late = bool(jump) and shape != "linear" and not post.is_layer and choices.maybe("a jump in on_post", 0.2)
        given = {} if is_late else dict(jump)
        given |= to_sender
        if shape == "general":
            events.append(f"on_pre{writer.block(choices / 'on_pre', given, least=1)}")
        else:
            events.append("on_pre " + _plain_block(on_pre | given))
        if has_ties and choices.maybe("a further pathway", 0.2):
            writer.lines.append(f"on_pre late{writer.block(choices / 'late', jump, least=1)}")
            definition.pathways.append("late")
        if has_ties and not post.is_layer and choices.maybe("a pathway from the receiver", 0.2):
            writer.lines.append(f"on_post answer{writer.block(choices / 'answer', jump, least=1)}")
            definition.answers.append("answer")
        if shape == "plastic":
            events.append(
                "on_post "
                + _plain_block({"later": "-= 0.4", "efficacy": "+= 0.3 * earlier"} | (jump if is_late else {}))
            )
        elif is_late or (shape == "general" and not post.is_layer and choices.maybe("on_post", 0.3)):
            events.append(f"on_post{writer.block(choices / 'on_post', jump if is_late else {}, least=1)}")
    elif jump:
        trigger = choices.pick(
            "trigger",
            ["each_step", f"every {writer.period(choices)}", f"when {writer.terms.condition(choices / 'test')}"],
        )
        scaled = {name: value + " * 0.1" * (value[0] != "=") for name, value in jump.items()}
        events.append(f"{trigger}{writer.block(choices / 'acting', scaled)}")
        if definition.is_graded:
            writer.lines.append(f"seen: 1 = {size};")
    if shape == "general":
        writer.add_events(moving, events)
    else:
        writer.lines += events
    definition.reads_weight = any("weight " in line.replace(")", " ").replace(";", " ") for line in writer.lines)
    return writer.finish("synapse" if is_synapse else "stimulus")


def _role(variable: Variable, definition: Definition) -> str:
    roles = {"a parameter": definition.parameters, "a state": definition.states, "an equation": definition.algebraic}
    return next((role for role, variables in roles.items() if variable in variables), "a sum")


def _plain_block(assignments: dict[str, str]) -> str:
    return "{ " + "".join(f"{name} {value}; " for name, value in assignments.items()) + "}"


def _linear_synapse(writer: Writer, weight: str, is_plastic: bool) -> tuple[list[Variable], str, dict[str, str]]:
    """The kinds that nmlcc merges, or updates only at events. Returns its states, its size, and what `on_pre` does."""
    choices, states = writer.choices, ["g"]
    tau = f"((2 + sin({writer.definition.parameters[0].pure})) * 0.8 ms)"
    if choices.maybe("a synapse with a rise", 0.3):
        states.insert(0, "rising")
        writer.lines += ["d/dt rising: 1 = -rising / 0.9 ms;", f"d/dt g: 1 = (rising - g) / {tau};"]
    else:
        writer.lines.append(f"d/dt g: 1 = -g / {tau};")
    on_pre = {states[0]: f"+= {weight}"}
    if is_plastic:
        writer.lines += [f"d/dt {trace}: 1 = -{trace} / 2.7 ms;" for trace in ("earlier", "later")]
        writer.lines.append(f"state efficacy: 1{writer.start(choices / 'efficacy', Variable('efficacy', '1'))};")
        learnt = f"= clip(efficacy + later * {writer.held.bounded(choices / 'rule', 1)}, -0.4, 1)"
        on_pre = {states[0]: f"+= {weight} * (0.5 + efficacy)", "efficacy": learnt, "earlier": "+= 0.5"}
        states += ["earlier", "later", "efficacy"]
    writer.definition.states += [Variable(name, "1") for name in states]
    return [], "g", on_pre


def _jump(choices: Choices, writer: Writer, post: Definition, weight: str) -> dict[str, str]:
    state = choices.pick("state", [post.states[0], *post.states])
    target = Variable(f"{state}_post", state.unit)
    match choices.kind("jump", ["+=", "+=", "-=", "=", "towards a value", "computed"]):
        # Several synapses that set one state in every step overshoot, and their rounding grows without bound.
        case "=" if writer.definition.is_graded and not post.is_layer:
            return {target.name: f"+= {state.sized(f'0.1 * {weight}')}"}
        case "=":
            return {target.name: f"= {state.sized(f'0.3 * {weight}')}"}
        case "towards a value":
            return {target.name: f"+= 0.3 * {weight} * ({state.sized(1.5)} - {target})"}
        case "computed":
            return {target.name: f"+= {state.sized(f'{weight} * {writer.terms.bounded(choices, 1)}')}"}
        case sign:
            return {target.name: f"{sign} {state.sized(f'0.3 * {weight}')}"}
