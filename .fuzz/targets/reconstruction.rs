#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| nmlcc::fuzzing::reconstruction(text));
