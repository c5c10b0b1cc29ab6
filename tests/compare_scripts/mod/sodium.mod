TITLE Sodium that fills the whole compartment, from whatever the script starts it at
NEURON {
    SUFFIX sodium
    USEION na READ ina WRITE nai
    RANGE tau
}
PARAMETER { tau = 80 (ms) }
ASSIGNED { ina (mA/cm2)  diam (um) }
STATE { nai (mM) }
BREAKPOINT { SOLVE states METHOD cnexp }
DERIVATIVE states { nai' = -0.4*ina/diam + (10 - nai)/tau }
