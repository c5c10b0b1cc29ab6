TITLE A pool that writes the reversal potential of its ion by a formula of its own
NEURON {
    SUFFIX anion
    USEION cl READ icl WRITE cli, ecl VALENCE -1
    RANGE outside
}
PARAMETER { outside = 120 (mM) }
ASSIGNED { icl (mA/cm2)  ecl (mV) }
STATE { cli (mM) }
INITIAL {
    cli = 8
    ecl = -26*log((outside + 5)/(cli + 2))
}
BREAKPOINT {
    SOLVE states METHOD cnexp
    ecl = -26*log((outside + 5)/(cli + 2))
}
DERIVATIVE states { cli' = 2*icl + (8 - cli)/50 }
