"""Izhikevich cells that excite each other, as an `.eqs` file and as NeuroML."""

from pathlib import Path

from measure import Bench, Fault, Run, in_turns
from report import Row

CELLS = 4000
EQUATIONS = f"""
model Izhikevich {{
    d/dt v: volt = (0.7 nS/mV * (v + 60 mV) * (v + 40 mV) + input - u) / 100 pF, init = -60 mV;
    d/dt u: ampere = 0.03 /ms * (-2 nS * (v + 60 mV) - u);
    spike when v > 35 mV {{ v = -50 mV; u += 100 pA; }}
}}
synapse Excitation {{
    d/dt g: siemens = -g / 5 ms;
    i: ampere = g * (0 mV - v);
    on_pre {{ g += weight * 1 nS; }}
}}
stimulus Drive {{ i: ampere = if t < 1000 ms {{ 100 pA }} else {{ 0 }}; }}
group pop[{CELLS}] = Izhikevich();
inject Drive() into pop;
connect pop[0..{CELLS - 1}] -> pop[1..{CELLS}] with Excitation(), one_to_one, weight = 1 + i / {CELLS};
record spikes of pop to "network.spikes";
run 1 s, method = cnexp;
"""
LEMS = """<Lems>
<izhikevich2007Cell id="cell" v0="-60mV" C="100pF" k="0.7nS_per_mV" vr="-60mV" vt="-40mV" vpeak="35mV" a="0.03per_ms"
    b="-2nS" c="-50mV" d="100pA"/>
<expOneSynapse id="excitation" gbase="1nS" erev="0mV" tauDecay="5ms"/>
<pulseGenerator id="drive" delay="0ms" duration="1000ms" amplitude="100pA"/>
<network id="net">
<population id="pop" component="cell" size="{cells}"/>
<projection id="chain" presynapticPopulation="pop" postsynapticPopulation="pop" synapse="excitation">
{connections}</projection>
{inputs}</network>
<Simulation id="sim" length="1s" step="0.1ms" target="net">
<Meta for="nmlcc" method="cnexp"/>
<EventOutputFile id="spikes" fileName="network.spikes" format="TIME_ID">
{selections}</EventOutputFile>
</Simulation>
</Lems>
"""
CONNECTION = '<connectionWD id="{0}" preCellId="../pop[{0}]" postCellId="../pop[{1}]" weight="{2}" delay="1ms"/>\n'


def rows(bench: Bench, scratch: Path) -> list[Row]:
    (scratch / "model.eqs").write_text(EQUATIONS)
    lems = LEMS.format(
        cells=CELLS,
        connections="".join(CONNECTION.format(k, k + 1, 1 + k / CELLS) for k in range(CELLS - 1)),
        inputs="".join(f'<explicitInput target="pop[{k}]" input="drive"/>\n' for k in range(CELLS)),
        selections="".join(f'<EventSelection id="{k}" select="pop[{k}]"/>\n' for k in range(CELLS)),
    )
    (scratch / "model.xml").write_text(lems)
    spikes: set[str] = set()

    def run(name: str) -> Run:
        result = bench.run(scratch / name, scratch, None, "--engine=arbor")
        spikes.add((scratch / "network.spikes").read_text())
        return result

    runs = in_turns({"eqs": lambda: run("model.eqs"), "lems": lambda: run("model.xml")}, bench.rounds)
    if len(spikes) != 1 or "" in spikes:
        raise Fault("the two forms do not give the same spikes")
    ours, theirs = ([run.seconds for run in runs[form]] for form in ("eqs", "lems"))
    return [Row("An `.eqs` network, files to results", "the same in LEMS", ours, theirs)]
