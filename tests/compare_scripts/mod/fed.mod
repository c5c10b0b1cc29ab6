TITLE One half of a gap junction, to which ParallelContext hands the other voltage
NEURON {
    POINT_PROCESS Fed
    ELECTRODE_CURRENT i
    RANGE g, far
}
PARAMETER { g = 0.001 (uS) }
ASSIGNED { v (mV)  far (mV)  i (nA) }
BREAKPOINT { i = g*(far - v) }
