"""Makes a script for NEURON from a seed: some cells, what drives them, and how they start."""

import random
from dataclasses import dataclass, field

from languages import Hoc, Python

DURATION = 40
LAGGING = "A state here reads a concentration or a far voltage, which it sees one step later in nmlcc."
NAMES = ["dend[0] dend[1] dend[2]", "apic[0] apic[1]", "axon", "all", "hillock", "pas_group1", "soma_group", "dend_0"]
PYTHON_NAMES = ["twig 1", "tuft.a", "2nd", "zweig_ä", "a<b&c", "axon"]
TEMPLATES = [None, None, "Pyramid", "Basket", "shell_cell"]
# Each density has some variables, with their bounds.
DENSITIES = {
    "pas": {"g_pas": (2e-5, 4e-4), "e_pas": (-75, -55)},
    "hh": {"gnabar_hh": (0.08, 0.2), "el_hh": (-65, -50), "ek": (-85, -72), "ena": (45, 60)},
    "sag": {"gbar_sag": (0, 6e-4), "half_sag": (-85, -65), "ehcn": (-45, -20)},
    "calcium": {"gbar_calcium": (0, 0.002), "eca": (80, 130), "cao": (1.5, 3)},
    "shell": {"tau_shell": (10, 90), "cao": (1.5, 3)},
    "adapting": {"gbar_adapting": (0, 0.001), "cai": (1e-4, 2e-3)},
    "sodium": {"tau_sodium": (20, 100), "nai": (8, 15), "nao": (120, 150)},
    "scheme": {"gbar_scheme": (0, 0.005), "ek": (-85, -72)},
    "cleft": {"bath_cleft": (2, 3), "ki": (50, 70)},
    "chloride": {"g_chloride": (0, 4e-4), "ecl": (-80, -60)},
    "anion": {"outside_anion": (100, 140)},
}
GLOBALS = {
    "celsius": (4, 16),
    "v_init": (-75, -58),
    "half_calcium": (-25, -5),
    "slope_sag": (6, 11),
    "taus_sag[1]": (0, 40),
    "depth_shell": (0.3, 1),
    "nai0_na_ion": (8, 14),
    "cao0_ca_ion": (1.5, 2.5),
}
SYNAPSES = {
    "ExpSyn": {"tau": (1, 6), "e": (-80, 10)},
    "Exp2Syn": {"tau1": (0.2, 3), "tau2": (2, 8), "e": (-80, 10)},
    "Blocked": {"tau": (2, 10)},
    "Calcic": {"tau": (2, 10)},
    "Tiring": {"tau": (1, 6), "e": (-80, 10)},
}
STATES = {"hh": ("h_hh", 0.2, 0.9), "sag": ("q_sag", 0, 1), "shell": ("cai", 1e-4, 3e-3), "sodium": ("nai", 8, 20)}
IONS = {"hh": ["na", "k"], "calcium": ["ca"], "adapting": ["k"]}


@dataclass
class Section:
    name: str
    """The expression that names it in the script."""
    nseg: int = 1
    densities: list[str] = field(default_factory=list)

    def centres(self) -> list[float]:
        return [(index + 0.5) / self.nseg for index in range(self.nseg)]


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.script = Python() if seed % 2 else Hoc()
        self.cells: list[list[Section]] = []
        self.sources: list[tuple[str, float]] = []
        self.numbered: list[int] = []
        self.parallel_context = ""

    def text(self) -> str:
        """Returns the script."""
        # nmlcc computes the rates that some builds of NEURON look up.
        self.add(self.script.call("execute1", '"usetable_hh = 0"', 0))
        if self.chance(0.15):
            self.add(self.script.call("setSpineArea", self.number(0.5, 8)))
        templates: dict[str | None, int] = {}
        for _ in range(self.random.randint(1, 5)):
            template = self.random.choice(TEMPLATES)
            seed = self.random.getrandbits(32)
            outer, self.random = self.random, random.Random(templates.setdefault(template, seed) if template else seed)
            self.cells.append(self.cell(template))
            self.random = outer
            if self.chance(0.3):
                self.vary(self.random.choice(self.cells[-1]))
        for cell in self.cells:
            for _ in range(self.random.randint(1, 2)):
                self.stimulus(cell)
        for _ in range(self.random.randint(0, 2 * len(self.cells))):
            self.synapse()
        while self.chance(0.3):
            self.junction()
        if self.parallel_context:
            self.add(self.script.method(self.parallel_context, "setup_transfer"))
        self.settings()
        self.start()
        return "\n".join(self.script.lines) + "\n"

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def number(self, low: float, high: float) -> float:
        return float(f"{self.random.uniform(low, high):.4g}")

    def position(self) -> float:
        return self.random.choice([0, 1, 0.5, 0.5, self.number(0, 1), self.number(0, 1)])

    def add(self, line: str) -> None:
        self.script.lines.append(line)

    def assign(self, target: str, value: object) -> None:
        self.add(f"{target} = {value}")

    def set_fields(self, holder: str, **values: object) -> None:
        for name, value in values.items():
            self.assign(self.script.field(holder, name), value)

    def context(self) -> str:
        self.parallel_context = self.parallel_context or self.script.new("ParallelContext")
        return self.parallel_context

    def anywhere(self) -> Section:
        return self.random.choice(self.random.choice(self.cells))

    def cell(self, template: str | None) -> list[Section]:
        """Adds a cell, and returns its sections with the soma first."""
        choices = [each.split() for each in NAMES]
        if isinstance(self.script, Python):
            choices += [[each] for each in PYTHON_NAMES]
        groups = [["soma"], *self.random.sample(choices, self.random.randint(0, 3))]
        self.random.shuffle(groups)
        names = [name for group in groups for name in group]
        sections = [Section(name) for name in self.script.cell(names, template)]
        sections.insert(0, sections.pop(names.index("soma")))
        order = self.random.sample(sections, len(sections)) if self.chance(0.3) else sections
        for index, child in enumerate(order[1:], 1):
            parent = self.random.choice(order[:index])
            self.add(self.script.connect(child.name, int(self.chance(0.25)), parent.name, self.position()))
        for section in sections:
            self.shape(section, is_soma=section is sections[0])
            self.membrane(section, is_soma=section is sections[0])
        return sections

    def shape(self, section: Section, is_soma: bool) -> None:
        script, name = self.script, section.name
        length, widths = (self.number(12, 30), (10, 22)) if is_soma else (self.number(20, 250), (0.6, 3))
        section.nseg = self.random.choice([1, 1, 2, 3, 4, 5, 7])
        self.add(script.everywhere(name, "nseg", section.nseg))
        if self.chance(0.5):
            count, along = self.random.randint(2, 6), self.number(-50, 50)
            for index in range(count):
                along += 0 if index > 1 and self.chance(0.15) else self.number(0.5, 1.5) * length / count
                # A point whose diameter is negative has a spine.
                width = self.number(*widths) * (-1 if self.chance(0.2) else 1)
                self.add(script.call("pt3dadd", f"{along:.3f}", self.random.choice([0, 0, 4]), 0, width, section=name))
            if self.chance(0.15):
                self.add(script.everywhere(name, "L", length))
        else:
            self.add(script.everywhere(name, "L", length))
            self.add(script.everywhere(name, "diam", self.number(*widths)))
        if self.chance(0.25):
            self.paint(section, "diam", *widths)
        self.add(script.everywhere(name, "Ra", self.random.choice([100, 100, self.number(40, 300)])))

    def membrane(self, section: Section, is_soma: bool) -> None:
        for density in DENSITIES:
            if self.chance({"pas": 0.8, "hh": 0.9 if is_soma else 0.3, "anion": 0.05}.get(density, 0.17)):
                section.densities.append(density)
                self.add(self.script.insert(section.name, density))
        if {"shell", "adapting"} <= set(section.densities):
            self.add(f"{self.script.comment} {LAGGING}")
        if "chloride" in section.densities:
            self.add(self.script.everywhere(section.name, "ecl", -70))
        if section.densities and self.chance(0.1):
            self.add(self.script.uninsert(section.name, section.densities.pop()))
        for _ in range(self.random.randint(0, 4)):
            self.vary(section)
        if self.chance(0.1):
            section.nseg = self.random.choice([1, 3, 6])
            self.add(self.script.everywhere(section.name, "nseg", section.nseg))
        ions = [ion for density in section.densities for ion in IONS.get(density, [])]
        if ions and self.chance(0.15):
            # The potential is fixed, is computed at the start, or follows the concentrations.
            style = self.random.choice([(3, 1, 0, 0, 1), (3, 2, 1, 0, 0), (3, 2, 1, 1, 1), (3, 2, 1, 1, 0)])
            self.add(self.script.call("ion_style", f'"{self.random.choice(ions)}_ion"', *style, section=section.name))

    def vary(self, section: Section) -> None:
        variables = [("cm", (0.6, 2.5))] + [each for name in section.densities for each in DENSITIES[name].items()]
        name, bounds = self.random.choice(variables)
        self.paint(section, name, *bounds)

    def paint(self, section: Section, name: str, low: float, high: float) -> None:
        """Gives a variable one value in a section, or new ones in some of its compartments."""
        if self.chance(0.4):
            self.add(self.script.everywhere(section.name, name, self.number(low, high)))
            return
        for x in section.centres():
            if self.chance(0.7):
                self.assign(self.script.at(section.name, x, name), self.number(low, high))

    def moment(self, low: float, high: float) -> float:
        """Returns a time, which mostly falls on a step."""
        return round(self.random.uniform(low, high), self.random.choice([0, 0, 1, 3]))

    def stimulus(self, cell: list[Section]) -> None:
        kind = self.random.choice(["IClamp"] * 5 + ["SEClamp", "SEClamp", "AlphaSynapse", "Wave"])
        section = cell[0] if self.chance(0.7) else self.random.choice(cell)
        size = 1 if section is cell[0] else 0.2
        point = self.script.point(kind, section.name, self.position())
        if kind == "IClamp":
            self.set_fields(point, **{"del": self.moment(0, 10)}, amp=self.number(-0.1 * size, 0.5 * size))
            self.set_fields(point, dur=self.random.choice([1e9, self.moment(2, 30)]))
            self.play(point, "amp", -0.1 * size, 0.5 * size)
        elif kind == "SEClamp":
            for step in range(1, self.random.randint(2, 4)):
                self.set_fields(point, **{f"dur{step}": self.moment(0, 15), f"amp{step}": self.number(-90, 0)})
            self.set_fields(point, rs=self.random.choice([0.001, 1, self.number(2, 50)]))
            self.play(point, "amp1", -90, 0)
        elif kind == "AlphaSynapse":
            self.set_fields(point, onset=self.moment(0, 20), tau=self.number(0.5, 4), gmax=self.number(0, 0.02))
        else:
            self.set_fields(point, amp=self.number(0, 0.3 * size), period=self.number(8, 40))
            self.set_fields(point, overtones=self.random.randint(0, 2))

    def play(self, point: str, name: str, low: float, high: float) -> None:
        """May play a vector into a clamp: at even steps, at listed times, or along lines between those."""
        if not self.chance(0.3):
            return
        count = self.random.randint(3, 7)
        values = self.script.vector([self.number(low, high) for _ in range(count)])
        when: list[object] = [self.moment(1, 8)]
        if self.chance(0.7):
            times = sorted([0, DURATION + 1, *(self.moment(1, DURATION) for _ in range(count - 2))])
            when = [self.script.vector(times), int(self.chance(0.5))]
        self.add(self.script.method(values, "play", self.script.reference(point, name), *when))

    def synapse(self) -> None:
        kind = self.random.choice(list(SYNAPSES))
        # An end has no membrane for an ion to cross.
        x = self.number(0.01, 0.99) if kind == "Calcic" else self.position()
        point = self.script.point(kind, self.anywhere().name, x)
        self.set_fields(point, **{name: self.number(*bounds) for name, bounds in SYNAPSES[kind].items()})
        count = self.random.choice([0, 1, 1, 1, 2, 3])
        if kind == "Tiring" and count < 2 and self.chance(0.5):
            self.set_fields(point, tonic=self.number(0, 0.002))
        for _ in range(count):
            connection = self.random.choice([self.connection_from_voltage, self.connection_from_times])(point)
            self.set_fields(connection, **{"weight[0]": self.number(0, 0.01)})
            # Events from two sources would each get a copy of the synapse, with its own memory.
            if self.chance(0.1) and kind != "Tiring":
                times = [self.moment(0.6, DURATION) for _ in range(self.random.randint(1, 3))]
                self.script.on_initialize(1, [self.script.method(connection, "event", time) for time in times])
            elif self.chance(0.05):
                self.add(self.script.method(connection, "active", 0))

    def connection_from_times(self, synapse: str) -> str:
        if self.chance(0.15):
            connection = self.script.new("NetCon", self.script.nothing, synapse)
            self.script.on_initialize(1, [self.script.method(connection, "event", self.moment(0.6, DURATION))])
            return connection
        source, start = self.source()
        connection = self.script.new("NetCon", source, synapse)
        # Arbor delivers no event in the first two steps.
        self.set_fields(connection, delay=0 if start > 0.1 and self.chance(0.3) else self.moment(1, 6))
        return connection

    def connection_from_voltage(self, synapse: str) -> str:
        number = self.random.randrange(len(self.cells))
        section = self.cells[number][0] if self.chance(0.7) else self.random.choice(self.cells[number])
        # NeuroML has one threshold for a compartment and its ends, so a cell is either watched at one, or only inside.
        x, threshold = (self.position(), -10) if number % 2 else (self.number(0.01, 0.99), self.number(-40, 10))
        watched = self.script.voltage_reference(section.name, x)
        if self.chance(0.2) and number not in self.numbered:
            context, self.numbered = self.context(), [*self.numbered, number]
            detector = self.script.new("NetCon", watched, self.script.nothing, section=section.name)
            self.add(self.script.method(context, "set_gid2node", number, 0))
            self.add(self.script.method(context, "cell", number, detector))
            connection = self.script.result(context, "gid_connect", number, synapse)
        else:
            connection = self.script.new("NetCon", watched, synapse, section=section.name)
        if number % 2 or self.chance(0.7):
            self.set_fields(connection, threshold=threshold)
        if self.chance(0.8):
            # NEURON would round any other delay, and nmlcc would not.
            self.set_fields(connection, delay=round(self.moment(1, 6), 1))
        return connection

    def source(self) -> tuple[str, float]:
        """Returns a `NetStim`, and the time before which it sends nothing."""
        if self.sources and self.chance(0.3):
            return self.random.choice(self.sources)
        start = 0 if self.chance(0.2) else self.moment(0, 15)
        train = self.script.new("NetStim")
        self.set_fields(train, start=start, interval=self.moment(2, 12), number=self.random.randint(0, 6))
        if self.chance(0.4):
            self.set_fields(train, noise=self.number(0, 1))
            if self.chance(0.5):
                self.add(self.script.method(train, "noiseFromRandom123", len(self.sources), 1, 2))
        self.sources.append((train, start))
        return train, start

    def junction(self) -> None:
        kind = self.random.choice(["Junction", "Fed", "Graded"])
        ends = [(self.anywhere().name, self.number(0.05, 0.95)) for _ in range(2)]
        if kind == "Graded":
            self.add(f"{self.script.comment} {LAGGING}")
        conductance = self.number(1e-4, 2e-3)
        for here, there in [ends, ends[::-1]][: 1 if kind == "Graded" else 2]:
            point = self.script.point(kind, *here)
            self.set_fields(point, g=conductance)
            if kind != "Fed":
                self.add(self.script.point_to_voltage(point, "far", *there))
                continue
            context = self.context()
            voltage, number = self.script.voltage_reference(*there), self.script.count
            self.add(self.script.method(context, "source_var", voltage, number, section=there[0]))
            self.add(self.script.method(context, "target_var", point, self.script.reference(point, "far"), number))

    def settings(self) -> None:
        top = self.script.top
        for name, bounds in GLOBALS.items():
            if self.chance(0.4):
                self.assign(top(name), self.number(*bounds))
        self.assign(top("tstop"), DURATION)
        if self.chance(0.3):
            self.assign(top("steps_per_ms"), self.random.choice([50, 80, 100]))
        if self.chance(0.15):
            self.add(self.script.call("define_shape"))

    def start(self) -> None:
        """May add an `init()` and handlers, which set parameters, voltages and states, or run the model to rest."""
        script, top = self.script, self.script.top
        while self.chance(0.2):
            stage = self.random.randint(0, 2)
            script.on_initialize(stage, [self.change(may_set_state=stage > 0)])
        if not self.chance(0.4):
            return
        body = [self.change(may_set_state=False), script.call("finitialize", top("v_init"))]
        if self.chance(0.5):
            body += [f"kept = {top('dt')}", f"{top('t')} = -1000", f"{top('dt')} = 0.5"]
            body += [script.repeated(self.random.choice([10, 200]), script.call("fadvance"))]
            body += [f"{top('t')} = 0", f"{top('dt')} = kept"]
        body += [self.change(may_set_state=True) for _ in range(self.random.randint(0, 2))]
        script.define_init([*body, script.call("fcurrent"), script.call("frecord_init")])

    def change(self, may_set_state: bool) -> str:
        section = self.anywhere()
        choices: list[tuple[str, float, float]] = [("cm", 0.6, 2)]
        choices += [STATES[name] for name in section.densities if may_set_state and name in STATES]
        choices += [("e_pas", -75, -55)] * ("pas" in section.densities)
        name, low, high = self.random.choice(choices)
        if self.chance(0.3):
            return f"{self.script.at(section.name, 0.5, 'v')} = {self.number(-80, -60)}"
        return self.script.everywhere(section.name, name, self.number(low, high))
