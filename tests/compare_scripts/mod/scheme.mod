TITLE A potassium channel as a kinetic scheme that starts at rest
NEURON {
    SUFFIX scheme
    USEION k READ ek WRITE ik
    RANGE gbar
}
PARAMETER { gbar = 0.002 (S/cm2) }
ASSIGNED { v (mV)  ek (mV)  ik (mA/cm2) }
STATE { shut  open  worn }
INITIAL { SOLVE moves STEADYSTATE sparse }
BREAKPOINT {
    SOLVE moves METHOD sparse
    ik = gbar*open*(v - ek)
}
KINETIC moves {
    ~ shut <-> open (0.2*exp((v + 30)/25), 0.3*exp(-(v + 30)/40))
    ~ open <-> worn (0.02, 0.005)
    CONSERVE shut + open + worn = 1
}
