<Lems>
  <!-- Inputs, synapses and junctions on the ends of cables, and a group that is called `all`. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ionChannelHH id="pas" conductance="10pS"/>
  <cell id="tree">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="12"/><distal x="15" y="0" z="0" diameter="12"/></segment>
      <segment id="1" name="s1"><parent segment="0"/><proximal x="15" y="0" z="0" diameter="1"/><distal x="215" y="0" z="0" diameter="1"/></segment>
      <segment id="2" name="s2"><parent segment="1"/><proximal x="215" y="0" z="0" diameter="0.8"/><distal x="365" y="0" z="0" diameter="0.8"/></segment>
      <segmentGroup id="soma" neuroLexId="sao864921383"><member segment="0"/></segmentGroup>
      <segmentGroup id="near" neuroLexId="sao864921383"><property tag="numberInternalDivisions" value="3"/><member segment="1"/></segmentGroup>
      <segmentGroup id="far" neuroLexId="sao864921383"><member segment="2"/></segmentGroup>
      <segmentGroup id="all"><include segmentGroup="soma"/></segmentGroup>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="5S_per_m2" erev="-60mV" segmentGroup="all" ion="non_specific"/>
        <spikeThresh value="-20mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="200ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <pulseGenerator id="push" delay="0.2ms" duration="2.5ms" amplitude="0.05nA"/>
  <expOneSynapse id="syn" gbase="0.5nS" erev="0mV" tauDecay="2ms"/>
  <gapJunction id="gap" conductance="0.1nS"/>
  <spikeArray id="once"><spike id="0" time="0.55ms"/></spikeArray>
  <network id="net">
    <population id="pop" component="tree" type="populationList" size="4">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
      <instance id="1"><location x="0" y="0" z="0"/></instance>
      <instance id="2"><location x="0" y="0" z="0"/></instance>
      <instance id="3"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="source" component="once" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <projection id="p" presynapticPopulation="source" postsynapticPopulation="pop" synapse="syn">
      <connectionWD id="0" preCellId="../source/0/once" postCellId="../pop/2/tree" postSegmentId="2" postFractionAlong="1" weight="1" delay="0.5ms"/>
    </projection>
    <electricalProjection id="e" presynapticPopulation="pop" postsynapticPopulation="pop">
      <electricalConnectionInstance id="0" preCell="../pop/0/tree" preSegment="2" preFractionAlong="1"
        postCell="../pop/3/tree" postSegment="1" postFractionAlong="1" synapse="gap"/>
    </electricalProjection>
    <inputList id="in" population="pop" component="push">
      <input id="0" target="../pop/0/tree" segmentId="1" fractionAlong="1" destination="synapses"/>
      <input id="1" target="../pop/1/tree" segmentId="1" fractionAlong="0" destination="synapses"/>
    </inputList>
  </network>

  <Simulation id="sim" length="4ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop/0/tree/0/v"/>
      <OutputColumn id="c1" quantity="pop/0/tree/2/v"/>
      <OutputColumn id="c2" quantity="pop/1/tree/0/v"/>
      <OutputColumn id="c3" quantity="pop/1/tree/2/v"/>
      <OutputColumn id="c4" quantity="pop/2/tree/0/v"/>
      <OutputColumn id="c5" quantity="pop/2/tree/2/v"/>
      <OutputColumn id="c6" quantity="pop/3/tree/0/v"/>
      <OutputColumn id="c7" quantity="pop/3/tree/2/v"/>
    </OutputFile>
  </Simulation>
</Lems>
