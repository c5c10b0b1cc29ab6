//! What an `.eqs` file is told of its mistakes.

use nmlcc::{Backend, BundleOptions, Engine, ErrorKind, LemsOptions};
use pretty_assertions::assert_eq;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::harness::*;

/// Each edit is a code, a text of the STDP example, and the replacement that brings that code about.
const EDITS: [(&str, &str, &str); 36] = [
    ("E006", "tau = 10 ms;", "tau = 10 ms"),
    ("E006", "d/dt v: volt =", "dv/dt ="),
    ("E006", "d/dt v: volt =", "d/dt v ="),
    ("E006", "w * 200", "w ** 200"),
    ("E006", "t > 10 ms", "t > 10 ms and t < 1 s"),
    ("E013", "gain = 0.05;", "gain = 3^((37 degC - 6.3 degC) / 10 degC);"),
    ("E016", "with Plastic();", "with Idle();\nsynapse Idle { i: ampere = 1 pA; }"),
    ("E006", "group pre", "gruop pre"),
    ("E011", "amplitude = 135", "amplitdue = 135"),
    ("E012", "i: ampere = if", "current: ampere = if"),
    ("E012", "/ tau;", "/ tau, unless refractory;"),
    ("E012", "run 500 ms;", ""),
    ("E013", "run 500 ms;", "run 500 ms, method = rk5;"),
    ("E013", "with Plastic()", "with Plastic(), delay = 1 ms - 2 ms"),
    ("E013", "into post", "into post[1]"),
    ("E014", "with Plastic", "with Plastik"),
    ("E014", "{ v = 0; }", "{ goto rest; }"),
    ("E015", "param loss", "param gain"),
    ("E015", "{ v = 0; }", "{ v = 0; v += 1 mV; }"),
    ("E015", "stimulus Step", "model Step {}\nstimulus Step"),
    ("E016", "100 Mohm * input", "20 mV"),
    ("E016", "with Plastic()", "with Plastic(), weight = 2"),
    ("E017", "state w: 1, init = 0.5;", "state w: 1, init = a;\n    a: 1 = b;\n    b: 1 = a + 1;"),
    ("E017", "model Driven", "model Driven: Driven"),
    ("E020", "15 mV", "15 mv"),
    ("E021", "15 mV", "15"),
    ("E021", "- v) / tau", "- v)"),
    ("E021", "input - v", "input - tau"),
    ("E022", "clip(w + pre_trace, 0, 1)", "clamp(w + pre_trace, 0, 1)"),
    ("E023", "input - v", "input - V"),
    ("E023", "i += w * 200 pA", "v += 1 mV"),
    ("E024", "param tau = 10 ms;", "requires tau: second;"),
    ("E031", "plastic.w", "plastic[1].w"),
    ("E040", "// One plastic", "version 2; // One plastic"),
    ("E041", "results/stdp.dat", "../stdp.dat"),
    ("W006", "with Plastic()", "with Plastic(), delay = 0"),
];

fn stdp() -> String {
    example_text("stdp-pair.eqs")
}

/// Checks a text for Arbor, which has the most to say, and returns the diagnostics.
fn messages_of(text: &str) -> String {
    let folder = Folder::new();
    folder.as_text(&folder.write("model.eqs", text).check("model.eqs", Engine::Arbor))
}

#[test]
fn quick_each_mistake_has_one_message_at_its_place() {
    let message = |(code, old, new): (&str, &str, &str)| {
        assert_eq!(stdp().matches(old).count(), 1, "{old}");
        let message = messages_of(&stdp().replace(old, new));
        assert!(
            message.contains(&format!("[{code}]")) && message.matches("--> model.eqs").count() == 1,
            "{new}: {message}"
        );
        message
    };
    insta::assert_snapshot!("each_mistake_has_one_message_at_its_place", EDITS.map(message).concat());
}

#[test]
fn quick_mistakes_come_in_one_go() {
    for edits in [[("tau = 10 ms", "tau 10 ms"), ("run 500", "run , 500")], [("15 mV", "15 ms"), ("200 pA", "200 pS")]]
    {
        let text = edits.iter().fold(stdp(), |text, (old, new)| text.replace(old, new));
        assert_eq!(messages_of(&text).matches("error[").count(), 2);
    }
}

#[test]
fn quick_what_lems_cannot_say_is_an_error() {
    let text = stdp().replace("record spikes", "record rate");
    assert_eq!(messages_of(&text), "");
    let error = Folder::new().write("model.eqs", text).convert("model.eqs", LemsOptions::default()).unwrap_err();
    assert!(error.to_string().contains("error[E040]: LEMS cannot record a rate"));
}

#[test]
fn limits_are_met_quickly() {
    let levels = |line: &dyn Fn(usize) -> String| (1..=60).map(line).collect::<String>();
    let cell = "model M { x: ampere = input; spike when x > 0; } group g[1e6] = M();
        synapse S { state i: ampere; on_pre { i = i + 1 nA; } }";
    let texts = [
        format!("param x = {}1{};", "(".repeat(100_000), ")".repeat(100_000)),
        format!("param x = 1{};", " + 1".repeat(100_000)),
        format!("fn f0(x: 1) = x; {}", levels(&|k| format!("fn f{k}(x: 1) = f{0}(x) + f{0}(x);", k - 1))),
        format!("model M {{ state x0: 1; when x60 > 0; {} }}", levels(&|k| format!("x{k}: 1 = x{0} * x{0};", k - 1))),
        format!(
            "model M0 {{ x: 1 = 1; }} {}",
            levels(&|k| format!("model M{k} {{ part a = M{0}; part b = M{0}; }}", k - 1))
        ),
        format!("{cell} connect g -> g with S(), if (i * j) % 7 == 0.5;"),
        format!("{cell} connect g -> g with S();"),
    ];
    for text in texts {
        let folder = Folder::new();
        folder.write("model.eqs", text);
        let message = fail(&mut folder.nmlcc_within("ulimit -t 20; ulimit -v 2000000", &["check", "model.eqs"]));
        assert!(message.contains("error[E005]"), "{message:.200}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_gives_a_bundle_or_an_error(
        name in prop::sample::select(&["stdp-pair.eqs", "adaptive-exponential.eqs"][..]),
        edits in prop::collection::vec(any::<(Index, Index, bool)>(), 1..3),
    ) {
        const ODD: [&str; 10] = ["", "0", "1e308", "-", "é", "\"", "{", "(1, 2)", "random()", "t"];
        let text = example_text(name);
        let mut words: Vec<_> = text.lines().skip(1).flat_map(str::split_whitespace).collect();
        for (at, from, is_odd) in edits {
            let (at, new) = (at.index(words.len()), if is_odd { *from.get(&ODD) } else { *from.get(&words) });
            words[at] = new;
        }
        let folder = Folder::new();
        let options = BundleOptions { backend: Some(Backend::Native), ..BundleOptions::default() };
        if let Err(error) = folder.write("model.eqs", words.join(" ")).convert("model.eqs", options) {
            prop_assert!(error.kind() == ErrorKind::Model && error.to_string().contains("error[E"), "{error}");
        }
    }
}
