TITLE A synapse whose current is partly calcium
NEURON {
    POINT_PROCESS Calcic
    USEION ca READ eca WRITE ica
    NONSPECIFIC_CURRENT i
    RANGE tau
}
PARAMETER { tau = 5 (ms) }
ASSIGNED { v (mV)  eca (mV)  i (nA)  ica (nA) }
STATE { g (uS) }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = g*v
    ica = 0.05*g*(v - eca)
}
DERIVATIVE states { g' = -g/tau }
NET_RECEIVE(weight (uS)) { g = g + weight }
