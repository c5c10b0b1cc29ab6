: Made by nmlcc from expOneSynapse syn.

NEURON {
    POINT_PROCESS syn
    NONSPECIFIC_CURRENT i
    RANGE gbase, erev
}

PARAMETER {
    gbase = 0.001 (uS)
    erev = 0 (mV)
}

STATE {
    g
}

INITIAL {
    g = 0
}

BREAKPOINT {
    SOLVE integrate METHOD cnexp
    i = g*(v - erev)
}

DERIVATIVE integrate {
    g' = -0.5*g
}

NET_RECEIVE(weight) {
    g = g + weight*gbase
}
