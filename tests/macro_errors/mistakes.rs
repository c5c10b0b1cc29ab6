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
