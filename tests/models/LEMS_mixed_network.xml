<Lems>
  <!-- One of each thing that a driver must handle. Point cells come first, and a branched cell is recorded far out. -->
  <Target component="sim"/>
  <Include file="../../example/nml-hh-cell.nml"/>
  <Include file="../../example/nml-calcium-cell.nml"/>

  <ComponentType name="walker" extends="baseCellMembPot">
    <Constant name="rate" dimension="per_time" value="0.2per_ms"/>
    <Constant name="top" dimension="voltage" value="1mV"/>
    <Dynamics>
      <StateVariable name="v" dimension="voltage" exposure="v"/>
      <TimeDerivative variable="v" value="top * rate * random(1)"/>
      <OnCondition test="v .gt. top"><StateAssignment variable="v" value="0"/><EventOut port="spike"/></OnCondition>
    </Dynamics>
  </ComponentType>
  <walker id="random_walk"/>
  <iafRefCell id="point" C="50pF" leakConductance="5nS" leakReversal="-65mV" thresh="-50mV" reset="-65mV" refract="2ms"/>
  <spikeArray id="twice"><spike id="0" time="5ms"/><spike id="1" time="31.3ms"/></spikeArray>
  <expOneSynapse id="syn" gbase="3nS" erev="0mV" tauDecay="3ms"/>
  <gapJunction id="gap" conductance="2nS"/>
  <poissonFiringSynapse id="background" averageRate="500Hz" synapse="syn" spikeTarget="./syn"/>
  <timedSynapticInput id="timed" synapse="syn" spikeTarget="./syn"><spike id="0" time="2ms"/></timedSynapticInput>
  <pulseGenerator id="push" delay="3ms" duration="80ms" amplitude="0.2nA"/>
  <sineGenerator id="wave" delay="1ms" duration="90ms" amplitude="0.3nA" period="20ms" phase="1"/>
  <rampGenerator id="ramp" delay="1ms" duration="90ms" startAmplitude="0nA" finishAmplitude="0.4nA" baselineAmplitude="0nA"/>

  <network id="net" type="networkWithTemperature" temperature="6.3degC">
    <population id="points" component="point" size="10"/>
    <population id="noisy" component="random_walk" size="9"/>
    <population id="source" component="twice" size="1"/>
    <population id="squid" component="hhcell" size="12"/>
    <population id="trees" component="forked" size="2"/>
    <projection id="source_points" presynapticPopulation="source" postsynapticPopulation="points" synapse="syn">
      <connectionWD id="0" preCellId="../source[0]" postCellId="../points[4]" weight="2" delay="1ms"/>
      <connectionWD id="1" preCellId="../source[0]" postCellId="../points[9]" weight="5" delay="2.5ms"/>
    </projection>
    <projection id="noisy_points" presynapticPopulation="noisy" postsynapticPopulation="points" synapse="syn">
      <connectionWD id="0" preCellId="../noisy[1]" postCellId="../points[9]" weight="3" delay="1ms"/>
      <connectionWD id="1" preCellId="../noisy[6]" postCellId="../points[9]" weight="2" delay="1.5ms"/>
    </projection>
    <projection id="points_squid" presynapticPopulation="points" postsynapticPopulation="squid" synapse="syn">
      <connectionWD id="0" preCellId="../points[0]" postCellId="../squid[7]" weight="2" delay="1ms"/>
      <connectionWD id="1" preCellId="../points[3]" postCellId="../squid[7]" weight="1" delay="3ms"/>
      <connectionWD id="2" preCellId="../points[9]" postCellId="../squid[1]" weight="4" delay="2ms"/>
    </projection>
    <projection id="squid_trees" presynapticPopulation="squid" postsynapticPopulation="trees" synapse="syn">
      <connectionWD id="0" preCellId="../squid[2]" postCellId="../trees[1]" postSegmentId="3" weight="9" delay="1ms"/>
    </projection>
    <electricalProjection id="points_gaps" presynapticPopulation="points" postsynapticPopulation="points">
      <electricalConnection id="0" preCell="3" postCell="4" synapse="gap"/>
      <electricalConnection id="1" preCell="0" postCell="9" synapse="gap"/>
    </electricalProjection>
    <electricalProjection id="squid_gaps" presynapticPopulation="squid" postsynapticPopulation="squid">
      <electricalConnection id="0" preCell="2" postCell="7" synapse="gap"/>
    </electricalProjection>
    <explicitInput target="points[0]" input="background"/>
    <explicitInput target="points[3]" input="background"/>
    <explicitInput target="points[3]" input="background"/>
    <explicitInput target="points[9]" input="timed"/>
    <explicitInput target="squid[2]" input="push"/>
    <explicitInput target="squid[5]" input="wave"/>
    <explicitInput target="squid[11]" input="ramp"/>
    <explicitInput target="trees[1]" input="push"/>
  </network>

  <ComponentType name="fragile" extends="baseCell">
    <Constant name="end" dimension="time" value="12.05ms"/>
    <Dynamics><StateVariable name="V"/><TimeDerivative variable="V" value="sqrt(1 - t/end)/end"/></Dynamics>
  </ComponentType>
  <fragile id="doomed"/>

  <Simulation id="sim" length="100ms" step="0.025ms" target="net" seed="3">
    <OutputFile id="traces" fileName="traces.dat">
      <OutputColumn id="0" quantity="points[3]/v"/>
      <OutputColumn id="1" quantity="points[9]/v"/>
      <OutputColumn id="2" quantity="points[4]/synapses:syn:0/g"/>
      <OutputColumn id="3" quantity="noisy[6]/v"/>
      <OutputColumn id="4" quantity="squid[5]/v"/>
      <OutputColumn id="5" quantity="squid[7]/v"/>
      <OutputColumn id="6" quantity="squid[11]/v"/>
      <OutputColumn id="7" quantity="squid[2]/biophysics/membraneProperties/sodium/NaConductance/m/q"/>
      <OutputColumn id="8" quantity="trees/1/forked/3/v"/>
      <OutputColumn id="9" quantity="trees/1/forked/1/caConc"/>
    </OutputFile>
    <EventOutputFile id="spikes" fileName="results/spikes.dat" format="TIME_ID">
      <EventSelection id="0" select="points[0]" eventPort="spike"/>
      <EventSelection id="1" select="points[3]" eventPort="spike"/>
      <EventSelection id="2" select="points[9]" eventPort="spike"/>
      <EventSelection id="3" select="noisy[1]" eventPort="spike"/>
      <EventSelection id="4" select="noisy[6]" eventPort="spike"/>
      <EventSelection id="5" select="squid[2]" eventPort="spike"/>
      <EventSelection id="6" select="squid[5]" eventPort="spike"/>
      <EventSelection id="7" select="squid[11]" eventPort="spike"/>
      <EventSelection id="8" select="trees[1]" eventPort="spike"/>
      <EventSelection id="9" select="source[0]" eventPort="spike"/>
      <EventSelection id="10" select="squid[2]" eventPort="spike"/>
    </EventOutputFile>
  </Simulation>
</Lems>
