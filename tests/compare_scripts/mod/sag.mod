TITLE A channel with an ion of its own, a Q10, kinetics that differ by place, and a global array
NEURON {
    SUFFIX sag
    USEION hcn READ ehcn WRITE ihcn VALENCE 1
    RANGE gbar, half
    GLOBAL slope, taus
}
PARAMETER {
    gbar = 0.0002 (S/cm2)
    half = -75 (mV)
    slope = 8 (mV)
    taus[2] (ms)
}
ASSIGNED { v (mV)  ehcn (mV)  ihcn (mA/cm2)  celsius (degC) }
STATE { q }
INITIAL { q = open(v) }
BREAKPOINT {
    SOLVE states METHOD cnexp
    ihcn = gbar*q*(v - ehcn)
}
DERIVATIVE states { q' = (open(v) - q)/tau(v) }
FUNCTION tau(v (mV)) { tau = (15 + taus[0] + taus[1]*open(v))/2^((celsius - 20)/10) }
FUNCTION open(v (mV)) { open = 1/(1 + exp((v - half)/slope)) }
