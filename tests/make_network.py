"""Writes one random network to the current folder with libNeuroML, as XML and as HDF5, each with a simulation."""

import argparse
import random
from collections.abc import Callable
from pathlib import Path

import neuroml.utils
from neuroml.writers import NeuroMLHdf5Writer, NeuroMLWriter

import neuroml

SIMULATION = """<Lems>
  <Include file="{model}"/>
  <Simulation id="sim" length="100ms" step="0.1ms" target="net" seed="3">
    <EventOutputFile id="spikes" fileName="network.spikes" format="ID_TIME">
{selections}
    </EventOutputFile>
  </Simulation>
</Lems>
"""


def components() -> neuroml.NeuroMLDocument:
    document = neuroml.NeuroMLDocument(id="generated")
    cell = {"C": "200pF", "leak_conductance": "10nS", "leak_reversal": "-60mV", "thresh": "-50mV", "reset": "-60mV"}
    document.iaf_ref_cells.append(neuroml.IafRefCell(id="cell", refract="5ms", **cell))
    for name, reversal in (("excitation", "0mV"), ("inhibition", "-80mV")):
        document.exp_one_synapses.append(neuroml.ExpOneSynapse(id=name, gbase="1nS", erev=reversal, tau_decay="5ms"))
    document.poisson_firing_synapses.append(
        neuroml.PoissonFiringSynapse(
            id="drive", average_rate="800Hz", synapse="excitation", spike_target="./excitation"
        )
    )
    document.gap_junctions.append(neuroml.GapJunction(id="gap", conductance="1nS"))
    document.silent_synapses.append(neuroml.SilentSynapse(id="silent"))
    document.linear_graded_synapses.append(neuroml.LinearGradedSynapse(id="graded", conductance="2nS"))
    return document


def network(cells: int, connections: int, every_form: bool) -> neuroml.Network:
    rng = random.Random(1)
    net = neuroml.Network(id="net", type="networkWithTemperature", temperature="32degC")
    net.populations.append(neuroml.Population(id="pop", component="cell", size=cells))
    ends = {"presynaptic_population": "pop", "postsynaptic_population": "pop"}

    def random_cell() -> str:
        return f"../pop[{rng.randrange(cells)}]"

    for synapse, share, weight in (("excitation", 0.8, 0.3), ("inhibition", 0.2, 3)):
        projection = neuroml.Projection(id=synapse, synapse=synapse, **ends)
        for number in range(round(share * connections)):
            values = {"weight": round(weight * rng.uniform(0.5, 1.5), 2), "delay": f"{rng.randint(10, 30) / 10}ms"}
            row = neuroml.ConnectionWD(id=number, pre_cell_id=random_cell(), post_cell_id=random_cell(), **values)
            projection.connection_wds.append(row)
        net.projections.append(projection)
    inputs = neuroml.InputList(id="inputs", component="drive", populations="pop")
    for cell in range(cells):
        inputs.input_ws.append(neuroml.InputW(id=cell, target=f"../pop[{cell}]", destination="synapses", weight=1.5))
    net.input_lists.append(inputs)
    if every_form:
        add_other_forms(net, ends, random_cell)
    return net


def add_other_forms(net: neuroml.Network, ends: dict[str, str], random_cell: Callable[[], str]) -> None:
    """Adds a list of instances, a connection with no weight, a gap junction and a graded synapse."""
    listed = neuroml.Population(id="listed", component="cell", type="populationList", size=2)
    listed.instances += [neuroml.Instance(id=k, location=neuroml.Location(x=k, y=0, z=0)) for k in range(2)]
    net.populations.append(listed)
    plain = neuroml.Projection(id="plain", synapse="excitation", **ends | {"postsynaptic_population": "listed"})
    plain.connections.append(neuroml.Connection(id=0, pre_cell_id=random_cell(), post_cell_id="../listed/1/cell"))
    net.projections.append(plain)
    gaps = neuroml.ElectricalProjection(id="gaps", **ends)
    gaps.electrical_connection_instance_ws.append(
        neuroml.ElectricalConnectionInstanceW(
            id=0, pre_cell=random_cell(), post_cell=random_cell(), synapse="gap", weight=7
        )
    )
    net.electrical_projections.append(gaps)
    graded = neuroml.ContinuousProjection(id="graded", **ends)
    graded.continuous_connections.append(
        neuroml.ContinuousConnection(id=0, pre_cell="3", post_cell="4", pre_component="silent", post_component="graded")
    )
    net.continuous_projections.append(graded)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, required=True)
    parser.add_argument("--connections", type=int, required=True)
    parser.add_argument("--every-form", action="store_true", help="add a list of instances, and junctions")
    options = parser.parse_args()
    document = components()
    document.networks.append(network(options.cells, options.connections, options.every_form))
    NeuroMLWriter.write(document, "network.nml")
    NeuroMLHdf5Writer.write(document, "network.nml.h5")
    selections = "\n".join(f'      <EventSelection id="{k}" select="pop[{k}]"/>' for k in range(options.cells))
    for name, model in (("xml", "network.nml"), ("hdf5", "network.nml.h5")):
        Path(f"LEMS_{name}.xml").write_text(SIMULATION.format(model=model, selections=selections))


if __name__ == "__main__":
    main()
