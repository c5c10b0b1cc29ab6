TITLE A potassium channel that calcium opens
NEURON {
    SUFFIX adapting
    USEION k READ ek WRITE ik
    USEION ca READ cai
    RANGE gbar
}
PARAMETER {
    gbar = 0.0005 (S/cm2)
    kd = 0.002 (mM)
}
ASSIGNED { v (mV)  ek (mV)  ik (mA/cm2)  cai (mM) }
STATE { z }
INITIAL { z = cai/(cai + kd) }
BREAKPOINT {
    SOLVE states METHOD cnexp
    ik = gbar*z*(v - ek)
}
DERIVATIVE states { z' = (cai/(cai + kd) - z)/10 }
