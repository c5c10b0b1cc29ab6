TITLE A synapse that follows the voltage of another cell
NEURON {
    POINT_PROCESS Graded
    NONSPECIFIC_CURRENT i
    POINTER far
    RANGE g
}
PARAMETER { g = 0.001 (uS) }
ASSIGNED { v (mV)  far (mV)  i (nA) }
STATE { s }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = g*s*(v + 20)
}
DERIVATIVE states { s' = (1/(1 + exp(-(far + 30)/8)) - s)/4 }
