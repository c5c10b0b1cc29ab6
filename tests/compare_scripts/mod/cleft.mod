TITLE Potassium outside the cell, which starts where its current holds it
NEURON {
    SUFFIX cleft
    USEION k READ ik WRITE ko
    RANGE bath
}
PARAMETER { bath = 2.5 (mM) }
ASSIGNED { ik (mA/cm2) }
STATE { ko (mM) }
INITIAL { ko = bath + 4*ik }
BREAKPOINT { SOLVE states METHOD cnexp }
DERIVATIVE states { ko' = 0.2*ik + (bath - ko)/20 }
