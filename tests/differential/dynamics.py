"""The behaviour of a random LEMS type: derived variables, derivatives, conditions, events and regimes."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from choices import Choices
from expressions import Expressions, Variable

from model import tag

RELAY = "relay"


@dataclass
class Ports:
    inward: list[str] = field(default_factory=list)
    outward: list[str] = field(default_factory=list)
    # Whether events that come in are sent on through RELAY. That leads only to the parent, so events cannot circle.
    relays: bool = False


def _checked(scope: list[Variable]) -> list[Variable]:
    return [variable for variable in scope if not variable.unchecked]


def derived(choices: Choices, variable: Variable, scope: list[Variable], exposure: str | None) -> Element:
    """Returns the definition of a derived variable, and notes in `variable` what it reads."""
    variable.conditional = choices.maybe("conditional variable", 0.3)
    if not variable.conditional and choices.maybe("derived variable out of order", 0.35):
        variable.unchecked = True
        # Other derived variables are what makes the order matter.
        ahead = [other for other in scope if other.reads]
        scope = ahead + [other for other in scope if other.positive] if ahead else scope
    else:
        scope = [other for other in _checked(scope) if variable.conditional or not other.conditional]
    write = Expressions(scope, variable.reads)
    common = {"name": variable.name, "dimension": variable.dimension, "exposure": exposure}
    if not variable.conditional:
        return tag("DerivedVariable", **common, value=variable.scaled(write.value(choices)))
    cases = [
        tag("Case", condition=write.condition(case), value=variable.scaled(write.value(case, 1)))
        for _, case in choices.some("case", 1, 2)
    ]
    place = choices.kind("default Case", ["last", "last", "none", "earlier"])
    if place != "none":
        at = len(cases) if place == "last" else choices.integer("default", 0, len(cases) - 1)
        cases.insert(at, tag("Case", value=variable.scaled(write.value(choices / "default", 1))))
    return tag("ConditionalDerivedVariable", *cases, **common)


def behaviour(choices: Choices, states: list[Variable], scope: list[Variable], ports: Ports) -> list[Element]:
    """Returns the start, the derivatives, the conditions, the event handlers and the regimes of a type."""
    scope = _checked(scope)
    has_regimes = choices.maybe("regimes", 0.25)
    in_regimes = [s for s in states if has_regimes and not (choices / s).maybe("derivative beside regimes", 0.3)]
    start = [_first_value(choices / "start" / s, s, scope) for s in states if (choices / s).maybe("OnStart", 0.7)]
    if choices.maybe("accident: an OnStart that does not settle", 0.004):
        start.append(_assign(states[0], f"{states[0].plain()} * 0.9 + 0.1"))
    parts = [tag("OnStart", *start)] if start else []
    parts += _derivatives(choices, [state for state in states if state not in in_regimes], scope)
    for _, condition in choices.some("condition", 0, 2):
        choices.cover("OnCondition")
        parts.append(_on_condition(condition, states, scope))
    for port in ports.outward:
        parts.append(_on_condition(choices / port, states, scope, tag("EventOut", port=port)))
    # In a type with regimes, jLEMS drops each OnEvent that is outside them.
    if ports.inward and (not has_regimes or choices.maybe("accident: an OnEvent beside regimes", 0.05)):
        parts += [_on_event(choices / port, states, scope, port, ports.relays) for port in ports.inward]
    if has_regimes:
        names = [f"regime{k}" for k, _ in choices.some("regime", 2, 3)]
        initial = choices.pick("initial", names)
        for name, following in zip(names, names[1:] + names[:1], strict=True):
            body = _regime(choices / name, states, in_regimes, scope, ports, following, name == initial)
            parts.append(tag("Regime", *body, name=name, initial="true" if name == initial else None))
    return parts


def _assign(state: Variable, text: str) -> Element:
    return tag("StateAssignment", variable=state.name, value=state.scaled(text))


def _first_value(choices: Choices, state: Variable, scope: list[Variable]) -> Element:
    """Returns the start of a state. jLEMS repeats the start, which settles since no state depends on itself."""
    if choices.maybe("start from other variables", 0.5):
        readable = [variable for variable in scope if not variable.depends_on(state)]
    else:
        readable = [variable for variable in scope if variable.positive]
    return _assign(state, Expressions(readable, state.reads).value(choices, 1))


def _moves(choices: Choices, state: Variable) -> bool:
    return (choices / state).maybe("TimeDerivative", 0.85)


def _derivatives(choices: Choices, states: list[Variable], scope: list[Variable]) -> list[Element]:
    """Returns derivatives with which each state relaxes to a bounded value, slowly enough for Euler's step."""
    parts = []
    for state in choices.shuffled("derivatives", states):
        derivative = choices / state / "derivative"
        # A voltage that ignored its inputs would be the same in all cells, and leave a junction nothing to carry.
        is_driven = state.name == "v" and any(variable.name == "inflow" for variable in scope)
        if is_driven or _moves(choices, state):
            value = state.scaled(f"{Expressions(scope).value(derivative)}{' + inflow' * is_driven} - {state.plain()}")
            value = f"{derivative.number('rate', 0.3, 2)} * ({value}) / MS"
            parts.append(tag("TimeDerivative", variable=state.name, value=value))
    return parts


def _assignments(choices: Choices, states: list[Variable], scope: list[Variable]) -> list[Element]:
    parts = []
    for _, assignment in choices.some("assignment", 1, 2):
        state, text = assignment.pick("state", states), Expressions(scope).value(assignment, 1)
        # With the old value in it, the state shows how many times this has run.
        parts.append(
            _assign(state, f"({text}) * 0.3 + {state.plain()} * 0.7" if assignment.maybe("increment", 0.6) else text)
        )
    return parts


def _on_event(choices: Choices, states: list[Variable], scope: list[Variable], port: str, relays: bool) -> Element:
    return tag("OnEvent", *_assignments(choices, states, scope), *[tag("EventOut", port=RELAY)] * relays, port=port)


def _on_condition(choices: Choices, states: list[Variable], scope: list[Variable], *actions: Element) -> Element:
    # A random condition often holds always or never, while a wave in time is sure to come and go.
    if choices.kind("test", ["wave", "random"]) == "wave":
        test = f"sin({choices.number('frequency', 2, 9)} * t / MS) .gt. {choices.number('level', 0.3, 0.9, 8)}"
    else:
        test = Expressions(scope).condition(choices)
    assigns = not actions or choices.maybe("assignment with an event or transition", 0.5)
    return tag("OnCondition", *(_assignments(choices, states, scope) if assigns else []), *actions, test=test)


def _regime(
    choices: Choices,
    states: list[Variable],
    moving: list[Variable],
    scope: list[Variable],
    ports: Ports,
    following: str,
    initial: bool,
) -> list[Element]:
    """Returns the body of a regime, which leads to the regime `following`. It may give `moving` derivatives."""
    # In a regime, only derivatives see all of the type's variables. The rest sees those of the regime itself.
    moving = [state for state in moving if _moves(choices, state)]
    seen = [other for other in scope if other.name == "t" or other.positive or other.required or other in moving]
    parts = []
    if choices.maybe("OnEntry", 0.6):
        state = choices.pick("entry", states)
        entry = [_first_value(choices, state, seen)] if initial else _assignments(choices / "entry", states, seen)
        feature, chance = ("event from the initial OnEntry", 0.1) if initial else ("event from OnEntry", 0.5)
        if ports.outward and choices.maybe(feature, chance):
            entry.append(tag("EventOut", port=choices.pick("port", ports.outward)))
        parts.append(tag("OnEntry", *entry))
    if choices.maybe("derived variable in a regime", 0.3):
        local = Variable(f"{choices.path[-1]}Local")
        value = Expressions(seen).value(choices / "local")
        parts.append(tag("DerivedVariable", name=local, dimension="none", value=value))
        scope, seen = [*scope, local], [*seen, local]
    if len(moving) > 1:
        choices.cover("derivatives in turn")
    parts += _derivatives(choices, moving, scope)
    for port in ports.inward:
        if (initial and ports.relays) or (choices / port).maybe("OnEvent in a regime", 0.7):
            parts.append(_on_event(choices / port, states, seen, port, ports.relays))
    parts.append(_on_condition(choices / "leave", states, seen, tag("Transition", regime=following)))
    if choices.maybe("OnCondition after a transition", 0.25):
        parts.append(_on_condition(choices / "after", states, seen))
    return parts
