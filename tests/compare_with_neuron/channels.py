"""Random channels with gates, in the styles that published files have."""

from random import Random

from modfile import ModFile, between
from procedures import add_factor

# Each is a way to write one step of `x' = (inf - x)/tau`.
STEPS = [
    "{x} = {x} + (1 - exp(-dt/{tau}))*({inf} - {x})",
    "{x} = {inf} + ({x} - {inf})*exp(-dt/{tau})",
    "{x} = {inf} - ({inf} - {x})*exp(-dt/{tau})",
    "{x} = {x}*exp(-dt/{tau}) + {inf}*(1 - exp(-dt/{tau}))",
    "{x} = ({x} + dt*{inf}/{tau})/(1 + dt/{tau})",
    "{x} = {x} + dt*({inf} - {x})/{tau}",
    "{x} = ({tau}*{x} + dt*{inf})/({tau} + dt)",
    "{x} = ({x}*(1/dt - 0.5/{tau}) + {inf}/{tau})/(1/dt + 0.5/{tau})",
]
DERIVATIVES = [
    "{x}' = ({inf} - {x})/{tau}",
    "{x}' = {inf}/{tau}*(1 - {x}) - (1 - {inf})/{tau}*{x}",
    "{x}' = (1 - exp(-dt/{tau}))*({inf} - {x})/dt",
]


def rate(random: Random, sign: str) -> str:
    """Returns a rate of the voltage `v`, of the order of 1/ms."""
    shifted, slope = f"{sign}(v + {between(random, 20, 60)})", between(random, 12, 25)
    return random.choice(
        [
            f"{between(random, 0.02, 0.1)}*exp({shifted}/{between(random, 30, 60)})",
            f"{between(random, 0.2, 1)}/(1 + exp(-({shifted})/{slope}))",
            f"{between(random, 0.005, 0.02)}*trap(-({shifted}), {slope})",
        ]
    )


def kinetics(random: Random, inf: str, tau: str) -> list[str]:
    """Returns statements that set a steady state and a time constant."""
    if random.random() < 0.5:
        rates = [f"a = {rate(random, '')}", f"b = {rate(random, '-')}"]
        return [*rates, f"{tau} = 1/(a + b)/tadj", f"{inf} = a/(a + b)"]
    steady = f"{inf} = 1/(1 + exp((v + {between(random, 10, 60)})/{random.choice(['', '-'])}{between(random, 6, 15)}))"
    slow, fast = f"{tau} = {between(random, 2, 9)}*exp(v/90)", f"{tau} = {between(random, 0.6, 3)}"
    times = [
        [f"if (v < -50) {{ {slow} }} else {{ {fast} }}"],
        [f"if (v < -30) {{ {slow} }}", f"if (v >= -30) {{ {fast} }}"],
        [slow, f"if ({tau} < 3) {{ {tau} = 3 }}"],
    ]
    return [steady, *random.choice(times), f"{tau} = {tau}/tadj"]


def add_currents(file: ModFile, random: Random, opening: str) -> None:
    """Adds one or two currents through a share `opening` of the channels."""
    for carrier in random.sample(["na", "k", "ca", "leak"], random.randint(1, 2)):
        conductance = file.parameter(f"g{carrier}", random.uniform(0.002, 0.02), "S/cm2")
        if carrier == "leak":
            file.add("NEURON", "NONSPECIFIC_CURRENT ileak")
            drive = f"(v - {file.parameter('eleak', -41, 'mV')})"
        elif carrier == "ca":
            file.add("NEURON", "USEION ca READ cai, cao WRITE ica")
            file.add("ASSIGNED", "cai (mM) cao (mM)")
            drive = "0.02*nrn_ghk(v, cai, cao, 2)"
        else:
            file.add("NEURON", f"USEION {carrier} READ e{carrier} WRITE i{carrier}")
            # NEURON ignores this value.
            file.add("PARAMETER", f"e{carrier} = -3 (mV)")
            drive = f"(v - e{carrier})"
        file.declare(f"i{carrier} (mA/cm2)")
        file.add("BREAKPOINT", f"i{carrier} = {conductance}*{opening}*{drive}")


def channel(name: str, random: Random) -> ModFile:
    file = ModFile("SUFFIX", name)
    gates, in_arrays, is_stepped = ["m", "h", "n"][: random.randint(1, 3)], random.random() < 0.3, random.random() < 0.5
    file.add("PARAMETER", "celsius = 37 (degC)", "dt (ms)")
    file.declare("tadj")
    file.add("NEURON", "RANGE tadj")
    file.add("INITIAL", f"tadj = {between(random, 1.5, 3)}^((celsius - 23 (degC))/10 (degC))", "rates(v)")
    rates, advance, outputs = [], [], []
    for index, gate in enumerate(gates):
        inf, tau = (f"inf[{index}]", f"tau[{index}]") if in_arrays else (f"{gate}inf", f"{gate}tau")
        file.declare("inf[3] tau[3] (ms)" if in_arrays else f"{inf} {tau} (ms)")
        outputs += [inf, tau]
        file.add("STATE", gate + random.choice(["", " FROM 0 TO 1", " <1e-4>"]))
        if random.random() < 0.8:
            file.add("INITIAL", f"{gate} = {inf}")
        else:
            file.add("PARAMETER", f"{gate}0 = {between(random, 0.1, 0.9)}")
        rates += kinetics(random, inf, tau)
        advance.append(random.choice(STEPS if is_stepped else DERIVATIVES).format(x=gate, inf=inf, tau=tau))
    table = []
    if not in_arrays and random.random() < 0.5:
        # NEURON may fill the table before INITIAL has run.
        rates.insert(0, f"tadj = {between(random, 0.7, 1.5)}")
        ends = f"FROM {random.choice([-120, -80])} TO {random.choice([5, 80])}"
        table = [f"TABLE {', '.join(outputs)} {ends} WITH {random.choice([4000, 4000, 12])}"]
    file.routine("PROCEDURE rates(v (mV))", "LOCAL a, b", *table, *rates)
    file.routine(
        "FUNCTION trap(x, y)", "if (fabs(x/y) < 1e-6) { trap = y*(1 - x/y/2) } else { trap = x/(exp(x/y) - 1) }"
    )
    if is_stepped:
        file.routine(
            "PROCEDURE states()", "rates(v)", *advance, *random.choice([[], ["VERBATIM", "return 0;", "ENDVERBATIM"]])
        )
        file.add("BREAKPOINT", "SOLVE states")
    else:
        file.routine("DERIVATIVE states", "rates(v)", *advance)
        solve = f"SOLVE states METHOD {random.choice(['cnexp', 'derivimplicit', 'euler'])}"
        # NEURON takes no notice of a condition around this.
        file.add("BREAKPOINT", random.choice([solve, solve, f"if (v > 0) {{ {solve} }}"]))
    factors = [random.choice([gate, f"{gate}*{gate}", f"{gate}^3"]) for gate in gates]
    if random.random() < 0.7:
        factors.append(add_factor(file, random))
    add_currents(file, random, "*".join(factors))
    return file
