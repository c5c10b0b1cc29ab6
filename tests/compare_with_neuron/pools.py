"""Random calcium pools: a single shell in several styles, or shells with a buffer and a pump."""

from random import Random

from modfile import ModFile, between


def pool(name: str, random: Random) -> ModFile:
    file = ModFile("SUFFIX", name)
    faraday = random.choice(
        [("(faraday) (coulomb)", "1e4"), ("(faraday) (10000 coulomb)", "1"), ("96500 (coul)", "1e4")]
    )
    file.add("UNITS", "(mM) = (milli/liter)", f"FARADAY = {faraday[0]}", "PI = (pi) (1)")
    file.declare("ica (mA/cm2) dt (ms)")
    file.parameter("rest", random.uniform(5e-5, 2e-4), "mM")
    random.choice([one_shell, shells])(file, random, f"{faraday[1]}/(2*FARADAY)")
    return file


def one_shell(file: ModFile, random: Random, per_charge: str) -> None:
    extra = random.choice(["none", "none", "potassium", "reversal"])
    rates = {"ko": add_potassium(file, random)} if extra == "potassium" else {}
    file.add("NEURON", "USEION ca READ ica, cai" + (", cao WRITE eca, cai" if extra == "reversal" else " WRITE cai"))
    state = random.choice(["cai", "c"])
    copy = [] if state == "cai" else ["cai = c"]
    file.add("STATE", f"{state} (mM)")
    if copy:
        file.declare("cai (mM)")
    if extra == "reversal":
        file.declare("eca (mV) cao (mM) celsius (degC)")
        copy.append(random.choice(["eca = 0.04308*(celsius + 273.15)*log(cao/cai)", "eca = 9*log(cao/(cai + 1e-4))"]))
    if copy or random.random() < 0.5:
        file.add("INITIAL", f"{state} = rest", *copy)
    file.declare("drive (mM/ms)")
    drive = [f"drive = -ica*{per_charge}/{file.parameter('depth', random.uniform(0.1, 1), 'um')}"]
    drive += random.choice([[], ["if (drive <= 2e-5) { drive = 0 }"]])
    change = f"drive + (rest - {state})/{file.parameter('tau', random.uniform(3, 30), 'ms')}"
    pump = random.choice(["", f" - 1e-4*{state}/({state} + {between(random, 5e-4, 2e-3)})"])
    ceiling = random.choice([[], [f"if ({state} > 6e-4) {{ {state} = 6e-4 }}"]])
    rates[state] = change + pump
    style = random.choice(["derivative", "procedure", "breakpoint"])
    if style == "derivative":
        file.routine("DERIVATIVE decay", *drive, *(f"{name}' = {rate}" for name, rate in rates.items()), *copy)
        file.add("BREAKPOINT", f"SOLVE decay METHOD {'derivimplicit' if pump else 'cnexp'}", *ceiling, *copy)
        return
    step = [*drive, *(f"{name} = {name} + dt*({rate})" for name, rate in rates.items()), *ceiling, *copy]
    if style == "procedure":
        file.routine("PROCEDURE decay()", *step)
    file.add("BREAKPOINT", *(["SOLVE decay"] if style == "procedure" else step))


def add_potassium(file: ModFile, random: Random) -> str:
    """Adds a pool of a second ion, which the current of calcium drives, and returns its rate."""
    file.add("NEURON", "USEION k WRITE ko")
    file.add("STATE", "ko (mM)")
    file.add("INITIAL", "ko = 4")
    return f"(4 - ko)/9 - {between(random, 50, 200)}*ica"


def shells(file: ModFile, random: Random, per_charge: str) -> None:
    has_pump = random.random() < 0.5
    file.preamble += [f"DEFINE N {random.randint(2, 4)}", "LOCAL is_ready"]
    file.add("NEURON", "USEION ca READ ica, cai WRITE cai" + (", ica" if has_pump else ""), "GLOBAL share")
    file.add("STATE", "ca[N] (mM) <1e-10>", "free[N] (mM)", "bound[N] (mM)")
    file.declare("cai (mM) diam (um) share[N]")
    binds, unbinds = between(random, 20, 200), between(random, 0.05, 0.5)
    file.routine(
        "PROCEDURE geometry()", "LOCAL r", "r = 0.002", "FROM j = 0 TO N - 1 {", "share[j] = PI*r", "r = 2*r", "}"
    )
    start = ["ca[j] = rest", f"free[j] = 0.002/(1 + rest*{binds}/{unbinds})", "bound[j] = 0.002 - free[j]"]
    file.add(
        "INITIAL", "if (is_ready == 0) { is_ready = 1 geometry() }", "FROM j = 0 TO N - 1 {", *start, "}", "cai = rest"
    )
    lines = ["LOCAL size", "COMPARTMENT j, diam*diam*share[j] {ca free bound}"]
    influx = "ica"
    if has_pump:
        file.add("STATE", "pump pumping")
        file.add("NEURON", "RANGE pumped, pumped_before")
        file.declare("pumped (mA/cm2) pumped_before (mA/cm2)")
        file.add("INITIAL", "pump = 1e-3", "pumping = 0", "pumped = 0", "pumped_before = 0")
        lines += ["COMPARTMENT PI*diam {pump pumping}", "~ ca[0] + pump <-> pumping (100*PI*diam, 0.1*PI*diam)"]
        lines += ["~ pumping <-> pump (0.5*PI*diam, 0)", f"pumped = (f_flux - b_flux)/(PI*diam)/({per_charge})"]
        lines += ["CONSERVE pump + pumping = 1e-3*PI*diam"]
        influx = "(ica - pumped_before)"
    lines.append(f"~ ca[0] << (-{influx}*PI*diam*{per_charge})")
    diffusion = between(random, 0.2, 2)
    lines += ["FROM j = 0 TO N - 2 {", f"~ ca[j] <-> ca[j + 1] ({diffusion}, {diffusion})", "}"]
    lines += ["FROM j = 0 TO N - 1 {", "size = diam*diam*share[j]"]
    lines += [f"~ ca[j] + free[j] <-> bound[j] ({binds}*size, {unbinds}*size)", "}", "cai = ca[0]"]
    file.routine("KINETIC exchange", *lines)
    file.add(
        "BREAKPOINT", "SOLVE exchange METHOD sparse", *(["pumped_before = pumped", "ica = pumped"] if has_pump else [])
    )
