: Made by nmlcc from ionChannelPassive pas.

NEURON {
    SUFFIX pas
    NONSPECIFIC_CURRENT i
    RANGE conductance, e
}

PARAMETER {
    conductance = 0.0001 (S/cm2)
    e = -65 (mV)
}

BREAKPOINT {
    i = conductance*(v - e)
}
