<Lems>
  <!-- A <synapticConnection> joins the middles of the first cables, and an input lies in that of the first segment. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ionChannelHH id="pas" conductance="10pS"/>
  <expOneSynapse id="fast" gbase="1nS" erev="0mV" tauDecay="1ms"/>
  <expTwoSynapse id="slow" gbase="1nS" erev="-20mV" tauRise="0.4ms" tauDecay="2ms"/>
  <cell id="rod">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="3"/><distal x="20" y="0" z="0" diameter="3"/></segment>
      <segment id="1" name="s1"><parent segment="0"/><proximal x="20" y="0" z="0" diameter="1"/><distal x="320" y="0" z="0" diameter="1"/></segment>
      <segmentGroup id="whole" neuroLexId="sao864921383">
        <property tag="numberInternalDivisions" value="4"/><member segment="0"/><member segment="1"/>
      </segmentGroup>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="0.5mS_per_cm2" erev="-64mV" ion="non_specific"/>
        <spikeThresh value="0mV"/>
        <specificCapacitance value="1uF_per_cm2"/>
        <initMembPotential value="-64mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="300ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <pulseGenerator id="pulse" delay="0.22ms" duration="9ms" amplitude="0.5nA"/>

  <network id="net">
    <population id="pop" component="rod" type="populationList" size="2">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
      <instance id="1"><location x="0" y="0" z="0"/></instance>
    </population>
    <synapticConnectionWD from="pop/0/rod" to="pop/1/rod" synapse="fast" destination="synapses" weight="3" delay="0.43ms"/>
    <explicitInput target="pop/0/rod" input="pulse"/>
  </network>

  <Simulation id="sim" length="6ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop/0/rod/1/v"/>
      <OutputColumn id="c1" quantity="pop/1/rod/0/v"/>
      <OutputColumn id="c2" quantity="pop/1/rod/1/v"/>
    </OutputFile>
  </Simulation>
</Lems>
