"""Holds `nmlcc characterise` to the closed forms of random channels, in NeuroML and in NMODL.

Under a clamp each gate is a Markov chain with fixed rates, so its state is the exponential of a matrix. Voltages are in
mV, times in ms, concentrations in mM and currents in A/m².
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import expm

CELSIUS, CALCIUM, OUTER_CALCIUM = 22.0, 4e-4, 2.0
REVERSALS = {"na": 50.0, "k": -77.0}
FARADAY, GAS = 96485.3, 8.3144621
DENSITY = 0.002
"""The conductance in S/cm², or a thousand times the permeability in cm/s."""


@dataclass
class Rate:
    """The rate `size * exp((v - midpoint) / scale)`, or `size * calcium ** scale` if it has no midpoint."""

    size: float
    midpoint: float | None
    scale: float

    def at(self, v, calcium):
        return self.size * (
            calcium**self.scale if self.midpoint is None else math.exp((v - self.midpoint) / self.scale)
        )

    def nmodl(self):
        if self.midpoint is None:
            return f"{self.size} * cai^{self.scale}"
        return f"{self.size} * exp((v - ({self.midpoint})) / ({self.scale}))"

    def neuroml(self, tag):
        if self.midpoint is None:
            return f'<{tag} type="binds" size="{self.size}per_ms" power="{self.scale}"/>'
        return f'<{tag} type="HHExpRate" rate="{self.size}per_ms" midpoint="{self.midpoint}mV" scale="{self.scale}mV"/>'


@dataclass
class Gate:
    """A chain of states, of which the last is open. Each link has a forward and a backward rate."""

    form: str
    links: list[tuple[Rate, Rate]]
    power: int
    half_point: float
    slope: float
    """A chain of one link has Boltzmann's function with these two as its steady state, or Hill's if it binds."""

    def matrix(self, v, calcium):
        matrix = np.zeros((len(self.links) + 1,) * 2)
        for place, (forward, backward) in enumerate(self.links):
            matrix[place + 1, place], matrix[place, place + 1] = forward.at(v, calcium), backward.at(v, calcium)
        return matrix - np.diag(matrix.sum(axis=0))

    def steady(self, v, calcium):
        weights = np.cumprod([1] + [forward.at(v, calcium) / back.at(v, calcium) for forward, back in self.links])
        return weights / weights.sum()

    def after(self, state, v, calcium, times):
        """Returns a row of occupancies for each time."""
        steady, matrix = self.steady(v, calcium), self.matrix(v, calcium)
        if self.form == "instant":
            return np.tile(steady, (len(times), 1))
        if len(self.links) == 1:
            return steady + np.outer(np.exp(np.trace(matrix) * times), state - steady)
        return steady + expm(matrix * times[:, None, None]) @ (state - steady)


def random_gate(rng, form, half_point, slope, time, power=1, count=1):
    links = []
    for _ in range(count):
        size, share = rng.uniform(0.3, 1) / time, rng.uniform(0.3, 0.7)
        links.append((Rate(size, half_point, slope / share), Rate(size, half_point, -slope / (1 - share))))
    return Gate(form, links, power, half_point, slope)


@dataclass
class Channel:
    id: str
    kind: str
    ion: str
    """A calcium current follows Goldman, Hodgkin and Katz, and the others are ohmic."""
    gates: list[Gate]

    def drive(self, v, calcium):
        if self.ion != "ca":
            return 10 * DENSITY * (v - REVERSALS[self.ion])
        x = 2e-3 * v * FARADAY / (GAS * (CELSIUS + 273.15))
        return (
            DENSITY * 1e-5 * 2 * FARADAY * (calcium - OUTER_CALCIUM * math.exp(-x)) * (x / -math.expm1(-x) if x else 1)
        )

    def steady(self, v, calcium=CALCIUM):
        return [gate.steady(v, calcium) for gate in self.gates]

    def step(self, states, v, times, calcium=CALCIUM):
        """Returns the open fraction at each time, and the last states."""
        rows = [gate.after(state, v, calcium, times) for gate, state in zip(self.gates, states, strict=True)]
        opened = [row[:, -1] ** gate.power for gate, row in zip(self.gates, rows, strict=True)]
        return np.prod([np.ones(len(times)), *opened], axis=0), [row[-1] for row in rows]


def random_channel(rng, number):
    kinds = ["transient", "persistent", "hyperpolarised", "binding", "transient", "persistent", "leak"]
    kind, ion = kinds[number % len(kinds)], rng.choice(["na", "k", "ca"])
    form = rng.choice(["rates", "rates", "tau_inf", "scheme"] + ["instant"] * (ion != "ca"))
    time, half_point, slope = 10 ** rng.uniform(-1, 2), rng.uniform(-55, -10), rng.uniform(6, 12)
    gates, count = [], rng.randint(1, 4) if form == "scheme" else 1
    if kind in ("transient", "persistent"):
        gates.append(random_gate(rng, form, half_point, slope, time, rng.choice([1, 1, 2, 3, 4]), count))
    if kind == "transient":
        closing = half_point - rng.uniform(15, 30), -rng.uniform(6, 10), time * 10 ** rng.uniform(2, 3.5)
        gates.append(random_gate(rng, form if form == "scheme" else rng.choice(["rates", "tau_inf"]), *closing))
    if kind == "hyperpolarised":
        gates.append(random_gate(rng, form, rng.uniform(-105, -70), -slope, 10 * time, count=count))
    if kind == "binding":
        ion, half, hill = "k", 10 ** rng.uniform(-4, -2), rng.uniform(1, 4)
        gates.append(Gate("rates", [(Rate(half**-hill / time, None, hill), Rate(1 / time, 0, 1e15))], 1, half, hill))
    return Channel(f"{kind}{number}", kind, ion, gates)


def gate_as_neuroml(gate, name):
    forward, backward = gate.links[0]
    rates = forward.neuroml("forwardRate") + backward.neuroml("reverseRate")
    sigmoid = f'<steadyState type="HHSigmoidVariable" rate="1" midpoint="{gate.half_point}mV" scale="{gate.slope}mV"/>'
    if gate.form == "scheme":
        tag, last = "gateKS", len(gate.links)
        body = "".join(f'<closedState id="s{place}"/>' for place in range(last)) + f'<openState id="s{last}"/>'
        for place, (forward, backward) in enumerate(gate.links):
            ends = f'from="s{place}" to="s{place + 1}"'
            body += f'<forwardTransition id="f{place}" {ends}>{forward.neuroml("rate")}</forwardTransition>'
            body += f'<reverseTransition id="b{place}" {ends}>{backward.neuroml("rate")}</reverseTransition>'
    else:
        forms = {"rates": ("gateHHrates", rates), "tau_inf": ("gateHHratesInf", rates + sigmoid)}
        tag, body = forms.get(gate.form, ("gateHHInstantaneous", sigmoid))
    return f'<{tag} id="{name}" instances="{gate.power}">{body}</{tag}>'


def as_neuroml(channel):
    """Returns a channel on a cell, from which it has to take its conditions."""
    tag = "ionChannelKS" if any(gate.form == "scheme" for gate in channel.gates) else "ionChannelHH"
    gates = "".join(gate_as_neuroml(gate, f"g{place}") for place, gate in enumerate(channel.gates))
    law = f'channelDensityGHK permeability="{DENSITY * 1e-3}cm_per_s"'
    if channel.ion != "ca":
        law = f'channelDensity condDensity="{DENSITY}S_per_cm2" erev="{REVERSALS[channel.ion]}mV"'
    return f"""<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="document">
<ComponentType name="binds" extends="baseVoltageConcDepRate">
  <Parameter name="size" dimension="per_time"/><Parameter name="power" dimension="none"/>
  <Constant name="MM" dimension="concentration" value="1mM"/>
  <Dynamics><DerivedVariable name="r" exposure="r" dimension="per_time" value="size * (caConc / MM)^power"/></Dynamics>
</ComponentType>
<{tag} id="{channel.id}" species="{channel.ion}" conductance="10pS">{gates}</{tag}>
<decayingPoolConcentrationModel id="pool" ion="ca" restingConc="1e-5mM" decayConstant="9ms" shellThickness="1um"/>
<cell id="cell"><morphology id="shape"><segment id="0">
  <proximal x="0" y="0" z="0" diameter="9"/><distal x="0" y="0" z="0" diameter="9"/></segment></morphology>
<biophysicalProperties id="biophysics"><membraneProperties>
  <{law} id="density" ionChannel="{channel.id}" ion="{channel.ion}"/><specificCapacitance value="1uF_per_cm2"/>
</membraneProperties><intracellularProperties>
  <species id="ca" ion="ca" concentrationModel="pool" initialConcentration="{CALCIUM}mM"
    initialExtConcentration="{OUTER_CALCIUM}mM"/>
</intracellularProperties></biophysicalProperties></cell>
<network id="net" type="networkWithTemperature" temperature="{CELSIUS}degC">
  <population id="cells" component="cell" size="1"/></network></neuroml>"""


def as_nmodl(channel):
    """Returns a mechanism that does not start at its steady state. A scheme is a set of stiff equations."""
    states, equations, starts, factors = [], [], [], ["gbar"]
    for number, gate in enumerate(channel.gates):
        names = [f"g{number}s{place}" for place in range(len(gate.links) + 1)]
        rates = [(forward.nmodl(), backward.nmodl()) for forward, backward in gate.links]
        opened = f"(1 / (1 + exp(({gate.half_point} - v) / ({gate.slope}))))" if gate.form == "instant" else names[-1]
        factors += [opened] * gate.power
        if gate.form == "scheme":
            fluxes = [f"({up} * {names[at]} - {down} * {names[at + 1]})" for at, (up, down) in enumerate(rates)]
            ends = zip(names, ["0", *fluxes], [*fluxes, "0"], strict=True)
            equations += [f"{name}' = {into} - {out}" for name, into, out in ends]
            states, starts = states + names, [*starts, f"{names[0]} = 1"]
        elif gate.form != "instant":
            states.append(names[1])
            equations.append(f"{names[1]}' = {rates[0][0]} * (1 - {names[1]}) - {rates[0][1]} * {names[1]}")
    ion = channel.ion
    uses = "USEION ca READ cai, cao WRITE ica" if ion == "ca" else f"USEION {ion} READ e{ion} WRITE i{ion}"
    drive = f"(v - e{ion})"
    if ion == "ca":
        x = f"(2e-3 * v * {FARADAY} / ({GAS} * (celsius + 273.15)))"
        drive = f"2e-6 * {FARADAY} * {x} * (cai - cao * exp(-{x})) / (1 - exp(-{x}))"
    method = "derivimplicit" if starts else "cnexp"
    lines = [
        f"NEURON {{ SUFFIX {channel.id} {uses} {'USEION ca READ cai' * (channel.kind == 'binding')} }}",
        f"PARAMETER {{ gbar = {DENSITY} (S/cm2) }}",
        f"ASSIGNED {{ v celsius cai cao i{ion} e{ion} }}",
        f"STATE {{ {' '.join(states)} }}" * bool(states),
        f"INITIAL {{ {' '.join(starts)} }}",
        f"BREAKPOINT {{ {f'SOLVE gates METHOD {method}' * bool(states)}\n i{ion} = {' * '.join(factors)} * {drive} }}",
        "\n".join(["DERIVATIVE gates {", *equations, "}"]) * bool(states),
    ]
    return "\n".join(lines) + "\n"


def characterise(nmlcc, folder, channel, is_nmodl):
    file = folder / f"{channel.id}.{'mod' if is_nmodl else 'nml'}"
    file.write_text(as_nmodl(channel) if is_nmodl else as_neuroml(channel))
    flags = ["--channel", channel.id]
    if is_nmodl:
        flags = [f"--set=temperature={CELSIUS}degC"] * (channel.ion == "ca")
        flags += [f"--concentration=cai={CALCIUM}mM"] * (channel.ion == "ca" or channel.kind == "binding")
    command = [nmlcc, "characterise", file, "--no-plot", "--dir", folder / channel.id, *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with np.load(folder / channel.id / "traces.npz") as archive:
        arrays = {name.removeprefix(f"{channel.id}/"): values for name, values in archive.items()}
    return json.loads((folder / channel.id / "summary.json").read_text()), arrays


def assert_near(what, found, expected, tolerance):
    miss = np.abs(np.subtract(found, expected)).max()
    assert miss <= tolerance, f"{what} misses by {miss:.3g}, and may by {tolerance:.3g}"


def check_family(channel, arrays, name, tolerance):
    """Repeats each trial from its voltages. Each step starts with a time that the one before has ended with."""
    times = arrays[f"{name}/time"] * 1e3
    steps = np.split(np.arange(len(times)), 1 + np.flatnonzero(np.diff(times) < 1e-9))
    currents = arrays[f"{name}/current"]
    assert len(currents) >= 3 and len(steps) >= 2, f"the family of {name} is too small"
    for level, voltages, found in zip(arrays[f"{name}/levels"], arrays[f"{name}/voltage"] * 1e3, currents, strict=True):
        calciums = [1e-8, level] if name == "binding" else [CALCIUM] * len(steps)
        states = channel.steady(voltages[0], calciums[0])
        for rows, calcium in zip(steps, calciums, strict=True):
            rows = np.append(rows[:-1:5], rows[-1])
            opened, states = channel.step(states, voltages[rows[0]], times[rows] - times[rows[0]], calcium)
            expected = opened * channel.drive(voltages[rows[0]], calcium)
            assert_near(f"the family of {name}", found[rows], expected, tolerance * np.abs(currents).max())


def check(channel, summary, arrays):
    kind, gates = channel.kind, channel.gates
    has_states = bool(gates) and gates[0].form != "instant"
    is_gated = kind in ("transient", "persistent", "hyperpolarised")
    applies = {"activation": is_gated, "inactivation": kind == "transient", "binding": kind == "binding"}
    applies["deactivation"] = is_gated and has_states
    # The exact step misses only by the constants of physics.
    tolerance = 2e-3 if any(gate.form == "scheme" for gate in gates) else 1e-4
    for name, is_expected in applies.items():
        assert (summary[name] is not None) == is_expected == (name not in summary["reasons"]), (
            f"{name}: {summary[name]}"
        )
        if is_expected:
            check_family(channel, arrays, name, tolerance)

    voltages = np.array(summary["iv_curve"]["voltages"]) * 1e3
    assert_near("the levels", voltages, np.arange(-140, 81, 5), 2e-3)
    drives = np.array([channel.drive(v, CALCIUM) for v in voltages])
    steady = drives * [channel.step(channel.steady(v), v, np.zeros(1))[0][0] for v in voltages]
    assert_near("the steady current", summary["iv_curve"]["steady"], steady, 1e-4 * np.abs(steady).max())
    nernst = GAS * (CELSIUS + 273.15) / (2 * FARADAY) * math.log(OUTER_CALCIUM / CALCIUM) * 1e3
    assert_near("the reversal potential", summary["reversal_potential"] * 1e3, REVERSALS.get(channel.ion, nernst), 0.01)
    if kind == "binding":
        assert_near("half binding", summary["binding"]["half_point"] / gates[0].half_point, 1, 1e-3)
        assert_near("Hill's coefficient", summary["binding"]["hill_coefficient"], gates[0].slope, 1e-3)
    if not is_gated:
        return

    held, times = channel.steady(summary["holding_potential"] * 1e3), np.append(0, np.geomspace(1e-7, 1e6, 1000))
    peaks = np.array([channel.step(held, v, times)[0].max() for v in voltages[::4]]) * drives[::4]
    assert_near("the peak current", summary["iv_curve"]["peak"][::4], peaks, 3e-3 * np.abs(peaks).max())
    assert summary["opened_by"] == ("hyperpolarisation" if kind == "hyperpolarised" else "depolarisation")
    if kind == "transient":
        assert_near("half inactivation", summary["inactivation"]["half_point"] * 1e3, gates[1].half_point, 0.5)
        assert_near("its slope", summary["inactivation"]["slope"] * 1e3, gates[1].slope, 0.3)
    elif gates[0].power == 1 and len(gates[0].links) == 1:
        # Below the holding potential, the peak is what was open before the step.
        assert_near("half activation", summary["activation"]["half_point"] * 1e3, gates[0].half_point, 0.05)
        assert_near("its slope", summary["activation"]["slope"] * 1e3, gates[0].slope, 0.05)
        for curve in (summary["activation"], summary["deactivation"]) if has_states else ():
            pairs = [pair for pair in zip(curve["voltages"], curve["time_constants"], strict=True) if pair[1]]
            ratios = [-time * 1e3 * np.trace(gates[0].matrix(v * 1e3, CALCIUM)) for v, time in pairs]
            assert_near("a time constant", ratios, 1, 2e-3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=42)
    parser.add_argument("--keep", type=Path, help="the folder for the models and their results")
    arguments = parser.parse_args()
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(arguments.count):
            channel = random_channel(random.Random(f"{arguments.seed} {number}"), number)
            try:
                check(
                    channel,
                    *characterise(arguments.nmlcc.resolve(), arguments.keep or Path(scratch), channel, number % 2 == 1),
                )
            except AssertionError as failure:
                failures += 1
                print(f"{channel.id}, {channel.ion}, {[gate.form for gate in channel.gates]}: {failure}")
    print(f"{arguments.count - failures} of {arguments.count} channels have their closed forms")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
