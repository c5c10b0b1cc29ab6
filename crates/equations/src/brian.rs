//! Brian's words, each with what to write in its place.

use nmlcc_base::Diagnostic;

const WORDS: [(&[&str], &str); 26] = [
    (&["rand"], "write `random()`"),
    (&["randn"], "write `normal()`"),
    (&["arctan", "arcsin", "arccos"], "write `atan`, `asin` or `acos`"),
    (&["linked_var"], "write `linked x: unit;` in the model, and `link cells.x = source.y;`"),
    (&["inf"], "write `max(x, 0)` or `min(x, 1)` for a `clip` with one bound"),
    (&["p"], "write `probability`"),
    (&["condition"], "write `if i != j`, with no `=` and no quotes"),
    (&["threshold", "reset"], "write `spike when v > 10 mV { v = 0; }` in the model"),
    (
        &["unless", "refractory"],
        "write `, unless refractory` after a derivative, and `, refractory = 2 ms` after `spike when …`",
    ),
    (&["lastspike"], "declare `state lastspike: second;`, and write `lastspike = t;` in the block of `spike when`"),
    (&["not_refractory"], "write `, unless refractory` after the derivative that should rest"),
    (&["event", "clock"], "leave the flag out: a synapse is updated only at events wherever that is exact"),
    (&["constant"], "write `param name = …;`, or `, held` after an equation that is constant over a step"),
    (&["shared"], "write `, shared` after the unit of a `state`. A parameter or an equation needs no flag"),
    (&["summed"], "write `summed x: unit;` in the model, and `x_post: unit = …;` in the synapse"),
    (&["NeuronGroup"], "write `group cells[100] = Model();`"),
    (&["Synapses"], "write `connect a -> b with Synapse();`"),
    (&["PoissonGroup"], "write `Poisson(rate = …)`"),
    (&["rates"], "write `rate`"),
    (&["SpikeGeneratorGroup"], "write `Times(at = […], cell = […])`"),
    (&["TimedArray"], "write `signal s = file(\"name.npy\") * 1 nA, every = 1 ms;`, and read it as `s(t)`"),
    (
        &["StateMonitor", "SpikeMonitor", "PopulationRateMonitor"],
        "write `record cells.v to \"v.dat\";`, or `spikes of` or `rate of`",
    ),
    (&["EventMonitor"], "write `record cells.v to \"v.dat\", at spikes, event = name;`"),
    (&["on_event"], "write `event = name`, or `pathway.event = name` for a pathway with a name"),
    (&["run_regularly"], "write `every 10 ms { … }` or `each_step { … }` in the model"),
    (&["defaultclock", "dt"], "the step is given as `run 1 s, step = 0.1 ms;`, and equations read it as `dt`"),
];

/// Gives an error our spelling as its only hint, if the word is one of Brian's.
pub fn hinted(error: Diagnostic, word: &str) -> Diagnostic {
    match WORDS.iter().find(|(words, _)| words.contains(&word)) {
        Some((_, advice)) => Diagnostic { hints: vec![format!("for Brian's `{word}`, {advice}")], ..error },
        None => error,
    }
}

/// Returns our symbol for a unit that Brian spells as a prefix of one letter and a full name, such as `mvolt`.
pub fn unit(word: &str) -> Option<String> {
    let names = [
        ("volt", "V"),
        ("second", "s"),
        ("amp", "A"),
        ("siemens", "S"),
        ("farad", "F"),
        ("hertz", "Hz"),
        ("metre", "m"),
        ("meter", "m"),
        ("molar", "M"),
    ];
    names.into_iter().find_map(|(name, symbol)| {
        Some(format!("{}{symbol}", word.strip_suffix(name).filter(|prefix| prefix.len() == 1)?))
    })
}
