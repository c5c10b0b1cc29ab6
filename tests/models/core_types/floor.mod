TITLE A potassium channel whose time constant has a floor, and whose steady state levels off
NEURON { SUFFIX floor_k USEION k READ ek WRITE ik RANGE gbar }
PARAMETER { gbar = 0.02 (S/cm2) least = 0.4 (ms) }
ASSIGNED { v (mV) celsius (degC) ek (mV) ik (mA/cm2) ninf ntau (ms) hinf htau (ms) }
STATE { n h }
BREAKPOINT {
    SOLVE states METHOD cnexp
    ik = 1.5^((celsius - 20)/10)*gbar*n^2*h*(v - ek)/(1 + exp(-(v + 60)/15))
}
DERIVATIVE states {
    rates(v)
    n' = (ninf - n)/ntau
    h' = (hinf - h)/htau
}
INITIAL {
    rates(v)
    n = ninf
    h = hinf
}
PROCEDURE rates(v (mV)) {
    LOCAL a, b
    a = 0.02*vtrap(-(v + 35), 9)
    b = 0.1*exp(-(v + 50)/30)
    ninf = a/(a + b)
    ntau = 1/(a + b)/2^((celsius - 22)/10)
    if (ntau < least) { ntau = least }
    if (v > -20) { v = -20 }
    hinf = 1/(1 + exp((v + 30)/10))
    htau = (40 + fabs(v + 60))/3^((celsius - 22)/10)
}
FUNCTION vtrap(x, y) {
    if (fabs(x/y) < 1e-6) { vtrap = y*(1 - x/y/2) } else { vtrap = x/(exp(x/y) - 1) }
}
