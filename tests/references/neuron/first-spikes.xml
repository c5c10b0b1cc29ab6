<Lems>
  <!-- Cells that start above or on their thresholds, events with no delay, a bare number, and what paths mean. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ionChannelHH id="pas" conductance="10pS"/>
  <expOneSynapse id="fast" gbase="1nS" erev="0mV" tauDecay="1ms"/>
  <expTwoSynapse id="slow" gbase="1nS" erev="-20mV" tauRise="0.4ms" tauDecay="2ms"/>
  <ComponentType name="cappedTime" extends="baseVoltageDepTime">
    <Constant name="MS" dimension="time" value="1ms"/>
    <Dynamics>
      <ConditionalDerivedVariable name="t" exposure="t" dimension="time">
        <Case condition="v .gt. -58" value="0.5 * MS"/>
        <Case value="4 * MS"/>
      </ConditionalDerivedVariable>
    </Dynamics>
  </ComponentType>
  <ionChannelHH id="k" conductance="10pS" species="k">
    <gateHHtauInf id="n" instances="1">
      <timeCourse type="cappedTime"/>
      <steadyState type="HHSigmoidVariable" rate="1" midpoint="-50mV" scale="5mV"/>
    </gateHHtauInf>
  </ionChannelHH>
  <cell id="high">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="14"/><distal x="14" y="0" z="0" diameter="14"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="0.5mS_per_cm2" erev="-64mV" ion="non_specific"/>
        <spikeThresh value="-40mV"/>
        <specificCapacitance value="1uF_per_cm2"/>
        <initMembPotential value="-30mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="300ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <cell id="level">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="14"/><distal x="14" y="0" z="0" diameter="14"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="0.5mS_per_cm2" erev="-64mV" ion="non_specific"/>
        <spikeThresh value="-64mV"/>
        <specificCapacitance value="1uF_per_cm2"/>
        <initMembPotential value="-64mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="300ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <cell id="target">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="14"/><distal x="14" y="0" z="0" diameter="14"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="0.5mS_per_cm2" erev="-64mV" ion="non_specific"/>
        <channelDensity id="kd" ionChannel="k" condDensity="2mS_per_cm2" erev="-80mV" ion="k"/>
        <spikeThresh value="0mV"/>
        <specificCapacitance value="1uF_per_cm2"/>
        <initMembPotential value="-64mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="300ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <spikeGeneratorRefPoisson id="noise" averageRate="600Hz" minimumISI="0.5ms"/>
  <pulseGenerator id="pulse" delay="2.02ms" duration="9ms" amplitude="20pA"/>

  <network id="net">
    <population id="a" component="high" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="b" component="level" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="c" component="target" type="populationList" size="3">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
      <instance id="1"><location x="0" y="0" z="0"/></instance>
      <instance id="2"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="d" component="noise" type="populationList" size="2">
      <instance id="1"><location x="0" y="0" z="0"/></instance>
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <projection id="first" presynapticPopulation="a" postsynapticPopulation="c" synapse="fast">
      <connectionWD id="0" preCellId="../a/0/high" postCellId="../c/0/target" weight="3" delay="0ms"/>
      <connectionWD id="1" preCellId="../a/0/high" postCellId="../c/1/0" weight="2" delay="0.83ms"/>
      <connectionWD id="2" preCellId="../a/0/high" postCellId="../c/1/target" weight="1" delay="1.64ms"/>
    </projection>
    <projection id="second" presynapticPopulation="b" postsynapticPopulation="c" synapse="slow">
      <connectionWD id="0" preCellId="../b/0/level" postCellId="../c/0/target" weight="4" delay="0ms"/>
    </projection>
    <projection id="third" presynapticPopulation="d" postsynapticPopulation="c" synapse="slow">
      <connectionWD id="0" preCellId="../d/0/noise" postCellId="../c/2/target" weight="2" delay="0.33ms"/>
    </projection>
    <inputList id="drive" population="b" component="pulse"><input id="0" target="../b/0/level" destination="synapses"/></inputList>
  </network>

  <Simulation id="sim" length="6ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="c/0/target/0/v"/>
      <OutputColumn id="c1" quantity="c/1/target/0/v"/>
      <OutputColumn id="c2" quantity="c/2/other/0/v"/>
      <OutputColumn id="c3" quantity="c/1/target/0/synapses:fast:1/g"/>
    </OutputFile>
  </Simulation>
</Lems>
