: Made by nmlcc from spikeGeneratorPoisson source.

NEURON {
    SUFFIX source
    USEION bus WRITE buso
    RANGE seed, seed_1, seed_2, seed_3
}

PARAMETER {
    seed = 0.5
    seed_1 = 0.5
    seed_2 = 0.5
    seed_3 = 0.5
}

STATE {
    tnextIdeal tnextUsed buso waiting_spikes time generator_2 generator_3
}

INITIAL {
    LOCAL aux, aux_1

    aux = (seed*2.147483561e9 + 6.755399441055744e15 - 6.755399441055744e15 + 1)*4.656613057391769e-10 + (seed_1*2.147483397e9 + 6.755399441055744e15 - 6.755399441055744e15 + 1)*4.656613413010138e-10
    aux_1 = -2*log(aux - (aux + 6.755399441055744e15 - 6.755399441055744e15) + 0.5)
    tnextIdeal = aux_1
    tnextUsed = aux_1
    buso = 0
    waiting_spikes = 0
    time = 0
    generator_2 = seed_2*2.147483561e9 + 6.755399441055744e15 - 6.755399441055744e15 + 1
    generator_3 = seed_3*2.147483397e9 + 6.755399441055744e15 - 6.755399441055744e15 + 1
}

BREAKPOINT {
    SOLVE integrate
}

DERIVATIVE integrate {
    LOCAL aux, aux_1, aux_2, aux_3, aux_4, aux_5, aux_6, aux_7, aux_8, aux_9, aux_10, aux_11, aux_12
    LOCAL aux_13, aux_14, aux_15, aux_16, aux_17, aux_18, aux_19, aux_20, aux_21

    time = time + dt
    aux = 1.000000001*time
    aux_1 = 40014*generator_2
    aux_2 = aux_1 - 2.147483563e9*(aux_1*4.656613057391769e-10 + 6.755399441055744e15 - 6.755399441055744e15)
    aux_3 = 40692*generator_3
    aux_4 = aux_3 - 2.147483399e9*(aux_3*4.656613413010138e-10 + 6.755399441055744e15 - 6.755399441055744e15)
    aux_5 = aux_2*4.656613057391769e-10 + aux_4*4.656613413010138e-10
    aux_6 = tnextIdeal - 2*log(aux_5 - (aux_5 + 6.755399441055744e15 - 6.755399441055744e15) + 0.5)
    if (aux > tnextUsed) {
        aux_7 = aux_6
    } else {
        aux_7 = tnextIdeal
    }
    aux_8 = (aux_6 - aux)/aux
    if (aux_8 > 0) {
        aux_9 = 1
    } else {
        aux_9 = 0.5
    }
    if (aux_8 < 0) {
        aux_10 = 0
    } else {
        aux_10 = aux_9
    }
    aux_11 = (aux - aux_6)/aux
    if (aux_11 > 0) {
        aux_12 = 1
    } else {
        aux_12 = 0.5
    }
    if (aux_11 < 0) {
        aux_13 = 0
    } else {
        aux_13 = aux_12
    }
    if (aux > tnextUsed) {
        aux_14 = aux_6*aux_10 + (aux + 1e-9)*aux_13
    } else {
        aux_14 = tnextUsed
    }
    if (aux > tnextUsed) {
        aux_15 = 1
    } else {
        aux_15 = 0
    }
    aux_16 = waiting_spikes + aux_15
    if (aux_16 > 0.5) {
        aux_17 = 1
    } else {
        aux_17 = 0
    }
    if (buso > 536870912) {
        aux_18 = 0
    } else {
        aux_18 = aux_17
    }
    aux_19 = aux_16 - aux_18
    aux_20 = time + buso
    if (fabs(aux_20) <= 1e300) {
        aux_21 = 0 + 1.073741824e9*aux_18
    } else {
        aux_21 = aux_20*1e300
    }
    tnextIdeal = aux_7
    tnextUsed = aux_14
    waiting_spikes = aux_19
    buso = aux_21
    generator_2 = aux_2
    generator_3 = aux_4
}
