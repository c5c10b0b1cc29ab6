<!-- Every core point cell, spike source and input, each with something that moves. -->
<iafTauCell id="iafTau" leakReversal="-45mV" thresh="-50mV" reset="-70mV" tau="5ms"/>
<iafTauRefCell id="iafTauRef" leakReversal="-45mV" thresh="-50mV" reset="-70mV" tau="5ms" refract="1ms"/>
<iafCell id="iaf" C="10pF" leakConductance="1nS" leakReversal="-65mV" thresh="-50mV" reset="-70mV"/>
<iafRefCell id="iafRef" C="10pF" leakConductance="1nS" leakReversal="-45mV" thresh="-50mV" reset="-70mV" refract="2ms"/>
<izhikevichCell id="izh" v0="-65mV" a="0.02" b="0.2" c="-65" d="8" thresh="30mV"/>
<izhikevich2007Cell id="izh2007" v0="-55mV" C="100pF" k="0.7nS_per_mV" vr="-60mV" vt="-40mV" vpeak="35mV" a="0.03per_ms" b="-2nS" c="-50mV" d="100pA"/>
<adExIaFCell id="adex" C="200pF" gL="10nS" EL="-50mV" VT="-50mV" thresh="-30mV" reset="-58mV" delT="2mV" tauw="100ms" refract="1ms" a="2nS" b="0.02nA"/>
<fitzHughNagumoCell id="fhn" I="0.8"/>
<fitzHughNagumo1969Cell id="fhn1969" a="0.7" b="0.8" I="1" phi="0.08" V0="0" W0="0"/>
<hindmarshRose1984Cell id="hr" C="28pF" a="1" b="3" c="1" d="5" r="0.002" s="4" x1="-1.3" v_scaling="35mV" x0="-1" y0="-4" z0="1"/>
<pinskyRinzelCA3Cell id="pr" iSoma="0.75uA_per_cm2" iDend="0uA_per_cm2" gLs="0.1mS_per_cm2" gLd="0.1mS_per_cm2" gNa="30mS_per_cm2"
    gKdr="15mS_per_cm2" gCa="10mS_per_cm2" gKahp="0.8mS_per_cm2" gKC="15mS_per_cm2" gc="2.1mS_per_cm2" eNa="60mV" eCa="80mV" eK="-75mV"
    eL="-60mV" pp="0.5" cm="3uF_per_cm2" alphac="2" betac="0.1" gNmda="0mS_per_cm2" gAmpa="0mS_per_cm2" qd0="0"/>
<ionChannelPassive id="leak" conductance="10pS"/>
<pointCellCondBased id="cond" C="10pF" v0="-65mV" thresh="0mV">
  <channelPopulation id="leaks" ionChannel="leak" number="100" erev="-50mV" ion="non_specific"/>
</pointCellCondBased>
<pointCellCondBasedCa id="condCa" C="10pF" v0="-65mV" thresh="0mV">
  <channelPopulation id="leaks" ionChannel="leak" number="100" erev="50mV" ion="ca"/>
</pointCellCondBasedCa>

<IF_curr_alpha id="a" cm="1" i_offset="1" tau_syn_E="1" tau_syn_I="1" v_init="-65" tau_m="20" tau_refrac="2" v_reset="-65" v_rest="-65" v_thresh="-55"/>
<IF_curr_exp id="b" cm="1" i_offset="1" tau_syn_E="1" tau_syn_I="1" v_init="-65" tau_m="20" tau_refrac="2" v_reset="-65" v_rest="-65" v_thresh="-55"/>
<IF_cond_alpha id="c" cm="1" i_offset="1" tau_syn_E="1" tau_syn_I="1" v_init="-65" tau_m="20" tau_refrac="2" v_reset="-65" v_rest="-65" v_thresh="-55" e_rev_E="0" e_rev_I="-70"/>
<IF_cond_exp id="d" cm="1" i_offset="1" tau_syn_E="1" tau_syn_I="1" v_init="-65" tau_m="20" tau_refrac="2" v_reset="-65" v_rest="-65" v_thresh="-55" e_rev_E="0" e_rev_I="-70"/>
<EIF_cond_exp_isfa_ista id="e" cm="0.3" i_offset="1" tau_syn_E="1" tau_syn_I="1" v_init="-65" tau_m="9" tau_refrac="2" v_reset="-68" v_rest="-70" v_thresh="-52"
    e_rev_E="0" e_rev_I="-80" a="0" b="0.08" delta_T="2" tau_w="144" v_spike="-40"/>
<EIF_cond_alpha_isfa_ista id="f" cm="0.3" i_offset="1" tau_syn_E="1" tau_syn_I="1" v_init="-65" tau_m="9" tau_refrac="2" v_reset="-68" v_rest="-70" v_thresh="-52"
    e_rev_E="0" e_rev_I="-80" a="0" b="0.08" delta_T="0" tau_w="144" v_spike="-40"/>
<HH_cond_exp id="g" cm="0.2" i_offset="0.2" tau_syn_E="1" tau_syn_I="1" v_init="-65" v_offset="-63" e_rev_E="0" e_rev_I="-80" e_rev_K="-90" e_rev_Na="50"
    e_rev_leak="-65" g_leak="0.01" gbar_K="6" gbar_Na="20"/>

<spikeGenerator id="regular" period="3ms"/>
<spikeGeneratorRandom id="uniform" minISI="1ms" maxISI="3ms"/>
<spikeGeneratorPoisson id="poisson" averageRate="1000Hz"/>
<spikeGeneratorRefPoisson id="refractory" averageRate="500Hz" minimumISI="1ms"/>
<SpikeSourcePoisson id="pynn" start="1ms" duration="10ms" rate="1000Hz"/>
<spikeArray id="array"><spike id="0" time="2ms"/></spikeArray>

<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="2ms"/>
<pulseGenerator id="pulse" delay="1ms" duration="5ms" amplitude="1pA"/>
<sineGenerator id="sine" phase="0" delay="1ms" duration="5ms" amplitude="1pA" period="2ms"/>
<rampGenerator id="ramp" delay="1ms" duration="5ms" startAmplitude="1pA" finishAmplitude="2pA" baselineAmplitude="0.5pA"/>
<compoundInput id="compound"><pulseGenerator id="part" delay="1ms" duration="5ms" amplitude="1pA"/></compoundInput>
<voltageClamp id="clamp" delay="1ms" duration="5ms" targetVoltage="-60mV" simpleSeriesResistance="100Mohm"/>
<voltageClampTriple id="triple" active="1" delay="1ms" duration="5ms" conditioningVoltage="-70mV" testingVoltage="-60mV" returnVoltage="-70mV" simpleSeriesResistance="100Mohm"/>
<poissonFiringSynapse id="firing" averageRate="1000Hz" synapse="syn" spikeTarget="./syn"/>
<transientPoissonFiringSynapse id="transient" averageRate="1000Hz" delay="1ms" duration="10ms" synapse="syn" spikeTarget="./syn"/>
<timedSynapticInput id="timed" synapse="syn" spikeTarget="./syn"><spike id="0" time="2ms"/></timedSynapticInput>
<pulseGeneratorDL id="pulseDL" delay="1ms" duration="5ms" amplitude="1"/>
<sineGeneratorDL id="sineDL" phase="0" delay="1ms" duration="5ms" amplitude="1" period="2ms"/>
<rampGeneratorDL id="rampDL" delay="1ms" duration="5ms" startAmplitude="1" finishAmplitude="2" baselineAmplitude="0"/>
<compoundInputDL id="compoundDL"><pulseGeneratorDL id="part" delay="1ms" duration="5ms" amplitude="1"/></compoundInputDL>
