TITLE A sodium channel with three states
NEURON { SUFFIX scheme USEION na READ ena WRITE ina RANGE gbar }
PARAMETER { gbar = 0.01 (S/cm2) }
ASSIGNED { v (mV) celsius (degC) ena (mV) ina (mA/cm2) }
STATE { shut open inactive }
BREAKPOINT {
    SOLVE moves METHOD sparse
    ina = gbar*open*(v - ena)
}
INITIAL { SOLVE moves STEADYSTATE sparse }
KINETIC moves {
    ~ shut <-> open (2*exp(v/20), 0.5*exp(-v/35))
    ~ open <-> inactive (0.1*2^((celsius - 22)/10), 0.05)
    CONSERVE shut + open + inactive = 1
}
