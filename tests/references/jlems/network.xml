<Lems>
  <!-- Point cells with synapses, a junction and inputs. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <adExIaFCell id="adapting" C="100pF" gL="20nS" EL="-65mV" reset="-55mV" VT="-52mV" thresh="-42mV" delT="2mV" tauw="5ms"
    refract="0.75ms" a="4nS" b="0.1nA"/>
  <iafCell id="leaky" C="50pF" leakConductance="10nS" leakReversal="-65mV" thresh="-50mV" reset="-70mV"/>
  <expTwoSynapse id="two" gbase="4nS" erev="0mV" tauRise="0.5ms" tauDecay="2ms"/>
  <expOneSynapse id="one" gbase="30nS" erev="0mV" tauDecay="1ms"/>
  <gapJunction id="gap" conductance="5nS"/>
  <pulseGenerator id="push" delay="0.6ms" duration="7.5ms" amplitude="1.5nA"/>
  <timedSynapticInput id="timed" synapse="one" spikeTarget="./one"><spike id="0" time="1.1ms"/></timedSynapticInput>
  <network id="net">
    <population id="a" component="adapting" size="1"/>
    <population id="b" component="leaky" size="3"/>
    <projection id="forward" presynapticPopulation="a" postsynapticPopulation="b" synapse="two">
      <connectionWD id="0" preCellId="../a[0]" postCellId="../b[0]" weight="2" delay="0.9ms"/>
    </projection>
    <electricalProjection id="across" presynapticPopulation="b" postsynapticPopulation="b">
      <electricalConnection id="0" preCell="0" postCell="1" synapse="gap"/>
    </electricalProjection>
    <explicitInput target="a[0]" input="push" destination="synapses"/>
    <explicitInput target="b[2]" input="timed" destination="synapses"/>
  </network>

  <Simulation id="sim" length="10ms" step="0.25ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="a[0]/v"/>
      <OutputColumn id="c1" quantity="a[0]/w"/>
      <OutputColumn id="c2" quantity="b[0]/v"/>
      <OutputColumn id="c3" quantity="b[1]/v"/>
      <OutputColumn id="c4" quantity="b[2]/v"/>
      <OutputColumn id="c5" quantity="b[0]/iSyn"/>
    </OutputFile>
  </Simulation>
</Lems>
