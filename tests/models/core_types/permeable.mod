TITLE A calcium channel with the current of Goldman, Hodgkin and Katz
NEURON { SUFFIX permeable USEION ca READ cai, cao WRITE ica RANGE p }
UNITS {
    F = (faraday) (coulomb)
    R = (k-mole) (joule/degC)
}
PARAMETER { p = 2e-4 (cm/s) }
ASSIGNED { v (mV) celsius (degC) cai (mM) cao (mM) ica (mA/cm2) }
STATE { m }
BREAKPOINT {
    LOCAL z
    SOLVE states METHOD cnexp
    z = 0.002*F*v/(R*(celsius + 273.15))
    ica = p*m*m*0.002*F*(cai*efun(-z) - cao*efun(z))
}
DERIVATIVE states { m' = opening(v)*(1 - m) - 0.2*exp(-v/30)*m }
INITIAL { m = opening(v)/(opening(v) + 0.2*exp(-v/30)) }
FUNCTION opening(v (mV)) { opening = 1.6/(1 + exp(-0.07*(v + 15))) }
FUNCTION efun(z) {
    if (fabs(z) < 1e-4) { efun = 1 - z/2 } else { efun = z/(exp(z) - 1) }
}
