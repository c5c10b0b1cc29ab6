"""Random point processes: synapses, and stimuli that time themselves."""

from random import Random

from modfile import ModFile, between
from procedures import add_factor


def synapse(name: str, random: Random) -> ModFile:
    file = ModFile("POINT_PROCESS", name)
    file.add("NEURON", "NONSPECIFIC_CURRENT i")
    file.declare("i (nA)")
    conductance = random.choice([two_exponentials, depressing, pulsed, pulsed, watching])(file, random)
    block = random.choice(["1", "1/(1 + 0.3*exp(-0.06*v))", "random"])
    block = add_factor(file, random) if block == "random" else block
    reversal = file.parameter("e", random.uniform(-80, 5), "mV")
    file.add("BREAKPOINT", "SOLVE states METHOD cnexp", f"i = {conductance}*{block}*(v - {reversal})")
    return file


def two_exponentials(file: ModFile, random: Random) -> str:
    file.parameter("rise", random.uniform(0.5, 4), "ms")
    file.parameter("decay", random.uniform(2, 8), "ms")
    file.add("STATE", "A (uS) B (uS)")
    file.declare("peak")
    file.add("INITIAL", "LOCAL top", "if (rise/decay > 0.7) { rise = 0.7*decay }")
    file.add("INITIAL", "top = rise*decay/(decay - rise)*log(decay/rise)", "peak = exp(-top/decay) - exp(-top/rise)")
    file.routine("DERIVATIVE states", "A' = -A/rise", "B' = -B/decay")
    jump = random.choice(["{0} = {0} + w/peak", "state_discontinuity({0}, {0} + w/peak)"])
    file.routine("NET_RECEIVE(w (uS))", jump.format("A"), jump.format("B"))
    return "(B - A)"


def add_decay(file: ModFile, random: Random) -> None:
    file.add("STATE", "g (uS)")
    file.routine("DERIVATIVE states", f"g' = -g/{file.parameter('tau', random.uniform(2, 8), 'ms')}")


def depressing(file: ModFile, random: Random) -> str:
    add_decay(file, random)
    use, recovery = between(random, 0.2, 0.6), between(random, 10, 50)
    file.routine(
        "NET_RECEIVE(w (uS), left, used, last (ms), count)",
        "INITIAL { left = 1  last = t }",
        f"left = 1 - (1 - left)*exp(-(t - last)/{recovery})",
        f"if (count > 0) {{ used = used*exp((last - t)/9) }} else {{ used = {use}/2 }}",
        f"used = used + {use}*(1 - used)",
        "g = g + w*left*used",
        "left = left*(1 - used)  last = t  count = count + 1",
        random.choice(["", "w = 1.1*w"]),
    )
    return "g"


def pulsed(file: ModFile, random: Random) -> str:
    """A pulse of transmitter, which a second event prolongs, is ignored by, or adds to."""
    file.parameter("length", random.choice([0.4, 0.9, 2.4]), "ms")
    file.add("STATE", "r")
    file.declare("level")
    file.add("INITIAL", "level = 0")
    file.routine("DERIVATIVE states", f"r' = {between(random, 100, 300)}*level*(1 - r) - {between(random, 0.1, 0.5)}*r")
    handlers = [
        ["if (flag == 0) { n = n + 1  level = w  net_send(length, n) }", "if (flag == n) { level = 0 }"],
        ["if (flag == 1) { n = 0  level = 0 } else if (!n) { n = 1  level = w  net_send(length, 1) }"],
        ["if (flag == 0) { level = level + w  net_send(length, 1) } else { level = level - w }"],
        [
            "if (flag == 0) {",
            "if (n) { net_move(t + length) } else { n = 1  level = w  net_send(length, 1) }",
            "} else { n = 0  level = 0 }",
        ],
        [
            "if (flag == 0) { net_send(0.3, 1) }",
            "if (flag == 1) { level = level + w  net_send(length, 2) }",
            "if (flag == 2) { level = level - w }",
        ],
    ]
    file.routine("NET_RECEIVE(w, n)", *random.choice(handlers))
    return "0.01*r"


def watching(file: ModFile, random: Random) -> str:
    """A synapse that grows each time the voltage passes a threshold."""
    add_decay(file, random)
    file.add("INITIAL", "net_send(0, 1)")
    file.routine(
        "NET_RECEIVE(w (uS), gain)",
        "INITIAL { gain = 1 }",
        "if (flag == 0) { g = g + w*gain }",
        f"else if (flag == 1) {{ WATCH (v > {between(random, -60, 0)}) 2 }}",
        "else { FOR_NETCONS(weight, each) { each = each + 0.5 } }",
    )
    return "g"


def stimulus(name: str, random: Random) -> ModFile:
    file = ModFile("POINT_PROCESS", name)
    file.add("NEURON", random.choice(["ELECTRODE_CURRENT i", "NONSPECIFIC_CURRENT i"]))
    file.declare("i (nA)")
    file.parameter("amp", random.uniform(0.1, 1), "nA")
    file.parameter("del", random.randint(2, 20), "ms")
    file.parameter("dur", random.randint(2, 6), "ms")
    style = random.choice(["shape", "train", "latch"])
    if style == "shape":
        shape = random.choice(["amp", "amp*sin((t - del)/2)", "amp*(t - del)/dur"])
        file.add("BREAKPOINT", "at_time(del)", f"if (t >= del && t < del + 3*dur) {{ i = {shape} }} else {{ i = 0 }}")
    elif style == "train":
        file.declare("level left")
        file.add("INITIAL", "level = 0", f"left = {random.randint(2, 5)}", "net_send(del, 1)")
        file.add("BREAKPOINT", "i = level")
        file.routine(
            "NET_RECEIVE(w)",
            "if (flag == 1) { level = amp*left  left = left - 1  net_send(dur, 2) }",
            "if (flag == 2) { level = 0  if (left > 0) { net_send(dur/2, 1) } }",
        )
    else:
        # These are read before they are written, and so are states.
        file.declare("highest onset")
        file.add("INITIAL", "highest = v", "onset = -1")
        file.routine(
            "PROCEDURE follow()", "if (v > highest) { highest = v }", "if (onset < 0 && v > -50) { onset = t }"
        )
        file.add("BREAKPOINT", "SOLVE follow", "i = amp*(highest - v)/100", "if (onset > 0) { i = i + (t - onset)/50 }")
    return file
