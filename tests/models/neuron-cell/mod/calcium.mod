TITLE A calcium channel with a high threshold
NEURON {
    SUFFIX calcium
    USEION ca READ eca WRITE ica
    RANGE gbar
    GLOBAL half
}
PARAMETER {
    gbar = 0.001 (S/cm2)
    half = -10 (mV)
}
ASSIGNED { v (mV)  eca (mV)  ica (mA/cm2) }
STATE { m }
INITIAL { m = open(v) }
BREAKPOINT {
    SOLVE states METHOD cnexp
    ica = gbar*m*m*(v - eca)
}
DERIVATIVE states { m' = (open(v) - m)/1.5 }
FUNCTION open(v (mV)) { open = 1/(1 + exp((half - v)/7)) }
