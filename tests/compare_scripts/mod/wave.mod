TITLE An electrode with a sine and some overtones
NEURON {
    POINT_PROCESS Wave
    ELECTRODE_CURRENT i
    RANGE amp, period, overtones
}
PARAMETER {
    amp = 0 (nA)
    period = 20 (ms)
    overtones = 0
}
ASSIGNED { i (nA) }
BREAKPOINT {
    i = 0
    FROM k = 1 TO overtones + 1 { i = i + amp*sin(6.283185*k*t/period)/k }
}
