"""Reads a valid `.eqs` file for the interpreter. An expression becomes a Python function of a lookup for names."""

import math
import re
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field

TOKEN = re.compile(r'//.*|/\*.*?\*/|("[^"]*"|d/dt|\d+(?:\.\d+)?(?:e[-+]?\d+)?|\w+|->|\.\.|[-+<>=!]=|&&|\|\||\S)')
PREFIXES = {"": 1, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
UNITS = {prefix + unit: size for prefix, size in PREFIXES.items() for unit in ("V", "s", "A", "S", "Hz", "K")}
UNITS |= {prefix + "M": 1000 * size for prefix, size in PREFIXES.items()}
BINDING = {"||": 1, "&&": 2, "+": 4, "-": 4, "*": 5, "/": 5, "%": 5} | dict.fromkeys(
    ["<", "<=", ">", ">=", "==", "!="], 3
)
SPELLING = {"||": "or", "&&": "and"}
FUNCTIONS = {name: getattr(math, name) for name in "exp log log10 sqrt sin cos tan sinh cosh tanh floor ceil".split()}  # noqa: SIM905
FUNCTIONS |= {"abs": abs, "min": min, "max": max, "clip": lambda x, low, high: min(max(x, low), high)}
FUNCTIONS |= {name: getattr(math, name) for name in ("atan", "asin", "acos", "expm1", "log1p")}
FUNCTIONS |= {"int": int, "sign": lambda x: (x > 0) - (x < 0), "exprel": lambda x: math.expm1(x) / x if x else 1.0}
# The name by which the argument of a signal reads `t`.
SAMPLE_TIME = "the time of a sample"
CALLS = {f"{name}()": function for name, function in FUNCTIONS.items()}


@dataclass
class Expression:
    evaluate: Callable[[Callable], object]
    names: set[str]

    def __call__(self, lookup: Callable):
        return self.evaluate(lookup)


@dataclass
class Event:
    trigger: str
    regime: str | None
    condition: Expression | None = None
    refractory: Expression | None = None
    period: Expression | None = None
    # The name of what it sends, which may be "spike".
    sent: str | None = None
    # The name of the pathway whose spikes it answers, unless that is the first.
    pathway: str | None = None
    # That pathway comes from the cell which the synapse is on.
    is_from_receiver: bool = False
    is_in_turn: bool = False
    # Each a state, a sign and a value. The sign of a `let` is that word.
    assignments: list[tuple[str, str, Expression]] = field(default_factory=list)
    goto: str | None = None


@dataclass
class Definition:
    is_model: bool = False
    parameters: dict[str, Expression] = field(default_factory=dict)
    equations: dict[str, Expression] = field(default_factory=dict)
    # The settings of each.
    states: dict[str, dict] = field(default_factory=dict)
    # By state and regime.
    rates: dict[tuple[str, str | None], Expression] = field(default_factory=dict)
    summed: list[str] = field(default_factory=list)
    linked: list[str] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    parts: dict[str, tuple[str, dict]] = field(default_factory=dict)
    regimes: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


# A name, and the first and the end of its members if it chooses some.
Selection = tuple[str, int | None, int | None]


class File:
    def __init__(self, text: str) -> None:
        self.tokens, self.next = [token for token in TOKEN.findall(text) if token] + [""], 0
        self.constants, self.functions, self.definitions, self.signals, self.links = {}, {}, {}, {}, []
        self.groups, self.connects, self.injections, self.records, self.runs, self.sets = {}, [], [], [], [], []
        self.names: set[str] = set()
        while self.peek():
            self.statement(self.take())

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.next + ahead]

    def take(self) -> str:
        self.next += 1
        return self.peek(-1)

    def eat(self, token: str) -> bool:
        found = self.peek() == token
        self.next += found
        return found

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            assert self.take() == token, " ".join(self.tokens[max(0, self.next - 9) : self.next + 3])

    def several(self, read: Callable, sign: str = ",") -> list:
        items = [read()]
        while self.eat(sign):
            items.append(read())
        return items

    def dotted(self) -> str:
        return ".".join(self.several(self.take, "."))

    def expression(self) -> Expression:
        self.names = set()
        return Expression(eval(f"lambda V: {self.operation(0)}"), self.names)

    def operation(self, least: int) -> str:
        left = self.power()
        while BINDING.get(self.peek(), 0) > least:
            sign = self.take()
            left = f"({left} {SPELLING.get(sign, sign)} {self.operation(BINDING[sign])})"
        return left

    def power(self) -> str:
        if self.eat("-"):
            return f"(-{self.power()})"
        base = self.atom()
        return f"({base} ** {self.power()})" if self.eat("^") else base

    def atom(self) -> str:
        token = self.peek()
        if token[0].isalpha() and token != "if":
            name = self.dotted()
            if self.eat("("):
                arguments = self.listed(")")
                if name in self.signals:
                    arguments = arguments.replace("V('t')", f"V({SAMPLE_TIME!r})")
                return f"V({name + '()'!r})({arguments})"
            self.names.add(name)
            return f"V({name!r})"
        self.take()
        if token == "if":
            return self.conditional()
        if token in ("(", "{", "["):
            closing = {"(": ")", "{": "}", "[": "]"}[token]
            return f"V('[]')({self.listed(closing)})" if token == "[" else f"({self.listed(closing)})"
        if token == "!":
            return f"(not {self.atom()})"
        if token[0] == '"':
            return token
        if self.eat("degC"):
            return f"({token} + 273.15)"
        if self.peek() in UNITS:
            return f"({token} * {UNITS[self.take()]})"
        return f"({token} * V({self.take()!r}))" if self.peek() in self.constants else f"{float(token)}"

    def with_names(self, read: Callable[[], str]) -> tuple[str, set[str]]:
        outer, self.names = self.names, set()
        source, names, self.names = read(), self.names, outer
        return source, names

    def conditional(self) -> str:
        """A branch that a test of plain numbers rules out is not read."""
        test, of_test = self.with_names(lambda: self.operation(0))
        then, of_then = self.with_names(self.atom)
        self.expect("else")
        otherwise, of_otherwise = self.with_names(self.atom)
        if set(re.findall(r"V\('(.*?)'\)", test)) <= set(CALLS):
            source, names = (then, of_then) if eval(test, {"V": CALLS.get}) else (otherwise, of_otherwise)
            self.names |= names
            return source
        self.names |= of_test | of_then | of_otherwise
        return f"({then} if {test} else {otherwise})"

    def listed(self, closing: str) -> str:
        items = [] if self.peek() == closing else self.several(lambda: self.operation(0))
        self.expect(closing)
        return ", ".join(items)

    def setting(self) -> tuple[str, Expression | None]:
        name = self.dotted()
        if name in ("unless", "at", "in") and self.peek() != "=":
            return self.take(), None
        return name, self.expression() if name == "if" or self.eat("=") else None

    def settings(self) -> dict:
        return dict(self.several(self.setting)) if self.eat(",") else {}

    def use(self) -> tuple[str, dict]:
        name = self.take()
        self.expect("(")
        arguments = {} if self.peek() == ")" else dict(self.several(self.setting))
        self.expect(")")
        return name, arguments

    def selection(self) -> Selection:
        name = self.take()
        if not self.eat("["):
            return name, None, None
        first = int(self.take())
        end = int(self.take()) if self.eat("..") else first + 1
        self.expect("]")
        return name, first, end

    def label(self) -> str | None:
        if self.peek(1) != ":":
            return None
        self.next += 2
        return self.peek(-2)

    def skip_to(self, *ends: str) -> None:
        while self.peek() not in ends:
            self.take()

    def statement(self, keyword: str) -> None:
        start = self.next
        match keyword:
            case "model" | "synapse" | "stimulus":
                return self.definition(keyword)
            case "version":
                self.take()
            case "param" | "unit":
                name, value = self.setting()
                self.constants[name] = value
            case "signal":
                name, samples = self.setting()
                self.signals[name] = samples, self.settings()["every"]
            case "link":
                self.link()
            case "fn":
                self.skip_to("=")
                heading = self.tokens[start : self.next]
                self.expect("=")
                arguments = [name for name, after in zip(heading, heading[1:], strict=False) if after == ":"]  # noqa: RUF007
                self.functions[heading[0]] = arguments, self.expression()
            case "group":
                name, size, _ = self.selection()
                self.expect("=")
                self.groups[name] = size or 1, *self.use(), self.settings()
            case "connect":
                name, layers = self.label(), self.several(self.selection, "->")
                self.expect("with")
                self.connects.append((name, layers, *self.use(), self.settings(), self.tokens[start : self.next]))
            case "inject":
                name, use = self.label(), self.use()
                self.expect("into")
                self.injections.append((name, *use, self.several(self.selection)))
            case "record":
                self.record()
            case "run":
                self.runs.append((self.expression(), self.settings()))
            case "set":
                owner = None if self.peek(1) == "=" else self.selection()
                self.eat(".")
                self.sets.append((len(self.runs), owner, *self.setting()))
        self.expect(";")

    def link(self) -> None:
        def side() -> tuple[str, Expression | None, str]:
            name, index = self.take(), None
            if self.eat("["):
                index = self.expression()
                self.expect("]")
            self.expect(".")
            return name, index, self.dotted()

        self.links.append((side(), self.take(), side()))

    def record(self) -> None:
        def column() -> tuple[Selection, str]:
            owner = self.selection()
            self.expect(".")
            return owner, self.dotted()

        kind = self.take() if self.peek(1) == "of" else "traces"
        what = self.several(self.selection if self.eat("of") else column)
        self.expect("to")
        name, settings = self.take().strip('"'), self.settings()
        self.records.append(("values" if "spikes" in settings else kind, what, name, settings))

    def definition(self, keyword: str) -> None:
        name, definition = self.take(), Definition(is_model=keyword == "model")
        if self.eat(":"):
            base = self.definitions[self.take()]
            definition = Definition(**{key: copy(value) for key, value in vars(base).items()})
        self.definitions[name] = definition
        self.members(definition, None)

    def members(self, definition: Definition, regime: str | None) -> None:
        self.expect("{")
        while not self.eat("}"):
            keyword = "equation" if self.peek(1) == ":" else self.take()
            if keyword in ("when", "while", "spike", "event", "each_step", "every", "on_pre", "on_post"):
                definition.events.append(self.event(keyword, regime))
                continue
            name = self.take()
            if keyword == "regime":
                definition.regimes.append(name)
                self.members(definition, name)
                continue
            self.skip_to("=", ",", ";")
            value = (self.use if keyword == "part" else self.expression)() if self.eat("=") else None
            tables = {"param": definition.parameters, "equation": definition.equations, "part": definition.parts}
            tables.get(keyword, {})[name] = value
            if keyword == "equation" and "held" in self.settings():
                definition.held.append(name)
            if keyword in ("summed", "linked"):
                getattr(definition, keyword).append(name)
            if keyword == "d/dt":
                definition.rates[name, regime] = value
            if keyword in ("d/dt", "state") and not regime:
                definition.states[name] = self.settings()
            self.expect(";")

    def event(self, trigger: str, regime: str | None) -> Event:
        event = Event(trigger, regime)
        if trigger in ("spike", "event"):
            event.sent = self.take() if trigger == "event" else trigger
            event.trigger = self.take()
        if event.trigger in ("when", "while"):
            event.condition = self.expression()
        if trigger in ("on_pre", "on_post") and self.peek().isalpha():
            event.trigger, event.pathway, event.is_from_receiver = "on_pre", self.take(), trigger == "on_post"
        if trigger == "every":
            event.period = self.expression()
        settings = self.settings()
        event.refractory, event.is_in_turn = settings.get("refractory"), "turn" in settings
        if self.eat(";"):
            return event
        self.expect("{")
        while not self.eat("}"):
            if self.eat("goto"):
                event.goto = self.take()
            elif self.eat("let"):
                name, value = self.setting()
                event.assignments.append((name, "let", value))
            else:
                event.assignments.append((self.take(), self.take(), self.expression()))
            self.expect(";")
        return event
