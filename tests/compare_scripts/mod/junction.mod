TITLE One half of a gap junction
NEURON {
    POINT_PROCESS Junction
    NONSPECIFIC_CURRENT i
    POINTER far
    RANGE g
}
PARAMETER { g = 0.001 (uS) }
ASSIGNED { v (mV)  far (mV)  i (nA) }
BREAKPOINT { i = g*(v - far) }
