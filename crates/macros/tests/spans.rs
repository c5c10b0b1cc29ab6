//! What rustc shows for a mistake inside the macro.

#[test]
fn the_macro_points_at_the_wrong_token() {
    trybuild::TestCases::new().compile_fail("tests/errors/*.rs");
}
