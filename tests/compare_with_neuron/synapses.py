"""Random point processes: synapses, and stimuli that time themselves."""

from random import Random

from modfile import ModFile, between
from procedures import add_factor


def synapse(name: str, random: Random) -> ModFile:
    file = ModFile("POINT_PROCESS", name)
    file.add("NEURON", "NONSPECIFIC_CURRENT i")
    file.declare("i (nA)")
    conductance = random.choice([two_exponentials, depressing, pulsed, pulsed, watching, listing])(file, random)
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
        "NET_RECEIVE(w (uS), left, used, last (ms), count, size)",
        "INITIAL { left = 1  last = t  size = 2*w }",
        f"left = 1 - (1 - left)*exp(-(t - last{random.choice(['', ' + 900*dt'])})/{recovery})",
        f"if (count > 0) {{ used = used*exp((last - t)/9) }} else {{ used = {use}/2 }}",
        f"used = used + {use}*(1 - used)",
        random.choice(["g = g + w*left*used", "g = g + size*left*used  size = 0.8*size"]),
        "left = left*(1 - used)  last = t  count = count + 1",
        random.choice(["", "w = 1.1*w"]),
    )
    return "g"


def listing(file: ModFile, random: Random) -> str:
    """A synapse that keeps the times of its last events in an array."""
    file.parameter("kept", random.randint(1, 4))
    file.declare("onset[4] size[4] next sum")
    file.add("INITIAL", "next = 0", "FROM k = 0 TO 3 { size[k] = 0  onset[k] = 0 }")
    file.routine("NET_RECEIVE(w (uS))", "onset[next] = t", "size[next] = w", "next = fmod(next + 1, kept)")
    file.add("STATE", "g (uS)")
    total = "FROM k = 0 TO kept - 1 { sum = sum + size[k]*exp((onset[k] - t)/4) }"
    file.routine("PROCEDURE add()", "sum = 0", total)
    file.routine("DERIVATIVE states", "add()", "g' = sum - g")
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


def junction(name: str, random: Random) -> ModFile:
    """A point process with a pointer to another voltage."""
    file = ModFile("POINT_PROCESS", name)
    file.add("NEURON", "NONSPECIFIC_CURRENT i", "POINTER far")
    file.declare("i (nA) dt (ms) far" + random.choice(["", " (mV)"]))
    file.parameter("g", random.uniform(0.001, 0.005), "uS")
    style = random.choice(["gap", "graded", "release", "release"])
    if style == "gap":
        file.add("BREAKPOINT", f"i = g*(v - far)*{random.choice(['1', '1/(1 + exp((v - far)/40))'])}")
        return file
    file.add("STATE", "r")
    file.add("BREAKPOINT", "SOLVE states METHOD cnexp", "i = g*r*(v + 80)")
    if style == "graded":
        file.routine("DERIVATIVE states", f"r' = (1/(1 + exp(-far/{between(random, 5, 20)})) - r)/3")
        return file
    file.declare("level left (ms)")
    file.add("INITIAL", "level = 0", "left = -9")
    start = f"if (far > {between(random, -30, 10)}) {{ level = 1  left = {between(random, 0.5, 2)} }}"
    file.routine(
        "PROCEDURE release()", "left = left - dt", f"if (left < -3) {{ {start} }} else if (left < 0) {{ level = 0 }}"
    )
    file.routine("DERIVATIVE states", "release()", "r' = level*(1 - r) - 0.2*r")
    return file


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
