//! The Rust library. Its doctests show the plain uses.

use nmlcc::{Engine, Equations, Network, NeuronGroup, Run, SpikeMonitor, Synapses, equations};
use pretty_assertions::assert_eq;

use crate::harness::*;

#[test]
fn the_macro_gives_what_the_same_file_gives() {
    let (rest, cells, unused) = (-0.5_f32, 3_usize, 0.0);
    let results = equations! {
        /// Comments of every kind may stand here.
        model Bouncing {
            param unused = #unused;
            d/dt v: volt = (#rest^2 * 80mV - v) / 10 ms, init=-1e-3 V;
            spike when v>=10 mV && !(t<0) { v-=10 mV; }
        }
        group all[#cells] = Bouncing();
        record spikes of all[1..3] to "spikes.dat";
        run 30 ms;
    };
    let results = results.run().unwrap();
    let file = r#"model M { d/dt v: volt = (20 mV - v) / 10 ms, init = -1 mV; spike when v >= 10 mV { v -= 10 mV; } }
        group all[3] = M(); record spikes of all[1..3] to "spikes.dat"; run 30 ms;"#;
    let found = results.spikes(&SpikeMonitor::named("spikes.dat")).unwrap();
    assert_eq!(found.len(), 8);
    let rows = found.iter().map(|spike| vec![spike.time, spike.cell as f64]);
    assert_eq!(Table(rows.collect()), run_equations(file, &[]).table("spikes.dat"));
    assert!(results.spikes(&SpikeMonitor::named("other")).is_err());
}

#[test]
fn the_builder_has_stimuli_patterns_and_every_monitor() {
    let text = "model Relay { spike when input > 0.5 nA; }
        stimulus Once { param at = 0 ms; i: ampere = if t > at && t < at + 1 ms { 1 nA } else { 0 }; }
        synapse Count { param gain = 1; state total: 1; i: ampere = 0; on_pre { total += gain * weight; } }";
    let mut network = Network::new(&Equations::parse(text).unwrap());
    let cells = network.add(NeuronGroup::new("Relay", 4));
    network.inject("Once(at = 2 ms)", &cells.cells(1..4).cell(1));
    let synapses = Synapses::new("Count").set("gain", 2).pairs(&[(2, 0), (1, 0), (2, 3)]).weight("1 + j").delay(0);
    let synapses = network.connect(&cells, &cells, synapses);
    let (totals, rate) = (network.record_synapses(&synapses, "total"), network.record_rate(&cells, "5 ms"));

    let results = network.run(&Run::new("10 ms").engine(Engine::Arbor)).unwrap();
    let last: Vec<_> = results.traces(&totals).unwrap().columns.iter().map(|column| column[100]).collect();
    assert_eq!(last, [2.0, 0.0, 8.0]);
    assert_eq!(results.traces(&rate).unwrap().columns, [[50.0, 0.0]]);
    assert!(results.warnings().contains("W006"));

    network.add(NeuronGroup::new("Relay", 1).set("tau", "1 ms"));
    assert!(network.run(&Run::new("10 ms")).unwrap_err().to_string().contains("`Relay` takes no `tau`"));
}
