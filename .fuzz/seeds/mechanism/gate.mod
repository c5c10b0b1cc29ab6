TITLE A gate that is stepped with dt
NEURON { SUFFIX gate USEION k READ ek WRITE ik RANGE gbar GLOBAL inf }
UNITS { (mV) = (millivolt) F = (faraday) (kilocoulombs) }
PARAMETER { gbar = 0.01 (S/cm2) <0, 1> celsius (degC) n0 = 0.1 }
STATE { n }
ASSIGNED { v (mV) ek ik inf[2] step tadj }
BREAKPOINT { SOLVE states ik = gbar*n^4*(v - ek) }
INITIAL { tadj = 3^((celsius - 22)/10) }
PROCEDURE states() {
    rates(v)
    n = n + step*(inf[1] - n)
    VERBATIM return 0; ENDVERBATIM
}
PROCEDURE rates(v) { LOCAL tau
    TABLE inf, step DEPEND dt FROM -80 TO 20 WITH 100
    FROM i = 0 TO 1 { inf[i] = 1/(1 + trap(-v*F/900, i + 1)) }
    if (v < -50 && !(tadj > 9)) { tau = 4 } else if (v < 0) { tau = 2 } else { tau = 1 }
    step = 1 - exp(-dt*tadj/tau)
}
FUNCTION trap(x, y) { if (fabs(x/y) < 1e-6) { trap = y } else { trap = x/(exp(x/y) - 1) } }
