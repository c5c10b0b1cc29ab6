<Lems>
  <!-- Parameters that share their names with variables, and a cell that does not add up its synapses. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="twin" extends="baseCellMembPot">
    <Parameter name="a" dimension="none"/>
    <Parameter name="b" dimension="none"/>
    <Constant name="tau" dimension="time" value="2ms"/>
    <Constant name="MV" dimension="voltage" value="1mV"/>
    <Attachments name="synapses" type="basePointCurrent"/>
    <Exposure name="a" dimension="none"/>
    <Exposure name="c" dimension="none"/>
    <Dynamics>
      <StateVariable name="v" dimension="voltage" exposure="v"/>
      <StateVariable name="a" dimension="none" exposure="a"/>
      <StateVariable name="c" dimension="none" exposure="c"/>
      <DerivedVariable name="b" dimension="none" value="10 + c"/>
      <TimeDerivative variable="a" value="-a / tau"/>
      <TimeDerivative variable="c" value="(b - c) / tau"/>
      <OnStart><StateAssignment variable="v" value="-30 * a * MV"/></OnStart>
    </Dynamics>
  </ComponentType>
  <twin id="cell" a="2" b="3"/>
  <spikeGenerator id="clock" period="0.73ms"/>
  <expOneSynapse id="synapse" gbase="1nS" erev="0mV" tauDecay="1ms"/>

  <network id="net">
    <population id="source" component="clock" size="1"/>
    <population id="pop" component="cell" size="1"/>
    <synapticConnectionWD from="source[0]" to="pop[0]" synapse="synapse" destination="synapses" weight="1" delay="0.33ms"/>
  </network>

  <Simulation id="sim" length="2ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop[0]/a"/>
      <OutputColumn id="c1" quantity="pop[0]/c"/>
      <OutputColumn id="c2" quantity="pop[0]/synapse/i"/>
    </OutputFile>
  </Simulation>
</Lems>
