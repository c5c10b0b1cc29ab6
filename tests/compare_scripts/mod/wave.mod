TITLE An electrode with a sine
NEURON {
    POINT_PROCESS Wave
    ELECTRODE_CURRENT i
    RANGE amp, period
}
PARAMETER {
    amp = 0 (nA)
    period = 20 (ms)
}
ASSIGNED { i (nA) }
BREAKPOINT { i = amp*sin(6.283185*t/period) }
