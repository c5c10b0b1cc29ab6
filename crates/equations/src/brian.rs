//! Brian's words, each with what to write in its place.

use nmlcc_base::Diagnostic;

const WORDS: &[(&[&str], &str)] = &[
    (&["rand"], "write `random()`"),
    (&["randn"], "write `normal()`"),
    (&["arctan", "arcsin", "arccos"], "write `atan`, `asin` or `acos`"),
    (&["inf"], "write `max(x, 0)` or `min(x, 1)` for a `clip` with one bound"),
    (&["p"], "write `probability`"),
    (&["condition"], "write `if i != j`, with no `=` and no quotes"),
    (&["threshold", "reset"], "write `spike when v > 10 mV { v = 0; }` in the model"),
    (
        &["unless", "refractory"],
        "write `, unless refractory` after a derivative, and `, refractory = 2 ms` after `spike when …`",
    ),
    (&["lastspike"], "declare `state lastspike: second;`, and write `lastspike = t;` in the block of `spike when`"),
    (&["lastupdate"], "declare `state lastupdate: second;`, and write `lastupdate = t;` at the end of `on_pre`"),
    (&["timestep", "t_in_timesteps"], "write `floor(t / dt + 0.001)`"),
    (&["boolean", "integer"], "write the unit `1`. `int(condition)` is 1 or 0"),
    (&["pre.delay", "pre.event"], "leave out `pre.`, since that pathway has no name here"),
    (&["post.delay"], "give the pathway a name, as in `on_post post { … }`"),
    (&["not_refractory"], "write `, unless refractory` after the derivative that should rest"),
    (&["event", "clock"], "leave the flag out: a synapse is updated only at events wherever that is exact"),
    (&["constant"], "write `param name = …;`, or `, held` after an equation that is constant over a step"),
    (&["shared"], "write `, shared` after the unit of a `state`. A parameter or an equation needs no flag"),
    (&["linked", "linked_var"], "write `linked x: unit;` in the model, and `link cells.x = source.y;`"),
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
        Some((_, advice)) => with_advice(error, word, advice),
        None => error,
    }
}

/// Does what [`hinted`] does for the name of a setting, whose meaning depends on the settings that are `allowed` there.
pub fn hinted_setting(error: Diagnostic, word: &str, allowed: &[&str]) -> Diagnostic {
    let takes = |name| allowed.contains(&name);
    let advice = match word {
        "dt" if takes("every") => "write `every`",
        "dt" if takes("step") => "write `step`",
        "j" if takes("pairs") => "write `one_to_one`, or a condition such as `if j == i + 1`",
        "n" if takes("pairs") => "list each pair several times in `pairs`",
        "period" if takes("at") => "list the times of all periods",
        "method" if takes("step") => "all groups have that of `run 1 s, method = rk4;`",
        _ => return hinted(error, word),
    };
    with_advice(error, word, advice)
}

fn with_advice(error: Diagnostic, word: &str, advice: &str) -> Diagnostic {
    Diagnostic { hints: vec![format!("for Brian's `{word}`, {advice}")], ..error }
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
