fn main() {
    nmlcc::equations! {
        model WrongDimension {
            param tau = 10 ms;
            d/dt v: volt = (1 mV - v + tau) / tau;
        }
        model Loop {
            a: 1 = b;
            b: 1 = 2 * a;
        }
        model Misspelt {
            param threshold = 1 mV;
            state v: volt;
            spike when v > treshold;
        }
    };
    nmlcc::equations! {
        param rest = #unknown mV;
    };
}

// All that the macro needs of nmlcc, which would take minutes to build again.
extern crate self as nmlcc;
pub use nmlcc_macros::equations;

pub struct Equations;

impl Equations {
    fn from_macro(_: &str, _: &[(&str, f64)]) {}
}
