<Lems>
  <!-- Gates and pools in the order of the export, and where reversal potentials come from. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ionChannelHH id="pas" conductance="10pS"/>
  <ionChannelHH id="gated" conductance="10pS" species="ca">
    <gateHHtauInf id="m" instances="2">
      <timeCourse type="fixedTimeCourse" tau="0.8ms"/>
      <steadyState type="HHSigmoidVariable" rate="1" midpoint="-55mV" scale="6mV"/>
    </gateHHtauInf>
  </ionChannelHH>
  <ionChannelHH id="open" conductance="10pS" species="ca"/>
  <ionChannelHH id="other" conductance="10pS" species="tca"/>
  <ionChannelHH id="shared" conductance="10pS" species="k"/>
  <fixedFactorConcentrationModel id="pool" ion="ca" restingConc="1e-4mM" decayConstant="3ms" rho="0.05mol_per_m_per_A_per_s"/>
  <ComponentType name="leakingPool" extends="concentrationModel">
    <Parameter name="tau" dimension="time"/>
    <Text name="ion"/>
    <Dynamics>
      <StateVariable name="concentration" dimension="concentration" exposure="concentration"/>
      <StateVariable name="extConcentration" dimension="concentration" exposure="extConcentration"/>
      <TimeDerivative variable="concentration" value="-concentration / tau"/>
      <OnStart>
        <StateAssignment variable="concentration" value="initialConcentration"/>
        <StateAssignment variable="extConcentration" value="initialExtConcentration"/>
      </OnStart>
    </Dynamics>
  </ComponentType>
  <leakingPool id="otherPool" ion="tca" tau="2ms"/>
  <cell id="pooled">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="12"/><distal x="15" y="0" z="0" diameter="12"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="5S_per_m2" erev="-60mV" ion="non_specific"/>
        <channelDensityNernst id="calcium" ionChannel="gated" condDensity="4S_per_m2" ion="ca"/>
        <channelDensity id="first" ionChannel="shared" condDensity="2S_per_m2" erev="-80mV" ion="k"/>
        <spikeThresh value="-20mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
      </membraneProperties>
      <intracellularProperties>
        <species id="ca" ion="ca" concentrationModel="pool" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>
        <resistivity value="200ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <cell id="poolless">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="12"/><distal x="15" y="0" z="0" diameter="12"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="5S_per_m2" erev="-60mV" ion="non_specific"/>
        <channelDensityNernst id="calcium" ionChannel="open" condDensity="1S_per_m2" ion="ca"/>
        <spikeThresh value="-20mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="200ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <cell id="named">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="12"/><distal x="15" y="0" z="0" diameter="12"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="5S_per_m2" erev="-60mV" ion="non_specific"/>
        <channelDensityNernst id="calcium" ionChannel="other" condDensity="1S_per_m2" ion="tca"/>
        <channelDensity id="second" ionChannel="shared" condDensity="2S_per_m2" erev="-95mV" ion="k"/>
        <spikeThresh value="-20mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
      </membraneProperties>
      <intracellularProperties>
        <species id="tca" ion="tca" concentrationModel="otherPool" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>
        <resistivity value="200ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <pulseGenerator id="push" delay="0.2ms" duration="2.5ms" amplitude="0.05nA"/>
  <network id="net" type="networkWithTemperature" temperature="30degC">
    <population id="pop" component="pooled" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="bare" component="poolless" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="odd" component="named" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <inputList id="in" population="pop" component="push"><input id="0" target="../pop/0/pooled" destination="synapses"/></inputList>
  </network>

  <Simulation id="sim" length="4ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop/0/pooled/v"/>
      <OutputColumn id="c1" quantity="pop/0/pooled/caConc"/>
      <OutputColumn id="c2" quantity="pop/0/pooled/bio/membraneProperties/calcium/gated/m/q"/>
      <OutputColumn id="c3" quantity="bare/0/poolless/v"/>
      <OutputColumn id="c4" quantity="odd/0/named/v"/>
    </OutputFile>
  </Simulation>
</Lems>
