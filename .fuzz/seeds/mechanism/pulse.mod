NEURON { POINT_PROCESS pulse NONSPECIFIC_CURRENT i RANGE length }
PARAMETER { length = 1 (ms) }
STATE { r }
ASSIGNED { v i level }
BREAKPOINT { SOLVE states METHOD cnexp i = r*v if (at_time(5)) { state_discontinuity(r, 0) } }
INITIAL { net_send(0, 2) }
DERIVATIVE states { r' = level*(1 - r) - r }
NET_RECEIVE(w, count, last) {
    INITIAL { count = 5 }
    if (flag == 0) { count = count + 1 level = w*(1 - exp(last - t)) last = t net_send(length, count) }
    if (flag == count) { level = 0 }
    if (flag == 2) { WATCH (v > 0) 3 }
    if (flag == 3) { FOR_NETCONS(each, n, tp) { each = 2*each } }
}
