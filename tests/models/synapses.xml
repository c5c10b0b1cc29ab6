<!-- Every core synapse and form of connection. -->
<iafCell id="cell" C="100pF" leakConductance="10nS" leakReversal="-65mV" thresh="0mV" reset="-70mV"/>
<iafCell id="firing" C="10pF" leakConductance="10nS" leakReversal="-40mV" thresh="-50mV" reset="-70mV"/>

<alphaCurrentSynapse id="s0" tau="1ms" ibase="1pA"/>
<alphaSynapse id="s1" gbase="1nS" erev="0mV" tau="1ms"/>
<expOneSynapse id="s2" gbase="1nS" erev="0mV" tauDecay="2ms"/>
<expTwoSynapse id="s3" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms"/>
<expThreeSynapse id="s4" gbase1="1nS" gbase2="2nS" erev="0mV" tauRise="0.5ms" tauDecay1="2ms" tauDecay2="4ms"/>
<blockingPlasticSynapse id="s5" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms">
  <plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.5" tauRec="50ms"/>
  <blockMechanism type="voltageConcDepBlockMechanism" species="mg" blockConcentration="1mM" scalingConc="3mM" scalingVolt="16mV"/>
</blockingPlasticSynapse>
<blockingPlasticSynapse id="s6" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms">
  <plasticityMechanism type="tsodyksMarkramDepFacMechanism" initReleaseProb="0.2" tauRec="50ms" tauFac="100ms"/>
</blockingPlasticSynapse>
<doubleSynapse id="s7" synapse1="s2" synapse1Path="./s2" synapse2="s3" synapse2Path="./s3"/>
<stdpSynapse id="s8" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms"/>
<expCondSynapse id="s9" tau_syn="1" e_rev="0"/>
<expCurrSynapse id="s10" tau_syn="1"/>
<alphaCondSynapse id="s11" tau_syn="1" e_rev="0"/>
<alphaCurrSynapse id="s12" tau_syn="1"/>
<gapJunction id="gap" conductance="1pS"/>
<silentSynapse id="silent"/>
<linearGradedSynapse id="linear" conductance="1pS"/>
<gradedSynapse id="graded" conductance="1nS" delta="5mV" Vth="-55mV" k="0.5per_ms" erev="0mV"/>
<pulseGenerator id="pulse" delay="1ms" duration="5ms" amplitude="1pA"/>

<network id="net">
  <region id="layer"><rectangularExtent xStart="0" yStart="0" zStart="0" xLength="1" yLength="1" zLength="1"/></region>
  <population id="pre" component="firing" type="populationList">
    <property tag="color" value="1 0 0"/>
    <instance id="0"><location x="0" y="0" z="0"/></instance>
  </population>
  <population id="post" component="cell" size="21"/>
  <projection id="p" presynapticPopulation="pre" postsynapticPopulation="post" synapse="s0">
    <connection id="0" preCellId="../pre/0/firing" postCellId="../post[0]"/>
  </projection>
  <projection id="q" presynapticPopulation="pre" postsynapticPopulation="post" synapse="s1">
    <connectionWD id="0" preCellId="../pre/0/firing" postCellId="../post[1]" weight="2" delay="1ms"/>
  </projection>
  <synapticConnection from="pre[0]" to="post[2]" synapse="s2"/>
  <synapticConnection from="pre[0]" to="post[3]" synapse="s3"/>
  <synapticConnection from="pre[0]" to="post[4]" synapse="s4"/>
  <synapticConnection from="pre[0]" to="post[5]" synapse="s5"/>
  <synapticConnection from="pre[0]" to="post[6]" synapse="s6"/>
  <synapticConnection from="pre[0]" to="post[7]" synapse="s7"/>
  <synapticConnection from="pre[0]" to="post[8]" synapse="s8"/>
  <synapticConnectionWD from="pre[0]" to="post[9]" synapse="s9" weight="0.001" delay="1ms"/>
  <synapticConnectionWD from="pre[0]" to="post[10]" synapse="s10" weight="0.01" delay="1ms"/>
  <synapticConnectionWD from="pre[0]" to="post[11]" synapse="s11" weight="0.001" delay="1ms"/>
  <synapticConnectionWD from="pre[0]" to="post[12]" synapse="s12" weight="0.01" delay="1ms"/>
  <electricalProjection id="e" presynapticPopulation="pre" postsynapticPopulation="post">
    <electricalConnection id="0" preCell="0" postCell="13" synapse="gap"/>
    <electricalConnectionInstance id="1" preCell="../pre/0/firing" postCell="../post[14]" synapse="gap"/>
    <electricalConnectionInstanceW id="2" preCell="../pre/0/firing" postCell="../post[15]" synapse="gap" weight="2"/>
  </electricalProjection>
  <continuousProjection id="c" presynapticPopulation="pre" postsynapticPopulation="post">
    <continuousConnection id="0" preCell="0" postCell="16" preComponent="silent" postComponent="linear"/>
    <continuousConnectionInstance id="1" preCell="../pre/0/firing" postCell="../post[17]" preComponent="silent" postComponent="graded"/>
    <continuousConnectionInstanceW id="2" preCell="../pre/0/firing" postCell="../post[18]" preComponent="silent" postComponent="graded" weight="2"/>
  </continuousProjection>
  <inputList id="inputs" population="post" component="pulse">
    <input id="0" target="../post[19]" destination="synapses"/>
    <inputW id="1" target="../post[20]" destination="synapses" weight="2"/>
  </inputList>
</network>
