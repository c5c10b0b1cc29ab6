"""Random expressions. Each is finite for any finite values of its variables, and has no tie that rounding decides."""

from dataclasses import dataclass, replace

from choices import Choices

# Each unit as it is declared, and a value of the size that variables have.
UNITS = {"1": "1", "volt": "1 mV", "siemens": "1 nS", "Hz": "100 Hz", "molar": "1 uM", "volt/second": "(1 mV / 2 ms)"}
SIZES = UNITS | {"ampere": "10 pA", "second": "1 ms", "kelvin": "300 K"}

FORMS = {
    "+": "({a} + {b})",
    "-": "({a} - {k} * {b} - 0.3)",
    "*": "tanh({a}) * {b}",
    "/": "({a} / (1.5 + sin({b})) / 2)",
    "^": "(-tanh({a})^2 + 1.3^sin({b})^2)",
    "a power that varies": "(1.2 + cos({a}))^sin({b})",
    # An event that adds a steep sawtooth of its state in each step would be chaotic.
    "%": "(0.2 * ((-{a} * {k} + 0.137) % 0.83))",
    "exp": "exp(-abs({a}))",
    "log": "log(1.1 + {a} * {a})",
    "log10": "log10(2 + abs({a}))",
    "sqrt": "sqrt(abs({a}) + {k})",
    "tan": "tan(tanh({a}))",
    "sinh and cosh": "(sinh(sin({a})) - cosh(cos({b})))",
    "floor": "floor({a} * {k} + 0.237)",
    "ceil": "ceil({a} * {k} + 0.419)",
    "min": "min({a}, {b})",
    "max": "max({a}, -{b})",
    "clip": "clip({a}, -{k}, 0.9)",
    "sign": "sign({a} - 0.2371)",
    "int": "(int({a} * {k} - 0.613) + int({b} > 0.3371))",
    "atan": "atan(3 * {a})",
    "asin and acos": "(asin(0.9 * sin({a})) * acos(0.9 * sin({b})))",
    "exprel": "(1 / exprel(2 * sin({a})) - exprel(cos({b})))",
    "expm1 and log1p": "(expm1(sin({a})) + log1p(0.03 * sin({b})))",
    "pi": "sin(pi * {a})",
    "a branch that is not finite": "(if {a} > 0.2137 {{ log({a}) }} else {{ sqrt(0.3 - {a}) }})",
    "a division that is guarded": "(if abs({a}) > 0.3119 {{ 0.3 / ({a}) }} else {{ {b} }})",
}


@dataclass(frozen=True)
class Variable:
    name: str
    unit: str

    def __str__(self) -> str:
        return self.name

    @property
    def pure(self) -> str:
        return self.name if self.unit == "1" else f"({self.name} / {SIZES[self.unit]})"

    def sized(self, number: object) -> str:
        return f"{number}" if self.unit == "1" else f"({number}) * {SIZES[self.unit]}"


@dataclass(frozen=True)
class Terms:
    """What an expression may read, as pure numbers."""

    leaves: tuple[str, ...] = ()
    # Calls of the file's functions, with `{a}` for the argument.
    functions: tuple[str, ...] = ()

    def reading(self, *more: Variable | str) -> "Terms":
        return replace(self, leaves=self.leaves + tuple(getattr(one, "pure", one) for one in more))

    def number(self, choices: Choices, depth: int = 2) -> str:
        if not depth or not choices.keeps("operation"):
            return choices.pick("leaf", [*self.leaves, str(choices.number("constant", 0.2, 1.4))])
        form = choices.pick("form", [*FORMS, "if", "if", "else if", *self.functions])
        choices.cover(f"expression: {'a function of the file' if form in self.functions else form}")
        a, b = (self.number(choices / side, choices.integer(side, 0, depth - 1)) for side in "ab")
        if form in ("if", "else if"):
            middle = f"else if {self.condition(choices / 'second', 0)} {{ 0.5 }} " * (form != "if")
            return f"(if {self.condition(choices / 'test', 1)} {{ {a} }} {middle}else {{ {b} }})"
        return FORMS.get(form, form).format(a=a, b=b, k=choices.number("k", 0.4, 1.9))

    def bounded(self, choices: Choices, depth: int = 2) -> str:
        """Between -1 and 1."""
        return f"sin({self.number(choices, depth)})"

    def condition(self, choices: Choices, depth: int = 1) -> str:
        form = choices.kind("condition", ["comparison"] * 3 + ["&&", "||", "!", "&& in ||"] * (depth > 0))
        if form == "comparison":
            sign, limit = choices.pick("sign", ["<", "<=", ">", ">="]), choices.number("limit", -0.3, 0.9, 6)
            return f"{self.bounded(choices / 'left', 0)} {sign} {limit}"
        a, b, c = (self.condition(choices / side, 0) for side in "abc")
        return {"&&": f"{a} && {b}", "||": f"{a} || {b}", "!": f"!({a} && {b})"}.get(form, f"{a} || {b} && {c}")
