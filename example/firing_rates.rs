//! The firing rate of a leaky integrate-and-fire cell against its drive: `cargo run --example firing_rates`.

use nmlcc::{Method, Network, NeuronGroup, Run, equations};

fn main() -> Result<(), nmlcc::Error> {
    let (tau, refractory) = (20.0, 2.0);
    let mut network = Network::new(&equations! {
        model Leaky {
            param drive = 0 mV;
            d/dt v: volt = (drive - v) / #tau ms, unless refractory;
            spike when v > 10 mV, refractory = #refractory ms { v = 0; }
        }
    });
    let monitors = [12.0, 15.0, 20.0, 30.0, 50.0].map(|drive: f64| {
        let cell = network.add(NeuronGroup::new("Leaky", 1).set("drive", format!("{drive} mV")));
        (drive, network.record_spikes(&cell))
    });
    let results = network.run(&Run::new("1 s").method(Method::Rk45))?;

    println!("drive (mV)  rate (Hz)  in theory");
    for (drive, monitor) in monitors {
        let [.., earlier, last] = results.spikes(&monitor)? else { continue };
        let theory = 1000.0 / (refractory + tau * (drive / (drive - 10.0)).ln());
        println!("{drive:10} {:10.3} {theory:10.3}", 1.0 / (last.time - earlier.time));
    }
    Ok(())
}
