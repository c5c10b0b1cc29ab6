TITLE Calcium under the membrane
NEURON { SUFFIX shell USEION ca READ ica WRITE cai }
PARAMETER { gain = 0.02 rest = 1e-4 (mM) tau = 10 (ms) }
ASSIGNED { ica (mA/cm2) }
STATE { cai (mM) }
BREAKPOINT { SOLVE fill METHOD cnexp }
DERIVATIVE fill { cai' = -gain*ica + (rest - cai)/tau }
INITIAL { cai = rest }
