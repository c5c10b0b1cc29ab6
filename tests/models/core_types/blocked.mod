TITLE A synapse that magnesium blocks
NEURON { POINT_PROCESS blocked NONSPECIFIC_CURRENT i }
PARAMETER { rise = 1 (ms) decay = 12 (ms) e = 5 (mV) mg = 1.2 (mM) }
ASSIGNED { v (mV) i (nA) }
STATE { a (uS) b (uS) }
BREAKPOINT {
    SOLVE fall METHOD cnexp
    i = (b - a)*(v - e)/(1 + exp(-0.062*v)*mg/3.57)
}
DERIVATIVE fall {
    a' = -a/rise
    b' = -b/decay
}
NET_RECEIVE(weight (uS)) {
    a = a + weight
    b = b + weight
}
