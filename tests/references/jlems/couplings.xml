<Lems>
  <!-- Events with no delay, a second port, a filtered product, and a peer's variable. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="unit" extends="baseCell">
    <Parameter name="drive" dimension="none"/>
    <Constant name="TAU" dimension="time" value="2ms"/>
    <EventPort name="spike" direction="out"/>
    <EventPort name="slow" direction="out"/>
    <EventPort name="up" direction="in"/>
    <EventPort name="down" direction="in"/>
    <Attachments name="synapses" type="baseSynapse"/>
    <Exposure name="x" dimension="none"/>
    <Exposure name="y" dimension="none"/>
    <Dynamics>
      <StateVariable name="x" dimension="none" exposure="x"/>
      <StateVariable name="y" dimension="none" exposure="y"/>
      <DerivedVariable name="total" dimension="none" select="synapses[*]/push" reduce="add"/>
      <DerivedVariable name="gating" dimension="none" select="synapses[kind='gating']/gain" reduce="multiply"/>
      <TimeDerivative variable="x" value="(drive + total * gating - x) / TAU"/>
      <TimeDerivative variable="y" value="(x - y) / TAU"/>
      <OnEvent port="up"><StateAssignment variable="x" value="x + 0.37"/></OnEvent>
      <OnEvent port="down"><StateAssignment variable="y" value="0.5 * y"/></OnEvent>
      <OnCondition test="x .gt. 1"><StateAssignment variable="x" value="0"/><EventOut port="spike"/></OnCondition>
      <OnCondition test="y .gt. 0.43"><StateAssignment variable="y" value="0.1"/><EventOut port="slow"/></OnCondition>
    </Dynamics>
  </ComponentType>
  <ComponentType name="kick" extends="baseSynapse">
    <Property name="weight" dimension="none" defaultValue="1"/>
    <Parameter name="size" dimension="none"/>
    <Parameter name="keeps" dimension="none"/>
    <Constant name="TAU" dimension="time" value="0.7ms"/>
    <ComponentReference name="kind" type="label"/>
    <Exposure name="push" dimension="none"/>
    <Exposure name="gain" dimension="none"/>
    <Dynamics>
      <StateVariable name="push" dimension="none" exposure="push"/>
      <DerivedVariable name="gain" dimension="none" exposure="gain" value="1 / (1 + 0.1 * push)"/>
      <TimeDerivative variable="push" value="-push / TAU"/>
      <OnEvent port="in"><StateAssignment variable="push" value="keeps * push + weight * size"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <ComponentType name="strong" extends="baseSynapse">
    <Property name="weight" dimension="none" defaultValue="1"/>
    <Constant name="TAU" dimension="time" value="0.13ms"/>
    <Exposure name="push" dimension="none"/>
    <Dynamics>
      <StateVariable name="push" dimension="none" exposure="push"/>
      <TimeDerivative variable="push" value="-push / TAU"/>
      <OnEvent port="in"><StateAssignment variable="push" value="push + 61"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <ComponentType name="reader" extends="baseGradedSynapse">
    <Property name="weight" dimension="none" defaultValue="1"/>
    <InstanceRequirement name="peer" type="baseGradedSynapse"/>
    <Exposure name="push" dimension="none"/>
    <Dynamics>
      <DerivedVariable name="seen" dimension="none" select="peer/y"/>
      <DerivedVariable name="push" dimension="none" exposure="push" value="0.6 * seen"/>
    </Dynamics>
  </ComponentType>
  <ComponentType name="heir" extends="reader"><Requirement name="y" dimension="none"/></ComponentType>
  <ComponentType name="copier" extends="heir">
    <Dynamics>
      <DerivedVariable name="seen" dimension="none" select="peer/y"/>
      <DerivedVariable name="push" dimension="none" exposure="push" value="0.8 * seen"/>
    </Dynamics>
  </ComponentType>
  <kick id="resetting" size="2.3" keeps="0.2" kind="gating"/>
  <ComponentType name="label"/>
  <label id="gating"/>
  <strong id="chain"/>
  <heir id="live"/>
  <copier id="copied"/>
  <unit id="driven" drive="1.57"/>
  <unit id="quiet" drive="0.21"/>
  <network id="net">
    <population id="source" component="driven" size="1"/>
    <population id="pop" component="quiet" size="12"/>
    <synapticConnection from="source[0]" to="pop[0]" synapse="chain" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[0]" to="pop[1]" synapse="chain" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[1]" to="pop[2]" synapse="chain" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[2]" to="pop[6]" synapse="chain" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[6]" to="pop[4]" synapse="chain" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[4]" to="pop[5]" synapse="chain" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[5]" to="pop[7]" synapse="resetting" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="pop[2]" to="pop[7]" synapse="resetting" destination="synapses" sourcePort="spike" targetPort="in"/>
    <synapticConnection from="source[0]" to="pop[8]" synapse="resetting" destination="synapses" sourcePort="slow" targetPort="in"/>
    <continuousProjection id="graded" presynapticPopulation="pop" postsynapticPopulation="pop">
      <continuousConnection id="0" preCell="7" postCell="9" preComponent="live" postComponent="live"/>
      <continuousConnection id="1" preCell="8" postCell="10" preComponent="copied" postComponent="copied"/>
      <continuousConnection id="2" preCell="11" postCell="9" preComponent="live" postComponent="copied"/>
    </continuousProjection>
  </network>

  <Simulation id="sim" length="12ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop[0]/x"/>
      <OutputColumn id="c1" quantity="pop[1]/x"/>
      <OutputColumn id="c2" quantity="pop[2]/x"/>
      <OutputColumn id="c3" quantity="pop[3]/x"/>
      <OutputColumn id="c4" quantity="pop[4]/x"/>
      <OutputColumn id="c5" quantity="pop[5]/x"/>
      <OutputColumn id="c6" quantity="pop[6]/x"/>
      <OutputColumn id="c7" quantity="pop[7]/x"/>
      <OutputColumn id="c8" quantity="pop[8]/x"/>
      <OutputColumn id="c9" quantity="pop[9]/x"/>
      <OutputColumn id="c10" quantity="pop[10]/x"/>
      <OutputColumn id="c11" quantity="pop[11]/x"/>
    </OutputFile>
  </Simulation>
</Lems>
