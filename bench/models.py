"""Writes the models that the benchmark generates.

The networks are benchmarks 1 and 3 of Brette et al. (2007), J Comput Neurosci 23: 349, with a delay of 1 ms. A pulse of
random strength starts each cell, and the integrate-and-fire cells rest above their threshold. The same network with
the regular-spiking cells of Izhikevich (2007) keeps its pulses for the whole run.
"""

from pathlib import Path

import numpy as np

CELLS = {
    "hh": """
<ionChannelHH id="leak" conductance="10pS"/>
<ionChannelHH id="sodium" conductance="10pS" species="na">
  <gateHHrates id="m" instances="3">
    <forwardRate type="HHExpLinearRate" rate="1.28per_ms" midpoint="-50mV" scale="4mV"/>
    <reverseRate type="HHExpLinearRate" rate="1.4per_ms" midpoint="-23mV" scale="-5mV"/>
  </gateHHrates>
  <gateHHrates id="h" instances="1">
    <forwardRate type="HHExpRate" rate="0.128per_ms" midpoint="-46mV" scale="-18mV"/>
    <reverseRate type="HHSigmoidRate" rate="4per_ms" midpoint="-23mV" scale="5mV"/>
  </gateHHrates>
</ionChannelHH>
<ionChannelHH id="potassium" conductance="10pS" species="k">
  <gateHHrates id="n" instances="4">
    <forwardRate type="HHExpLinearRate" rate="0.16per_ms" midpoint="-48mV" scale="5mV"/>
    <reverseRate type="HHExpRate" rate="0.5per_ms" midpoint="-53mV" scale="-40mV"/>
  </gateHHrates>
</ionChannelHH>
<cell id="neuron">
  <morphology id="shape">
    <segment id="0">
      <proximal x="0" y="0" z="0" diameter="79.788"/><distal x="0" y="0" z="0" diameter="79.788"/>
    </segment>
    {dendrites}
  </morphology>
  <biophysicalProperties id="biophysics">
    <membraneProperties>
      <channelDensity id="l" ionChannel="leak" condDensity="0.05mS_per_cm2" erev="-60mV" ion="non_specific"/>
      <channelDensity id="na" ionChannel="sodium" condDensity="100mS_per_cm2" erev="50mV" ion="na"/>
      <channelDensity id="k" ionChannel="potassium" condDensity="30mS_per_cm2" erev="-90mV" ion="k"/>
      <spikeThresh value="-20mV"/>
      <specificCapacitance value="1uF_per_cm2"/>
      <initMembPotential value="-65mV"/>
    </membraneProperties>
    <intracellularProperties><resistivity value="100ohm_cm"/></intracellularProperties>
  </biophysicalProperties>
</cell>""",
    "iaf": """<iafRefCell id="neuron" C="200pF" leakConductance="10nS" leakReversal="-49mV" thresh="-50mV" reset="-60mV"
    refract="5ms"/>""",
    "izhikevich": """<izhikevich2007Cell id="neuron" C="100pF" v0="-60mV" k="0.7nS_per_mV" vr="-60mV" vt="-40mV"
    vpeak="35mV" a="0.03per_ms" b="-2nS" c="-50mV" d="100pA"/>""",
}
NETWORK = """<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="generated">{cell}
<expOneSynapse id="excitation" gbase="6nS" erev="0mV" tauDecay="5ms"/>
<expOneSynapse id="inhibition" gbase="67nS" erev="-80mV" tauDecay="10ms"/>
<pulseGenerator id="kick" delay="0ms" duration="{kick}ms" amplitude="0.2nA"/>
<network id="net">
<population id="pop" component="neuron" size="{cells}"/>
{projections}
<inputList id="kicks" population="pop" component="kick">
{inputs}</inputList>
</network>
</neuroml>
"""
SIMULATION = """<Lems>
<Include file="network.nml"/>
<Simulation id="sim" length="{duration}ms" step="0.1ms" target="net">
{traces}<EventOutputFile id="spikes" fileName="network.spikes" format="ID_TIME">
{selections}</EventOutputFile>
</Simulation>
</Lems>
"""
TRACE = '<OutputFile id="trace" fileName="v.dat"><OutputColumn id="v" quantity="pop[0]/v"/></OutputFile>\n'


def write(
    folder: Path,
    kind: str,
    cells: int,
    connections: int,
    duration: float,
    segments: int = 1,
    trace: bool = False,
    delays: tuple[float, float] = (1, 1),
) -> Path:
    """Writes network.nml, its arrays as network.npz, and the simulation, whose path it returns.

    Each connection's delay is drawn between the two `delays`, in ms.
    """
    random = np.random.default_rng(2007)
    sources = np.sort(random.integers(cells, size=connections))
    targets = random.integers(cells, size=connections)
    kicks = random.uniform(0, 1, cells).round(4)
    delay = random.uniform(*delays, connections).round(1)
    is_excitatory = sources < 0.8 * cells
    projections = [
        _projection(synapse, sources[chosen], targets[chosen], delay[chosen])
        for synapse, chosen in (("excitation", is_excitatory), ("inhibition", ~is_excitatory))
    ]
    inputs = (
        f'<inputW id="{k}" target="../pop[{k}]" destination="synapses" weight="{w}"/>\n' for k, w in enumerate(kicks)
    )
    cell = CELLS[kind].format(dendrites="".join(map(_segment, range(1, segments))))
    selections = "".join(f'<EventSelection id="{k}" select="pop[{k}]" eventPort="spike"/>\n' for k in range(cells))

    folder.mkdir(parents=True)
    np.savez(
        folder / "network.npz", sources=sources, targets=targets, delays=delay, kicks=kicks, is_excitatory=is_excitatory
    )
    kick = duration if kind == "izhikevich" else 20
    network = NETWORK.format(
        cell=cell, cells=cells, kick=kick, projections="".join(projections), inputs="".join(inputs)
    )
    (folder / "network.nml").write_text(network)
    lems = folder / "LEMS_network.xml"
    lems.write_text(SIMULATION.format(duration=duration, traces=TRACE if trace else "", selections=selections))
    return lems


def write_channels(folder: Path, count: int) -> Path:
    """Writes a simulation of one cell with `count` more sodium channels, all different, and returns its path."""
    cell = CELLS["hh"].format(dendrites="")
    channel = cell[cell.index('<ionChannelHH id="sodium"') : cell.index('<ionChannelHH id="potassium"')]
    channels, densities = "", ""
    for number in range(count):
        channels += channel.replace('"sodium"', f'"kind{number}"').replace('mV"/>', f'.{number + 1:03}mV"/>')
        densities += (
            f'<channelDensity id="d{number}" ionChannel="kind{number}" condDensity="0.1mS_per_cm2" erev="50mV"/>'
        )
    model = channels + cell.replace("<spikeThresh", densities + "<spikeThresh")
    network = '<network id="net"><population id="pop" component="neuron" size="1"/></network>'
    simulation = f'<Simulation id="sim" length="10ms" step="0.005ms" target="net">{TRACE}</Simulation>'
    folder.mkdir(parents=True)
    lems = folder / "LEMS_channels.xml"
    lems.write_text(f"<Lems>{model}{network}{simulation}</Lems>")
    return lems


def _projection(synapse: str, sources: np.ndarray, targets: np.ndarray, delays: np.ndarray) -> str:
    rows = "".join(
        f'<connectionWD id="{k}" preCellId="../pop[{source}]" postCellId="../pop[{target}]" weight="1" '
        f'delay="{delay:g}ms"/>\n'
        for k, (source, target, delay) in enumerate(
            zip(sources.tolist(), targets.tolist(), delays.tolist(), strict=True)
        )
    )
    ends = 'presynapticPopulation="pop" postsynapticPopulation="pop"'
    return f'<projection id="{synapse}" {ends} synapse="{synapse}">\n{rows}</projection>\n'


def _segment(number: int) -> str:
    """Returns the NeuroML of one segment of the dendrites, which fork after every fifth segment."""
    branch, place = divmod(number - 1, 5)
    parent = number - 1 if place else 5 * (branch // 2)
    start = '<proximal x="0" y="0" z="0" diameter="1"/><distal x="10" y="0" z="0" diameter="1"/>'
    return f'<segment id="{number}"><parent segment="{parent}"/>{start}</segment>\n'
