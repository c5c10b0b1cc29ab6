TITLE A current with a fast, a slow and a lasting part
NEURON { SUFFIX fractions NONSPECIFIC_CURRENT i RANGE gbar, share }
PARAMETER { gbar = 0.002 (S/cm2) share = 0.7 e = -30 (mV) }
ASSIGNED { v (mV) i (mA/cm2) }
STATE { fast slow }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = gbar*(share*fast + (1 - share)*slow + 0.1)*(v - e)
}
DERIVATIVE states {
    fast' = (steady(v) - fast)/3
    slow' = (steady(v) - slow)/(20 + 10/cosh((v + 70)/25))
}
INITIAL {
    fast = steady(v)
    slow = steady(v)
}
FUNCTION steady(v (mV)) { steady = 1/(1 + exp((v + 80)/7)) }
