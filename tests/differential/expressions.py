"""Random expressions with few brackets. They stay finite and bounded however their operators are ranked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from choices import Choices

# No expression is larger than this, and so no state is.
BOUND = 3.0
FUNCTIONS = ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "sqrt", "ceil", "ln", "log", "factorial", "abs", "H"]


@dataclass(eq=False)
class Variable:
    name: str
    dimension: str = "none"
    # The constant that it is divided by to give a plain number, which is at most `bound` in size.
    unit: str | None = None
    bound: float = BOUND
    # A positive one is at least 1 / BOUND, so it can be a divisor or a base. A whole one can be tested for equality.
    positive: bool = False
    whole: bool = False
    required: bool = False
    conditional: bool = False
    # jLEMS checks dimensions in written order, with conditional variables last. A derived variable that looks ahead is
    # only reported, but stays unchecked: conditional variables, derivatives and assignments then cannot name it.
    unchecked: bool = False
    # What its value at the start depends on.
    reads: list["Variable"] = field(default_factory=list)

    def __str__(self) -> str:
        return self.name

    def plain(self) -> str:
        """Returns the text of the variable as a plain number."""
        return f"({self.name} / {self.unit})" if self.unit else self.name

    def scaled(self, text: str) -> str:
        """Returns the text of a plain number in this variable's unit."""
        return f"({text}) * {self.unit}" if self.unit else text

    def depends_on(self, other: "Variable") -> bool:
        seen, waiting = set(), [self]
        while waiting:
            variable = waiting.pop()
            if variable not in seen:
                seen.add(variable)
                waiting += variable.reads
        return other in seen


def _threshold(choices: Choices, size: float) -> float:
    """Returns a number with more digits than any other, so that nothing ties with it."""
    return choices.number("threshold", 0.05 * size, size, 8)


@dataclass
class Expressions:
    """Writes expressions of some variables, and notes which it has read."""

    scope: Sequence[Variable]
    read: list[Variable] = field(default_factory=list)

    def value(self, choices: Choices, depth: int = 0) -> str:
        terms = choices.some("term", 1, 2 if depth else 3)
        text = ""
        for _, term in terms:
            sign = term.kind("operator", ["+", "-"]) if text else "-" * term.maybe("leading minus", 0.2)
            text += f" {sign} " if text else sign
            text += self._product(term, depth, BOUND / len(terms), follows_operator=bool(text.strip("-")))
        # No name may end in e, since jLEMS would take `e-1` for part of it.
        return text.replace(" ", "") if not depth and choices.maybe("no spaces", 0.15) else text

    def condition(self, choices: Choices) -> str:
        text = ""
        for k, clause in choices.some("clause", 1, choices.pick("clauses", [1, 2, 4])):
            joint = f" {clause.kind('logic', ['.and.', '.or.'])} " if k else ""
            comparison = self._comparison(clause)
            # .eq. ranks with .and. and .or., so it can go without brackets only at the front.
            if (k and ".eq." in comparison) or clause.maybe("bracketed comparison", 0.2):
                comparison = f"({comparison})"
            text += joint + comparison
        if ".and." in text and ".or." in text:
            choices.cover("logic: mixed")
        return text

    def _use(self, choices: Choices, variables: Sequence[Variable]) -> Variable:
        """Picks one of the variables and notes that it is read. If there are none, a number stands in."""
        if not variables:
            return Variable(str(choices.number("number", 0.5, 2)), bound=2, positive=True)
        variable = choices.pick("variable", variables)
        self.read.append(variable)
        if variable.name == "t":
            choices.cover("t")
        return variable

    def _comparison(self, choices: Choices) -> str:
        whole = [variable for variable in self.scope if variable.whole]
        operator = choices.kind("comparison", [".gt.", ".lt.", ".geq.", ".leq."] + [".eq.", ".neq."] * bool(whole))
        if operator in (".eq.", ".neq."):
            return f"{self._use(choices, whole).name} {operator} {choices.integer('whole', 1, 3)}"
        if choices.maybe("comparison of expressions", 0.3):
            left, right = self.value(choices / "left", 1), self.value(choices / "right", 1)
            return f"{left} {operator} {right} + {_threshold(choices, 0.2)}"
        changing = self._use(choices, [variable for variable in self.scope if not variable.positive])
        sign = "-" * choices.maybe("minus after a comparison", 0.2)
        return f"{changing.plain()} {operator} {sign}{_threshold(choices, changing.bound / BOUND)}"

    def _product(self, choices: Choices, depth: int, limit: float, follows_operator: bool) -> str:
        """Returns the text of a product whose size is at most `limit`."""
        text, bound = "", 1.0
        for k, factor in choices.some("factor", 1, 2 if depth else 3):
            operator = factor.kind("operator", ["*", "*", "/"]) if k else ""
            negated = (k > 0 or follows_operator) and factor.maybe("minus after an operator", 0.15)
            part, size = self._factor(factor, depth, operator == "/", negated)
            text += (f" {operator} " if k else "") + "-" * negated + part
            bound *= size
        # Bounds are far above typical values. Scaling down by a large one would hide the term, so squash it.
        if bound > 10 * limit:
            text, bound = f"tanh({text})", 1
        return text if bound <= limit else f"{text} * {choices.number('scale', 0.7, 0.99) * limit / bound:.3g}"

    def _factor(self, choices: Choices, depth: int, divisor: bool, negated: bool) -> tuple[str, float]:
        """Returns the text of a factor and its bound, which for a divisor is that of its inverse."""
        positive = [variable for variable in self.scope if variable.positive]
        nested = ["function", "function", "brackets"] * (depth < 2 and not divisor and choices.integer("nest", 0, 1))
        kind = choices.kind("factor", ["variable"] * 4 + ["number", "square", "power", *nested])
        if kind == "function":
            return self._function(choices, depth)
        if kind == "brackets":
            return f"({self.value(choices, depth + 1)})", BOUND
        if kind == "number":
            return f"{choices.number('number', 0.5, 2):{choices.pick('format', ['g', '.2e', '.1E'])}}", 2
        # A minus after an operator joins the base, which then needs a whole exponent.
        if kind == "power" and not negated:
            text = self._use(choices, positive).plain()
            for k, power in choices.some("exponent", 1, 2):
                text += "^" + "-" * power.maybe("minus after ^", 0.3) + str(power.number("exponent", 0.4, 1.2, 2))
                if k:
                    choices.cover("chain of ^")
            return text, BOUND**1.5
        variable = self._use(choices, positive if divisor else self.scope)
        bound = BOUND if divisor else variable.bound
        if kind == "variable":
            return variable.plain(), bound
        if negated:
            choices.cover("minus after an operator, before ^")
        return f"{variable.plain()}^2", bound**2

    def _function(self, choices: Choices, depth: int) -> tuple[str, float]:
        name = choices.kind("function", FUNCTIONS)
        if name == "factorial":
            whole = [variable for variable in self.scope if variable.whole]
            return f"factorial({self._use(choices, whole).name if whole else 3})", 6
        inner = self.value(choices, depth + 1)
        if name in ("sqrt", "ln", "log"):
            return f"{name}({inner} + {BOUND + 0.5})", 2.6
        if name in ("ceil", "H"):
            return f"{name}({inner} - {_threshold(choices, 0.5)})", BOUND if name == "ceil" else 1
        if name in ("tan", "sinh", "cosh", "exp"):
            return f"{name}(({inner}) / {BOUND})", math.e
        return f"{name}({inner})", BOUND if name == "abs" else 1
