: Each function is exact but for rounding. `uniform()` draws a random number from 0 to below 1.
DEFINE PI 3.141592653589793

FUNCTION fmin(a, b) { if (a < b) { fmin = a } else { fmin = b } }
FUNCTION fmax(a, b) { if (a > b) { fmax = a } else { fmax = b } }
FUNCTION fmod(a, b) { fmod = a - INT(a/b)*b }
FUNCTION trunc(x) { trunc = INT(x) }
FUNCTION round(x) { round = copysign(floor(fabs(x) + 0.5), x) }
FUNCTION copysign(x, sign) { if (sign < 0) { copysign = -fabs(x) } else { copysign = fabs(x) } }
: In C, this takes a whole number.
FUNCTION abs(x) { abs = floor(fabs(x)) }
FUNCTION hypot(x, y) { hypot = sqrt(x*x + y*y) }
FUNCTION cbrt(x) { cbrt = copysign(fabs(x)^(1/3), x) }
FUNCTION exp2(x) { exp2 = 2^x }
FUNCTION log2(x) { log2 = log(x)/log(2) }
FUNCTION expm1(x) { if (fabs(x) < 1) { expm1 = 2*exp(x/2)*sinh(x/2) } else { expm1 = exp(x) - 1 } }
FUNCTION log1p(x) { if (fabs(x) < 1e-3) { log1p = x*(1 - x*(1/2 - x*(1/3 - x*(1/4 - x/5)))) } else { log1p = log(1 + x) } }
FUNCTION asinh(x) { asinh = copysign(log1p(fabs(x) + x*x/(1 + sqrt(1 + x*x))), x) }
FUNCTION acosh(x) { acosh = log(x + sqrt((x - 1)*(x + 1))) }
FUNCTION atanh(x) { atanh = log1p(2*x/(1 - x))/2 }

FUNCTION atan(x) { atan = angle(x, 1) }
FUNCTION asin(x) { asin = angle(x, sqrt((1 - x)*(1 + x))) }
FUNCTION acos(x) { acos = angle(sqrt((1 - x)*(1 + x)), x) }
FUNCTION atan2(y, x) { if (x == 0 && y == 0) { atan2 = 0 } else { atan2 = angle(y, x) } }

: The first guess is off by less than 0.08. Each pass adds the tangent of the error, which leaves a third of its cube.
FUNCTION angle(y, x) {
    angle = copysign(PI/2*(1 - x/(fabs(x) + fabs(y))), y)
    FROM pass = 1 TO 3 { angle = angle + (y*cos(angle) - x*sin(angle))/(x*cos(angle) + y*sin(angle)) }
}

FUNCTION erf(x) { if (fabs(x) < 2.5) { erf = erf_series(x) } else { erf = copysign(1 - erf_tail(fabs(x)), x) } }
FUNCTION erfc(x) { if (x < 2.5) { erfc = 1 - erf(x) } else { erfc = erf_tail(fabs(x)) } }

FUNCTION erf_series(x) {
    erf_series = 1
    FROM k = 0 TO 35 { erf_series = 1 + erf_series*(x*x)/(36.5 - k) }
    erf_series = 2/sqrt(PI)*x*exp(-x*x)*erf_series
}

: This is Laplace's continued fraction.
FUNCTION erf_tail(x) {
    erf_tail = x
    FROM k = 0 TO 39 { erf_tail = x + (40 - k)/2/erf_tail }
    erf_tail = exp(-x*x)/sqrt(PI)/erf_tail
}

FUNCTION scop_random() { scop_random = uniform() }
FUNCTION unirand() { unirand = uniform() }
FUNCTION exprand(mean) { exprand = -mean*log(1 - uniform()) }
FUNCTION normrand(mean, spread) { normrand = mean + spread*sqrt(-2*log(1 - uniform()))*cos(2*PI*uniform()) }

: It is 1 in the step that reaches a time, and 0 in all others.
FUNCTION at_time(time) { at_time = time - 1e-11 <= t && time - 1e-11 > t - dt }

: This is the current of Goldman, Hodgkin and Katz for a permeability of 1 cm/s.
FUNCTION nrn_ghk(voltage, inside, outside, valence) {
    LOCAL energy
    energy = valence*voltage/(0.08617333262145179*(celsius + 273.15))
    nrn_ghk = valence*96.48533212331002*(inside*ghk_weight(-energy) - outside*ghk_weight(energy))
}

FUNCTION ghk_weight(x) { if (fabs(x) < 1e-4) { ghk_weight = 1 - x/2 } else { ghk_weight = x/(exp(x) - 1) } }
