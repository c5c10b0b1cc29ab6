"""Random networks whose synapses have parts that follow only the sender or only the receiver.

The direct engine divides the work of such synapses, if enough of them have a cell in common. The groups here are large
enough for that, and each synapse mixes the forms that can be divided with those that cannot.
"""

import dataclasses
from dataclasses import dataclass, field

from choices import Choices
from eqs import network
from eqs.files import EquationModel, EquationSettings, settable
from eqs.terms import Variable

PURE, TIME = Variable("", "1"), Variable("", "second")

CELL = [
    "param drive = 1;",
    "summed s: 1;",
    "d/dt g: 1 = -g / 1.3 ms;",
    "d/dt v: volt = ((drive + g + s + input / 10 pA) * 1 mV - v) / 1 ms, init = 0.3 mV * drive, unless refractory;",
    "r: 1 = tanh(v / 1 mV);",
    "spike when v > 1.013 mV, refractory = 0.33 ms { v = 0; }",
    "event burst when v > 0.6137 mV;",
    "state phase: 1, shared, init = 0.4;",
    "every 0.7 ms { phase = cos(3 * phase); }",
]
# `w`, `a` and `b` are factors of the pair, the sender and the receiver. `c` and `d` are further ones of the two cells.
TERMS = {
    "a product": "{w} * {a} * {b}",
    "of the sender": "{w} * {a}",
    "of the receiver": "{w} * {b}",
    "a difference": "{w} * ({a} - {b})",
    "two matrices": "({w} * {a} - gain * {c} * {b} + {d})",
    "a sine": "{w} * sin(2 * {a} - {b})",
    "a cosine with a shift": "cos({a} + {b} - {w})",
    "a quotient": "{w} * {a} / (2 + sin({b})) / (2 + cos({c}))",
    "a case of the sender": "(if {a} > 0.2137 {{ {w} * {b} * log({a}) }} else {{ {c} }})",
    "a case of the receiver": "(if {b} > 0.3119 {{ {w} * {a} / {b} }} else {{ 0 }})",
    "a case of the weight": "(if weight > 0.7123 {{ {a} * {b} }} else {{ {w} * {c} }})",
    "by time": "{w} * {a} * cos(t / 1.7 ms)",
    "that cannot be split": "{w} * tanh({a} - {b})",
}


def settings(choices: Choices) -> EquationSettings:
    """Euler's method comes more often, since the interpreter can take large networks only with that."""
    usual = network.settings(choices)
    return dataclasses.replace(usual, method="euler") if choices.maybe("euler", 0.3) else usual


@dataclass
class Synapse:
    """The members of a synapse so far, and the values that each side offers to further ones."""

    settings: EquationSettings
    is_graded: bool
    members: list[str] = field(default_factory=lambda: ["param gain = 0.8;", "param tau = 2 ms;"])
    on_pre: list[str] = field(default_factory=list)
    on_post: list[str] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    of_sender: list[str] = field(default_factory=list)
    of_receiver: list[str] = field(
        default_factory=lambda: ["(v_post / 1 mV)", "r_post", "exp(-0.3 * g_post)", "phase_post"]
    )
    of_pair: list[str] = field(default_factory=lambda: ["weight", "weight", "gain", "sqrt(weight)"])
    # Each is "pathway", "linked" or "summed", and needs something of the `connect` or a `link`.
    ties: list[str] = field(default_factory=list)

    def add_state(self, name: str, rate: str | None, side: list[str], first: object = 0) -> None:
        definition = f"d/dt {name}: 1 = {rate}" if rate else f"state {name}: 1"
        self.members.append(f"{definition}, init = {first};")
        self.states.append(name)
        side += [name] * 3

    def term(self, choices: Choices) -> str:
        sides = {"w": self.of_pair, "a": self.of_sender, "b": self.of_receiver}
        sides |= {"c": self.of_sender, "d": self.of_receiver}
        factors = {
            key: (side or ["0.6"])[choices.integer(key, 0, max(len(side), 1) - 1)] for key, side in sides.items()
        }
        return TERMS[choices.kind("term", list(TERMS))].format(**factors)

    def add_sender(self, choices: Choices) -> None:
        kinds = ["none", "depression", "a count", "coupled traces", "a filter", "a condition", "a period"]
        kinds += ["saturation"] * (not self.settings.is_linear)
        match choices.kind("sender", ["none", "a filter"] if self.is_graded else kinds):
            case "depression":
                self.add_state("use", "-use / tau", self.of_sender)
                self.add_state("ready", "(1 - ready) / 3 ms", self.of_sender, 0.7)
                self.on_pre += ["ready -= 0.5 * use * ready", "use += 0.4 * (1 - use)"]
            case "a count":
                self.add_state("count", None, self.of_sender)
                self.on_pre.append("count += 0.13")
            case "coupled traces":
                self.add_state("rise", "-rise / 0.7 ms", self.of_sender)
                self.add_state("fall", "(rise - fall) / tau", self.of_sender)
                self.on_pre.append("rise += 1")
            case "saturation":
                self.add_state("rise", "-rise / 0.7 ms", self.of_sender)
                self.add_state("open", "rise * (1 - open) / 1 ms - open / tau", self.of_sender)
                self.on_pre.append(f"rise += {choices.pick('jump', ['1', 'weight'])}")
            case "a filter":
                self.add_state("filtered", "(r_pre - filtered) / tau", self.of_sender, 0.1)
            case "a condition":
                self.add_state("level", "-level / tau", self.of_sender)
                self.on_pre.append("level += 0.6")
                self.members.append(
                    f"{choices.pick('word', ['when', 'while'])} level > 0.8713 {{ level -= 0.3 * level; }}"
                )
            case "a period":
                self.add_state("store", None, self.of_sender, 0.5)
                self.on_pre.append("store -= 0.3 * store")
                self.members.append("every 0.83 ms { store += 0.2; }")
        if self.is_graded or choices.maybe("a spiking synapse that reads its sender", 0.2):
            self.of_sender += ["r_pre", "(v_pre / 1 mV)", "sin(g_pre + r_pre)", "phase_pre"]

    def add_receiver(self, choices: Choices) -> None:
        match choices.kind("receiver", ["none", "none", "a trace", "a trace", "a filter"]):
            case "a trace":
                self.add_state("after", f"-after / {choices.pick('time', ['tau', '1.5 ms'])}", self.of_receiver)
                self.on_post.append("after += 0.3")
            case "a filter":
                self.add_state("mean", "(r_post - mean) / 1.1 ms", self.of_receiver, 0.2)

    def add_pair(self, choices: Choices) -> None:
        kinds = ["none", "none", "a weight that learns in each step"]
        kinds += ["a plastic weight", "a plastic weight", "a trace", "coupled traces"] * (not self.is_graded)
        kinds += ["a random release"] * (self.settings.is_random and not self.is_graded)
        match choices.kind("pair", kinds):
            case "a plastic weight":
                self.on_pre.append(f"w = clip(w - 0.1 * {self.term(choices / 'pre')}, 0.1, 2)")
                self.on_post.append(f"w = clip(w + 0.1 * {self.term(choices / 'post')}, 0.1, 2)")
                self.add_state("w", None, self.of_pair, "weight")
            case "a trace":
                # A step of Euler's method overshoots the last of these.
                rates = [
                    "-mark / tau",
                    "(gain - mark) / tau",
                    "0.1 / 1 ms",
                    "(1 - 1e-7 * mark) / 9 ms",
                    "-mark / 0.07 ms",
                ]
                self.add_state(
                    "mark", choices.pick("rate", rates[: 4 + (self.settings.method == "euler")]), self.of_pair
                )
                self.on_pre.append("mark += 0.3 * weight")
            case "coupled traces":
                # Euler's method overshoots the last time, and empties a state with the one before it.
                times = ["tau", "tau", "0.9 ms", "0.9001 ms", "dt", "0.07 ms"][
                    : 6 if self.settings.method == "euler" else 4
                ]
                first, second = (choices.pick(which, times) for which in ("time of the first", "time of the second"))
                leak = choices.pick("leak", [f"-echo / {second}", f"(0.2 - echo) / {second}", "0 / 1 ms"])
                self.add_state("ping", f"-ping / {first}", [], choices.pick("first", [0, 0.4]))
                self.add_state("echo", f"{leak} + ping / 1.5 ms", self.of_pair)
                self.on_pre += ["ping += 0.3 * weight", "echo -= 0.1 * echo"]
            case "a weight that learns in each step":
                drive = "r_post * weight" if self.settings.is_linear else f"tanh({self.term(choices)})"
                self.add_state("w", f"({drive} - w) / 3 ms", self.of_pair, "0.5 * weight")
            case "a random release":
                self.add_state("released", None, self.of_pair)
                self.on_pre.append("released = random()")

    def add_effect(self, choices: Choices, kind: str, size: float) -> None:
        term = f"{size:.4g} * {self.term(choices)}"
        match kind:
            case "a jump":
                self.on_pre.insert(0, f"g_post += {term}")
            case "a jump that reads its state":
                self.on_pre.insert(0, f"v_post += {term} * (1.5 mV - v_post)")
            case "a jump at the cell's spike":
                self.on_post.insert(0, f"g_post -= {term}")
            case "a sum":
                self.members.append(f"s_post: 1 = {term};")
            case "a current":
                is_filtered = self.is_graded and not self.settings.is_linear
                self.add_state("flow", f"({term} - flow) / 1 ms" if is_filtered else "-flow / 0.8 ms", [])
                self.on_pre[:0] = [] if self.is_graded else [f"flow += {term}"]
                direct = f"{size:.4g} * {self.term(choices / 'direct')}" if choices.maybe("and a term", 0.4) else "0"
                self.members.append(
                    f"i: ampere = (flow * (2 - {choices.pick('v', self.of_receiver)}) + {direct}) * 5 pA;"
                )

    def add_shared_values(self, choices: Choices, signal: str) -> None:
        if choices.maybe("a signal", 0.3):
            self.of_sender.append(f"{signal}(t - 0.2173 ms, 1)")
            self.of_receiver.append(f"{signal}(t, 0)")
        if choices.maybe("counts of connections", 0.2):
            self.of_sender.append("(2 / N_outgoing)")
            self.of_receiver.append("(2 / N_incoming)")
        if choices.maybe("a linked variable", 0.08):
            self.members.append("linked third: 1;")
            self.of_pair += ["third"] * 3
            self.ties.append("linked")

    def add_ties(self, choices: Choices) -> None:
        if self.states and choices.maybe("a link from synapses", 0.08):
            self.ties.append("summed")
        if self.is_graded:
            return
        if choices.maybe("a change to the sender", 0.08):
            self.on_pre.append("g_pre -= 0.01 * weight")
        if choices.maybe("a further pathway", 0.3):
            for name in ["late", "later"][: 1 + choices.maybe("a third pathway", 0.3)]:
                state = choices.pick(f"changed {name}", ["g_post", "g_post", *self.states, *self.states[-1:]])
                size = choices.pick(f"size {name}", ["weight", "weight", "gain", "r_post"])
                self.members.append(f"on_pre {name} {{ {state} += 0.03 * {size}; }}")
            self.ties.append("pathway")


def block(choices: Choices, trigger: str, assignments: list[str]) -> str:
    """An event, whose assignments may be taken in turn, and may name their values first."""
    is_in_turn = choices.maybe("in turn", 0.4)
    if is_in_turn:
        assignments = choices.shuffled("order", assignments)
        assignments += assignments[: choices.maybe("an assignment that is repeated", 0.3)]
    if choices.maybe("let", 0.3):
        state, sign, value = assignments[-1].split(" ", 2)
        assignments = [f"let local = {value}", *assignments[:-1], f"{state} {sign} local"]
    return f"{trigger}{', in turn' * is_in_turn} {{ {''.join(f'{one}; ' for one in assignments)}}}"


def synapse(choices: Choices, settings: EquationSettings, in_degree: int, signal: str) -> Synapse:
    made = Synapse(settings, choices.maybe("a graded synapse", 0.35))
    made.add_sender(choices)
    made.add_shared_values(choices, signal)
    made.add_receiver(choices)
    made.add_pair(choices)
    effects = ["a sum", "a current"]
    effects += ["a jump", "a jump that reads its state", "a jump at the cell's spike"] * (not made.is_graded)
    for kind in choices.shuffled("effects", effects)[: 1 + choices.maybe("two effects", 0.5)]:
        choices.cover(f"effect: {kind}")
        made.add_effect(choices / kind, kind, 0.3 / in_degree)
    made.add_ties(choices)
    if made.is_graded:
        # Only a synapse that reads its sender is graded.
        made.members.append("seen: 1 = r_pre;")
    else:
        made.members.append(block(choices / "on_pre", "on_pre", made.on_pre or ["g_post += 0.01"]))
    if made.on_post:
        made.members.append(block(choices / "on_post", "on_post", made.on_post))
    return made


def value(choices: Choices, what: str, variable: Variable, path: str, settings: EquationSettings) -> str:
    """A value between 0.3 and 1.7 of its unit, which follows either cell, both or neither."""
    values = {
        "constant": settable(path, variable, choices.number(what, 0.3, 1.7)),
        "by sender": variable.sized("1 + 0.6 * sin(i + 0.4)"),
        "by receiver": variable.sized("1 + 0.6 * cos(2 * j + 0.3)"),
        "by both": variable.sized("1 + 0.6 * sin(3 * i + 1.7 * j)"),
    }
    if settings.is_random:
        values["random"] = variable.sized("0.4 + random()")
    return values[choices.kind(what, [*["constant"] * (1 if what == "weight" else 4), *values])]


def generate(choices: Choices, name: str, settings: EquationSettings) -> EquationModel:
    model = EquationModel(name, choices)
    choices.cover(f"method: {settings.method}")
    model.define_block(f"model {name}_Cell", CELL)
    samples = [[choices.number(f"sample {row} {column}", 0.1, 1) for column in range(2)] for row in range(40)]
    model.add(f"signal {name}_signal = {samples[: choices.pick('samples', [4, 40])]}, every = 0.2371 ms;")
    can_be_large = settings.method == "euler" or not settings.has_reference
    # A matrix is dense only on many cells, and threads share only a large group.
    is_large = can_be_large and choices.maybe("a large group", 0.3)
    sizes = {"senders": choices.integer("senders", 2, 3), "cells": choices.integer("cells", 50, 70) if is_large else 9}
    for group, size in sizes.items():
        model.add(f"group {name}_{group}[{size}] = {name}_Cell(drive = 1.7 + 0.45 * sin(1.3 * i + {size}));")
        model.record(f"{name}_{group}.v")
    for number, one in choices.some("connect", 1, 2):
        add_connection(one, model, settings, f"{name}_wires{number}", sizes)
    return model


def add_connection(
    choices: Choices, model: EquationModel, settings: EquationSettings, name: str, sizes: dict[str, int]
) -> None:
    """Adds a synapse, a connection with it, and recordings and changes of that."""
    is_recurrent = choices.maybe("a recurrent connection", 0.4)
    senders = f"{model.name}_cells[2..5]" if is_recurrent else f"{model.name}_senders"
    receivers, in_degree = f"{model.name}_cells", 3 if is_recurrent else sizes["senders"]
    if sizes["cells"] > 9 and choices.maybe("a readout", 0.3):
        senders, receivers, in_degree = receivers, f"{model.name}_senders[0..1]", sizes["cells"]
    made = synapse(choices, settings, in_degree, f"{model.name}_signal")
    model.define_block(f"synapse {name}_Synapse", made.members)

    patterns = {
        "all": [],
        "most": ["if i != j"],
        "some receivers": ["if j % 3 != 1"],
        "sparse": ["if (i + j) % 3 == 0"],
        "some twice": [f"pairs = {[(k % 2, k * k // 2 % 9) for k in range(20)]}"],
    }
    written = [*patterns[choices.kind("pattern", list(patterns)[: 5 if in_degree < 9 else 4])]]
    reads_weight = any("weight" in member for member in made.members)
    if reads_weight:
        written.append(f"weight = {value(choices, 'weight', PURE, f'{name}/weight', settings)}")
    if not made.is_graded:
        delays = {"none": "0 ms", "one": "0.43 ms", "by sender": "0.17 ms * i", "by receiver": "0.31 ms * (j % 2)"}
        delays["long"] = "1.93 ms"
        written.append(f"delay = {delays[choices.kind('delay', list(delays))]}")
        written += ["event = burst"] * choices.maybe("an event with a name", 0.25)
    if "pathway" in made.ties and choices.maybe("a setting of a pathway", 0.7):
        written.append(choices.pick("late", ["late.delay = 0.61 ms", "late.delay = 0.13 ms * j", "late.event = burst"]))
    gain, tau = (value(choices, *named, f"{name}/{named[0]}", settings) for named in (("gain", PURE), ("tau", TIME)))
    use = f"{name}_Synapse(gain = {gain}, tau = {tau})"
    model.add(f"connect {name}: {senders} -> {receivers} with {', '.join([use, *written])};")
    if "linked" in made.ties:
        model.add(f"link {name}.third = {model.name}_cells[(i + j) % 9].r;")
    if "summed" in made.ties:
        model.add(f"link {model.name}_senders[j % 2].s += {name}.{choices.pick('summed', made.states)};")

    if made.states and choices.maybe("a recorded state", 0.3):
        model.record(f"{choices.pick('synapses', [name, f'{name}[1]'])}.{choices.pick('state', made.states)}")
    # To record all of each synapse makes each whole, which gives any method a reference.
    model.paths += [choices.pick("looked at", [name, f"{name}[0]"])] * bool(made.states)
    if choices.maybe("set", 0.3):
        variable = choices.pick("variable", ["gain", "tau", *["weight"] * reads_weight, *made.states])
        number = choices.pick("value", ["0.9", "0.9 + 0.3 * sin(i + 2 * j)"])
        text = f"set {name}.{variable} = {(TIME if variable == 'tau' else PURE).sized(number)};"
        model.sets.append((choices.integer("run", 0, len(settings.runs) - 1), text))
