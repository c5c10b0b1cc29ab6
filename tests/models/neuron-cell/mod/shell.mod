TITLE Calcium in a shell under the membrane
NEURON {
    SUFFIX shell
    USEION ca READ ica WRITE cai
    RANGE tau
}
UNITS { FARADAY = (faraday) (coulomb) }
PARAMETER {
    tau = 60 (ms)
    depth = 0.5 (um)
    rest = 1e-4 (mM)
}
ASSIGNED { ica (mA/cm2) }
STATE { cai (mM) }
INITIAL { cai = rest }
BREAKPOINT { SOLVE states METHOD cnexp }
DERIVATIVE states { cai' = -1e4*ica/(2*FARADAY*depth) + (rest - cai)/tau }
