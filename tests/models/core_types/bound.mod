TITLE Two kinds of potassium channel that calcium opens
NEURON { SUFFIX bound USEION k READ ek WRITE ik USEION ca READ cai RANGE gbar }
PARAMETER { gbar = 0.005 (S/cm2) half = 0.001 (mM) }
ASSIGNED { v (mV) ek (mV) ik (mA/cm2) cai (mM) }
STATE { z }
BREAKPOINT {
    SOLVE states METHOD cnexp
    ik = gbar*(z + 0.5*z*z)*(v - ek)
}
DERIVATIVE states { z' = (1/(1 + half*half/(cai*cai)) - z)/2 }
INITIAL { z = 1/(1 + (half/cai)^2) }
