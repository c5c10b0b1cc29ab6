"""Random procedural code, with locals, arrays, loops, branches, early returns and calls that have side effects."""

from random import Random

from modfile import ModFile, between


class Program:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.calls: list[str] = []
        self.functions: list[str] = []

    def value(self, names: list[str], depth: int = 2) -> str:
        """Returns an expression that is finite wherever the names are."""
        if depth == 0:
            return self.random.choice([*names, between(self.random, -2, 2)])
        a, b = self.value(names, depth - 1), self.value(names, depth - 1)
        forms = [f"({a} + {b})", f"({a} - {b} - 1/4)", f"{a}*{b}", f"{a}/(1 + fabs({b}))", f"sin({a})", f"-({a})^2"]
        forms += [f"2^-fabs({a})", f"log10(2 + cos({a}))", f"pow(1.5, tanh({a}))", f"({self.condition(names)})"]
        forms += ["fmod(-7.5, 2)", f"sqrt(1 + ({a})*({a}))", *(f"{name}({a}, {b})" for name in self.functions)]
        forms += [f"atan({a})", f"asin(tanh({a})/2)", f"acos(sin({a})/2)", f"erf({a})", f"atan2(1 + fabs({a}), {b})"]
        return self.random.choice(forms)

    def condition(self, names: list[str]) -> str:
        def comparison() -> str:
            operator = self.random.choice(["<", ">", "<=", ">="])
            return f"{self.random.choice(names)} {operator} {between(self.random, -1, 1)}"

        a, b, c = comparison(), comparison(), comparison()
        return self.random.choice([a, a, f"{a} && {b}", f"{a} || {b} && {c}", f"!({a} || {b})", f"({a}) == ({b})"])

    def statements(self, names: list[str], targets: list[str], depth: int, may_return: bool) -> list[str]:
        lines = []
        for _ in range(self.random.randint(1, 3)):
            kind = self.random.choice(
                ["assign", "assign", "if", "loop", "call", "return", "print"] if depth else ["assign"]
            )
            if kind == "if":
                then, otherwise = (self.statements(names, targets, depth - 1, may_return) for _ in range(2))
                joint = self.random.choice(["} else {", f"}} else if ({self.condition(names)}) {{"])
                lines += [f"if ({self.condition(names)}) {{", *then, joint, *otherwise, "}"]
            elif kind == "loop":
                counter = f"j{depth}"
                body = self.statements([*names, counter], targets, depth - 1, may_return)
                last = self.random.choice(["5/2", "passes - 1"])
                lines += [f"FROM {counter} = 0 TO {last} BY {self.random.randint(1, 2)} {{", *body, "}"]
            elif kind == "print":
                code = self.random.choice(['printf("a; b = %g\\n", 1.); abort();', "rand();"])
                lines += ["if (passes > 9) {", "VERBATIM", code, "ENDVERBATIM", "}"]
            elif kind == "call" and self.calls:
                lines.append(f"{self.random.choice(self.calls)}({self.value(names, 1)})")
            elif kind == "return" and may_return:
                lines += [f"if ({self.condition(names)}) {{", "VERBATIM", "return 0;", "ENDVERBATIM", "}"]
            else:
                lines.append(f"{self.random.choice(targets)} = 2*tanh({self.value(names)})")
        return lines


def add_factor(file: ModFile, random: Random) -> str:
    """Adds random code, and returns a call of it that gives a factor between 0.5 and 1.5 for the voltage."""
    program, shared = Program(random), ["work[0]", "work[1]", "spare"]
    file.declare("work[2] spare")
    file.parameter("passes", random.randint(0, 3))
    for name in ["first", "second"]:
        # The argument hides the variable of its name.
        body = program.statements(["v", "spare", "a"], ["a", "v", name], 1, may_return=False)
        file.routine(f"FUNCTION {name}(v, spare)", "LOCAL a", "a = v", f"{name} = spare", *body, f"{name} = {name} + a")
        program.functions.append(name)
    for name in ["stir", "shake"]:
        body = program.statements([*shared, "x", "a"], [*shared, "x", "a"], 2, may_return=True)
        file.routine(f"PROCEDURE {name}(x)", "LOCAL a", "a = x/2", *body)
        program.calls.append(name)
    start = ["FROM j = 0 TO 1 { work[j] = (u + 20*j)/50 }", "spare = -u/70", "shake(u/40)", "stir(spare)"]
    start += random.choice([[], ["side = u > -30", "work[side] = work[1 - side]/2"]])
    file.routine("FUNCTION factor(u)", "LOCAL side", *start, "factor = 1 + 0.5*sin(work[0] + 2*work[1] + 3*spare)")
    return "factor(v)"
