TITLE A synapse that opens further as the membrane depolarises
NEURON {
    POINT_PROCESS Blocked
    NONSPECIFIC_CURRENT i
    RANGE tau, e
}
PARAMETER {
    tau = 10 (ms)
    e = 0 (mV)
}
ASSIGNED { v (mV)  i (nA) }
STATE { g (uS) }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = g*(v - e)/(1 + exp(-(v + 50)/15))
}
DERIVATIVE states { g' = -g/tau }
NET_RECEIVE(weight (uS)) { g = g + weight }
