TITLE A synapse whose connections each tire
NEURON {
    POINT_PROCESS Tiring
    NONSPECIFIC_CURRENT i
    RANGE tau, e, tonic
}
PARAMETER {
    tau = 3 (ms)
    e = 0 (mV)
    tonic = 0 (uS)
}
ASSIGNED { v (mV)  i (nA) }
STATE { g (uS) }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = (g + tonic)*(v - e)
}
DERIVATIVE states { g' = -g/tau }
NET_RECEIVE(weight (uS), left) {
    INITIAL { left = 1 }
    g = g + weight*left
    left = 0.7*left
}
