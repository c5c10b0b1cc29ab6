<Lems>
  <!-- With no pool, a Nernst density keeps the erev that was set last. The export sets that of a gradient after others. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>
  <ionChannelHH id="graded" conductance="10pS" species="ca"/>
  <ionChannelHH id="even" conductance="10pS" species="ca"/>
  <ionChannelHH id="drifting" conductance="10pS" species="ca"/>
  <cell id="cell">
    <morphology id="shape">
      <segment id="0" name="soma">
        <proximal x="0" y="0" z="0" diameter="20"/>
        <distal x="20" y="0" z="0" diameter="20"/>
      </segment>
      <segmentGroup id="body" neuroLexId="sao864921383"><member segment="0"/></segmentGroup>
      <segmentGroup id="whole">
        <include segmentGroup="body"/>
        <inhomogeneousParameter id="distance" variable="p" metric="Path Length from root"/>
      </segmentGroup>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensityNonUniform id="a" ionChannel="graded" ion="ca" erev="120mV">
          <variableParameter parameter="condDensity" segmentGroup="whole">
            <inhomogeneousValue inhomogeneousParameter="distance" value="0.1 + p / 100"/>
          </variableParameter>
        </channelDensityNonUniform>
        <channelDensity id="b" ionChannel="even" ion="ca" erev="40mV" condDensity="0.1S_per_m2"/>
        <channelDensityNernst id="c" ionChannel="drifting" ion="ca" condDensity="0.5S_per_m2"/>
        <spikeThresh value="0mV"/>
        <specificCapacitance value="1uF_per_cm2"/>
        <initMembPotential value="-65mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="100ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <network id="net" type="networkWithTemperature" temperature="20degC">
    <population id="pop" component="cell" size="1"/>
  </network>
  <Simulation id="sim" length="2ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat"><OutputColumn id="v" quantity="pop[0]/v"/></OutputFile>
  </Simulation>
</Lems>
