use nmlcc_base::Code;

use super::read_with;

const HEADING: &str = "NEURON { SUFFIX x NONSPECIFIC_CURRENT i }";

#[test]
fn what_cannot_be_carried_is_refused_at_its_place() {
    for (blocks, code, place) in [
        ("BREAKPOINT { VERBATIM i = rand(); ENDVERBATIM }", Code::Unsupported, "VERBATIM"),
        ("NEURON { POINTER pre } BREAKPOINT { i = pre }", Code::Unsupported, "pre"),
        ("BREAKPOINT { i = poisrand(1) }", Code::Unsupported, "poisrand"),
        ("PARAMETER { on = 1 } BREAKPOINT { if (on) { VERBATIM i = 1; ENDVERBATIM } }", Code::Unsupported, "VERBATIM"),
        ("BREAKPOINT { VERBATIM printf(\"%g\", i++); ENDVERBATIM }", Code::Unsupported, "VERBATIM"),
        ("FUNCTION_TABLE f(v) BREAKPOINT { i = f(v) }", Code::Unsupported, "f"),
        ("NEURON { USEION ca WRITE eca }", Code::Unsupported, "ca"),
        ("NEURON { USEION ca WRITE eca, cao } BREAKPOINT { eca = v }", Code::Unsupported, "ca"),
        ("PARAMETER { n = 2 } BREAKPOINT { FROM j = 0 TO n { i = j } n = n + 1 }", Code::Unsupported, "FROM"),
        ("BREAKPOINT { FROM j = 0 TO v { i = j } }", Code::Unsupported, "FROM"),
        ("BREAKPOINT { while (i < v) { i = i + 1 } }", Code::Unsupported, "while"),
        ("VERBATIM\n#define exp fast\nENDVERBATIM BREAKPOINT { i = exp(v) }", Code::Unsupported, "VERBATIM"),
        ("NET_RECEIVE(w) { v = w }", Code::Unsupported, "v"),
        ("INITIAL { celsius = 37 }", Code::Unsupported, "celsius"),
        (
            "ASSIGNED { u d } BREAKPOINT { SOLVE p i = d } PROCEDURE p() { d = (v - u)/dt u = v }",
            Code::Unsupported,
            "d",
        ),
        ("ASSIGNED { a[2] } BREAKPOINT { i = a[2] }", Code::BadValue, "a"),
        ("BREAKPOINT { i = gbar }", Code::UnknownVariable, "gbar"),
        ("BREAKPOINT { SOLVE states }", Code::UnknownId, "states"),
        ("UNITS { K = (furlong) (m) }", Code::UnknownUnit, "K"),
        ("BREAKPOINT { i = 1 + }", Code::Syntax, "}"),
        ("COMMENT never ends", Code::Syntax, "COMMENT"),
    ] {
        let text = format!("{HEADING} {blocks}");
        let error = read_with(&text, "").0.unwrap_err();
        assert_eq!((error.code, &text[error.span.unwrap().range()]), (code, place), "{blocks}");
    }
}

#[test]
fn code_that_never_runs_is_no_fault() {
    let text = format!("{HEADING} PROCEDURE save() {{ VERBATIM fclose(file); ENDVERBATIM }} BREAKPOINT {{ i = v }}");
    assert!(read_with(&text, "").0.is_ok());
}

#[test]
fn expansion_is_limited() {
    for blocks in [
        format!("BREAKPOINT {{ i = {}v }}", "(".repeat(10_000)),
        format!("BREAKPOINT {{ i = v{} }}", " + v".repeat(10_000)),
        format!("BREAKPOINT {}", "{".repeat(10_000)),
        "BREAKPOINT { i = f(v) } FUNCTION f(x) { if (x > 0) { f = f(x - 1) } }".to_owned(),
        "BREAKPOINT { FROM j = 0 TO 1e9 { i = i*i + v } }".to_owned(),
        "BREAKPOINT { while (1) { } }".to_owned(),
        "ASSIGNED { a[9000] b[9000] }".to_owned(),
        "INCLUDE \"itself\"".to_owned(),
    ] {
        assert_eq!(read_with(&format!("{HEADING} {blocks}"), &blocks).0.unwrap_err().code, Code::Limit);
    }
}

#[test]
fn a_long_chain_of_assignments_gives_shallow_formulas() {
    let text = format!("{HEADING} BREAKPOINT {{ i = v FROM j = 1 TO 3000 {{ i = sin(i) + i*i }} }}");
    for formula in read_with(&text, "").0.unwrap().formulas() {
        let mut parts = 0;
        formula.walk(&mut |_| parts += 1);
        assert!(parts < 200);
    }
}

/// Moves words about in the fuzzer's seeds, which gets further than changed bytes do.
#[test]
fn shuffled_files_give_sound_equations_or_an_error_with_a_place() {
    let seeds = [
        include_str!("../../../../../.fuzz/seeds/mechanism/gate.mod"),
        include_str!("../../../../../.fuzz/seeds/mechanism/pulse.mod"),
        include_str!("../../../../../.fuzz/seeds/mechanism/shells.mod"),
    ];
    let mut state = 1u64;
    let mut pick = |count: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % count
    };
    for seed in seeds {
        assert!(read_with(seed, "").0.is_ok());
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let pieces: Vec<&str> = seed
            .split_inclusive(|c| !is_word(c))
            .flat_map(|piece| {
                let (word, sign) = piece.split_at(piece.trim_end_matches(|c| !is_word(c)).len());
                [word, sign]
            })
            .filter(|piece| !piece.is_empty())
            .collect();
        let values: Vec<usize> = (0..pieces.len())
            .filter(|at| pieces[*at].starts_with(|c: char| c.is_lowercase() || c.is_numeric()))
            .collect();
        for _ in 0..300 {
            let mut changed = pieces.clone();
            for _ in 0..2 {
                changed[values[pick(values.len())]] = pieces[values[pick(values.len())]];
            }
            let text = changed.concat();
            if let Err(error) = read_with(&text, "").0 {
                assert!(text.get(error.span.unwrap().range()).is_some());
            }
        }
    }
}
