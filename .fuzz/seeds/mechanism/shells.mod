DEFINE N 2
NEURON { SUFFIX shells USEION ca READ ica WRITE cai }
STATE { ca[N] free bound a b }
ASSIGNED { ica cai diam flow }
BREAKPOINT { SOLVE exchange METHOD sparse if (a < 0) { a = 0 } }
INITIAL { ca[0] = 1e-4 free = 1 SOLVE first SOLVE binding STEADYSTATE sparse cai = ca[0] }
KINETIC exchange {
    COMPARTMENT i, diam*(i + 1) {ca}
    ~ ca[0] << (-ica)
    ~ ca[0] <-> ca[N - 1] (1, 1)
    flow = f_flux - b_flux
    ~ a <-> b (flow, 2)
    CONSERVE a + b = 1
    cai = ca[0]
}
KINETIC binding { ~ 2 free <-> bound (3, 1) }
LINEAR first { ~ a + b = 1 ~ 2*a = b }
