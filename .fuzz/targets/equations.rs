#![no_main]

use std::ops::Range;

libfuzzer_sys::fuzz_target!(|text: &str| nmlcc::fuzzing::equations(text));

// Changed bytes seldom get past the parser, so most changes here move whole words, values and statements.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let changed = match str::from_utf8(&data[..size]) {
        Ok(text) if seed % 4 > 0 => change(text, seed),
        _ => None,
    };
    match changed.filter(|text| text.len() <= most) {
        Some(text) => {
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, most),
    }
});

const DICTIONARY: &str = include_str!("../equations.dict");
const VALUES: [&str; 20] = [
    "0",
    "1",
    "-1",
    "0.5",
    "i",
    "j",
    "N",
    "t",
    "dt",
    "xi",
    "random()",
    "normal()",
    "poisson(1)",
    "[]",
    "[1, 2]",
    "file(\"1|2\")",
    "1e308",
    "1e-320",
    "(0 / 0)",
    "if i < 1 { 0 } else { 1 }",
];

/// Returns the text with one statement, value or word changed, as the seed decides. Returns `None` if it has none.
fn change(text: &str, seed: u32) -> Option<String> {
    let mut state = u64::from(seed);
    let mut random_below = |count: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % count.max(1)
    };
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let kind = random_below(7);
    let parts = match kind {
        0 | 1 => runs(text, |c| !";{}".contains(c)),
        2 => runs(text, |c| !"=,;{}".contains(c)),
        _ => runs(text, in_word),
    };
    let (mut place, elsewhere) =
        (parts.get(random_below(parts.len()))?.clone(), &text[parts[random_below(parts.len())].clone()]);
    let (old, value) = (&text[place.clone()], VALUES[random_below(VALUES.len())]);
    let new = match kind {
        0 => format!("{elsewhere};{old}"),
        1 => {
            place.end += usize::from(text[place.end..].starts_with(';'));
            String::new()
        }
        2 => format!(
            " ({old}) {} ({})",
            ["*", "/", "^", "+", "%", "<"][random_below(6)],
            [value, old, elsewhere][random_below(3)]
        ),
        3 => value.into(),
        4 => DICTIONARY.lines().nth(random_below(DICTIONARY.lines().count()))?.trim_matches('"').into(),
        5 => elsewhere.into(),
        // Every use of a name changes with it.
        _ => {
            let mut renamed = text.to_owned();
            for part in parts.iter().rev().filter(|&part| &text[part.clone()] == old) {
                renamed.replace_range(part.clone(), elsewhere);
            }
            return Some(renamed);
        }
    };
    Some([&text[..place.start], &new, &text[place.end..]].concat())
}

/// Returns the longest ranges of a text whose characters all pass a test.
fn runs(text: &str, test: impl Fn(char) -> bool) -> Vec<Range<usize>> {
    let mut ranges = Vec::<Range<usize>>::new();
    for (start, character) in text.char_indices().filter(|(_, character)| test(*character)) {
        match ranges.last_mut() {
            Some(last) if last.end == start => last.end += character.len_utf8(),
            _ => ranges.push(start..start + character.len_utf8()),
        }
    }
    ranges
}
