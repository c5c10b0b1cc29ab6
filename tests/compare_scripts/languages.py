"""Spells the statements of a script in hoc and in Python."""

from collections.abc import Sequence


class Hoc:
    """A script in hoc. A section or an object goes by the expression that names it."""

    suffix = "hoc"
    nothing = "nil"
    comment = "//"

    def __init__(self) -> None:
        self.lines = ['load_file("stdrun.hoc")', "objref nil"]
        self.count = 0

    def fresh(self, stem: str) -> str:
        self.count += 1
        return f"{stem}{self.count}"

    def cell(self, names: Sequence[str], template: str | None) -> list[str]:
        """Creates the sections of a cell, of which an array is named by each of its elements, and returns them."""
        ending = "" if template else self.fresh("_")
        arrays = {name.partition("[")[0] + ending: name.partition("[")[2] for name in names}
        created = ", ".join(f"{stem}[{int(last[:-1]) + 1}]" if last else stem for stem, last in arrays.items())
        if template is None:
            self.lines.append(f"create {created}")
            return [name.replace("[", f"{ending}[") if "[" in name else name + ending for name in names]
        if f"begintemplate {template}" not in self.lines:
            public = ", ".join(arrays)
            self.lines += [f"begintemplate {template}", f"public {public}", f"create {created}"]
            self.lines.append(f"endtemplate {template}")
        cell = self.new(template)
        return [f"{cell}.{name}" for name in names]

    def new(self, kind: str, *arguments: object, section: str = "") -> str:
        name = self.fresh("the")
        self.lines += [f"objref {name}", f"{section} {name} = new {kind}({_listed(arguments)})".strip()]
        return name

    def result(self, holder: str, method: str, *arguments: object) -> str:
        name = self.fresh("the")
        self.lines += [f"objref {name}", f"{name} = {holder}.{method}({_listed(arguments)})"]
        return name

    def point(self, kind: str, section: str, x: float) -> str:
        return self.new(kind, x, section=section)

    def vector(self, values: Sequence[float]) -> str:
        name = self.new("Vector")
        self.lines += [f"{{ {name}.append({value}) }}" for value in values]
        return name

    def call(self, function: str, *arguments: object, section: str = "") -> str:
        return f"{section} {{ {function}({_listed(arguments)}) }}".strip()

    def method(self, holder: str, name: str, *arguments: object, section: str = "") -> str:
        return self.call(f"{holder}.{name}", *arguments, section=section)

    def top(self, name: str) -> str:
        """Returns a variable of the top level."""
        return name

    def field(self, holder: str, name: str) -> str:
        return f"{holder}.{name}"

    def at(self, section: str, x: float, name: str) -> str:
        return f"{section}.{name}({x})"

    def everywhere(self, section: str, name: str, value: object) -> str:
        return f"{section} {{ {name} = {value} }}"

    def voltage_reference(self, section: str, x: float) -> str:
        return f"&{section}.v({x})"

    def reference(self, holder: str, name: str) -> str:
        return f"&{holder}.{name}"

    def point_to_voltage(self, holder: str, name: str, section: str, x: float) -> str:
        return f"setpointer {holder}.{name}, {section}.v({x})"

    def insert(self, section: str, name: str) -> str:
        return f"{section} insert {name}"

    def uninsert(self, section: str, name: str) -> str:
        return f"{section} uninsert {name}"

    def connect(self, child: str, end: int, parent: str, x: float) -> str:
        return f"{parent} connect {child}({end}), {x}"

    def repeated(self, count: int, statement: str) -> str:
        return f"for repetition = 1, {count} {statement}"

    def define_init(self, body: Sequence[str]) -> None:
        self.lines += ["proc init() {", *(f"    {line}" for line in body), "}"]

    def on_initialize(self, stage: int, body: Sequence[str]) -> None:
        name = self.fresh("handler")
        self.lines += [f"proc {name}() {{", *(f"    {line}" for line in body), "}"]
        self.new("FInitializeHandler", stage, f'"{name}()"')


class Python(Hoc):
    """A script in Python."""

    suffix = "py"
    nothing = "None"
    comment = "#"

    def __init__(self) -> None:
        super().__init__()
        self.lines = ["from neuron import h", 'h.load_file("stdrun.hoc")']

    def cell(self, names: Sequence[str], template: str | None) -> list[str]:
        owner = ""
        if template is not None:
            if f"class {template}: pass" not in self.lines:
                self.lines.append(f"class {template}: pass")
            owner = self.fresh("cell")
            self.lines.append(f"{owner} = {template}()")
        sections = [self.fresh("section") for _ in names]
        for section, name in zip(sections, names, strict=True):
            self.lines.append(f"{section} = h.Section(name={name!r}{owner and f', cell={owner}'})")
        return sections

    def new(self, kind: str, *arguments: object, section: str = "") -> str:
        name = self.fresh("the")
        self.lines.append(f"{name} = {self.call(kind, *arguments, section=section)}")
        return name

    def result(self, holder: str, method: str, *arguments: object) -> str:
        name = self.fresh("the")
        self.lines.append(f"{name} = {self.method(holder, method, *arguments)}")
        return name

    def point(self, kind: str, section: str, x: float) -> str:
        return self.new(kind, f"{section}({x})")

    def vector(self, values: Sequence[float]) -> str:
        return self.new("Vector", list(values))

    def call(self, function: str, *arguments: object, section: str = "") -> str:
        return self.method("h", function, *arguments, section=section)

    def method(self, holder: str, name: str, *arguments: object, section: str = "") -> str:
        return f"{holder}.{name}({_listed([*arguments, f'sec={section}'] if section else arguments)})"

    def top(self, name: str) -> str:
        return f"h.{name}"

    def field(self, holder: str, name: str) -> str:
        return f"{holder}.{'delay' if name == 'del' else name}"

    def at(self, section: str, x: float, name: str) -> str:
        return f"{section}({x}).{name}"

    def everywhere(self, section: str, name: str, value: object) -> str:
        return f"{section}.{name} = {value}"

    def voltage_reference(self, section: str, x: float) -> str:
        return f"{section}({x})._ref_v"

    def reference(self, holder: str, name: str) -> str:
        return f"{holder}._ref_{name}"

    def point_to_voltage(self, holder: str, name: str, section: str, x: float) -> str:
        return self.call("setpointer", self.voltage_reference(section, x), repr(name), holder)

    def insert(self, section: str, name: str) -> str:
        return f"{section}.insert({name!r})"

    def uninsert(self, section: str, name: str) -> str:
        return f"{section}.uninsert({name!r})"

    def connect(self, child: str, end: int, parent: str, x: float) -> str:
        return f"{child}.connect({parent}({x}), {end})"

    def repeated(self, count: int, statement: str) -> str:
        return f"for _ in range({count}): {statement}"

    def define_init(self, body: Sequence[str]) -> None:
        self.lines += ["def start():", *(f"    {line}" for line in body), "h('objref starter')", "h.starter = start"]
        self.lines.append("""h('proc init() { starter.__call__() }')""")

    def on_initialize(self, stage: int, body: Sequence[str]) -> None:
        name = self.fresh("handler")
        self.lines += [f"def {name}():", *(f"    {line}" for line in body)]
        self.new("FInitializeHandler", stage, name)


def _listed(arguments: Sequence[object]) -> str:
    return ", ".join(map(str, arguments))
