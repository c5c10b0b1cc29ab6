"""Random kinetic schemes, with each way to start one."""

from random import Random

from channels import add_currents
from modfile import ModFile, between


def scheme(name: str, random: Random) -> ModFile:
    file = ModFile("SUFFIX", name)
    states = [f"S{letter}" for letter in "abcdef"[: random.randint(2, 6)]]
    file.add("STATE", " ".join(states))
    pairs = [(random.choice(states[:index]), states[index]) for index in range(1, len(states))]
    pairs += [(states[0], states[-1])] * random.randint(0, 1)
    rates, reactions, balances = [], [], {state: "0" for state in states}
    for index, (left, right) in enumerate(pairs):
        forward, backward = f"kf{index}", f"kb{index}"
        file.declare(f"{forward} (/ms) {backward} (/ms)")
        rates.append(f"{forward} = {between(random, 0.1, 4)}*exp(v/{between(random, 25, 60)})")
        rates.append(f"{backward} = {between(random, 0.05, 1)}*exp(-v/{between(random, 40, 90)})")
        reactions.append(f"~ {left} <-> {right} ({forward}, {backward})")
        balances[left] += f" - {forward}*{left} + {backward}*{right}"
        balances[right] += f" + {forward}*{left} - {backward}*{right}"
    file.routine("PROCEDURE rates(v (mV))", *rates)
    start = random.choice(["steady", "steady with no sum", "linear", "first", "none", "dimer"])
    total = " + ".join(random.sample(states, len(states)))
    if start == "dimer":
        file.add("STATE", "pair")
        reactions.append(f"~ 2 {states[0]} <-> pair ({between(random, 0.5, 2)}, 0.4)")
        total = "2 pair + " + total
    if start != "steady with no sum":
        reactions.append(f"CONSERVE {total} = 1")
    if start == "linear":
        equations = [f"~ {balance.removeprefix('0 ').removeprefix('+ ')} = 0" for balance in balances.values()]
        file.routine("LINEAR rest", *random.sample([*equations[1:], f"~ {total} = 1"], len(states)))
        file.add("INITIAL", "rates(v)", "SOLVE rest")
    elif start != "none":
        file.add("INITIAL", f"{states[0]} = 1", *([] if start == "first" else ["SOLVE gating STEADYSTATE sparse"]))
    opening = states[-1]
    if random.random() < 0.4:
        file.declare("flow")
        file.add("NEURON", "RANGE flow")
        reactions.insert(1, "flow = f_flux + b_flux/2")
        opening = f"({opening} + flow/10)"
    file.routine("KINETIC gating", "rates(v)", *reactions)
    file.add("BREAKPOINT", "SOLVE gating METHOD sparse")
    add_currents(file, random, opening)
    return file


def equilibrium(name: str, random: Random) -> ModFile:
    """A channel whose states solve equations in each step."""
    file = ModFile("SUFFIX", name)
    file.add("STATE", "shut ajar")
    balance = f"exp((v + {between(random, 10, 50)})/{between(random, 15, 30)})*shut"
    block, power = random.choice([("LINEAR", ""), ("NONLINEAR", "*shut")])
    file.routine(f"{block} balance", "~ shut + ajar = 1", f"~ ajar = {balance}{power}")
    file.add("INITIAL", "shut = 0.6", "ajar = 0.4", "SOLVE balance")
    file.add("BREAKPOINT", "SOLVE balance")
    add_currents(file, random, "ajar")
    return file
