: Made by nmlcc from the link from a point cell's model to its membrane.

NEURON {
    VOLTAGE_PROCESS bus_voltage
    USEION bus READ buso
}

BREAKPOINT {
    v = buso
}
