<Lems>
  <!-- A network that is built from types of its own. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="unit" extends="baseCell">
    <Property name="drive" dimension="none" defaultValue="1.3"/>
    <Constant name="TAU" dimension="time" value="2ms"/>
    <EventPort name="spike" direction="out"/>
    <EventPort name="slow" direction="out"/>
    <EventPort name="up" direction="in"/>
    <EventPort name="down" direction="in"/>
    <Attachments name="synapses" type="kick"/>
    <Exposure name="x" dimension="none"/>
    <Exposure name="y" dimension="none"/>
    <Dynamics>
      <StateVariable name="x" dimension="none" exposure="x"/>
      <StateVariable name="y" dimension="none" exposure="y"/>
      <DerivedVariable name="total" dimension="none" select="synapses[*]/push" reduce="add"/>
      <TimeDerivative variable="x" value="(drive + total - x) / TAU"/>
      <TimeDerivative variable="y" value="(x - y) / TAU"/>
      <OnEvent port="up"><StateAssignment variable="x" value="x + 0.37"/></OnEvent>
      <OnEvent port="down"><StateAssignment variable="y" value="0.5 * y"/></OnEvent>
      <OnCondition test="x .gt. 1"><StateAssignment variable="x" value="0"/><EventOut port="spike"/></OnCondition>
      <OnCondition test="y .gt. 0.43"><StateAssignment variable="y" value="0.1"/><EventOut port="slow"/></OnCondition>
    </Dynamics>
  </ComponentType>
  <ComponentType name="kick">
    <Property name="weight" dimension="none" defaultValue="1"/>
    <Parameter name="size" dimension="none"/>
    <Parameter name="keeps" dimension="none"/>
    <Constant name="TAU" dimension="time" value="0.7ms"/>
    <Text name="kind"/>
    <EventPort name="in" direction="in"/>
    <Exposure name="push" dimension="none"/>
    <Exposure name="gain" dimension="none"/>
    <Dynamics>
      <StateVariable name="push" dimension="none" exposure="push"/>
      <DerivedVariable name="gain" dimension="none" exposure="gain" value="1 / (1 + 0.1 * push)"/>
      <TimeDerivative variable="push" value="-push / TAU"/>
      <OnEvent port="in"><StateAssignment variable="push" value="keeps * push + weight * size"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <ComponentType name="reader" extends="kick">
    <InstanceRequirement name="peer" type="kick"/>
    <Dynamics>
      <DerivedVariable name="seen" dimension="none" select="peer/y"/>
      <DerivedVariable name="push" dimension="none" exposure="push" value="size * seen"/>
      <DerivedVariable name="gain" dimension="none" exposure="gain" value="1"/>
    </Dynamics>
  </ComponentType>
  <kick id="adding" size="3.1" keeps="1" kind="plain"/>
  <kick id="resetting" size="2.3" keeps="0.2" kind="gating"/>
  <reader id="live" size="0.6" keeps="0" kind="plain"/>

  <ComponentType name="crowd">
    <Parameter name="n" dimension="none"/>
    <Parameter name="least" dimension="none"/>
    <Structure>
      <MultiInstantiate componentType="unit" number="n"><Assign property="drive" value="least + 0.31 * index"/></MultiInstantiate>
    </Structure>
  </ComponentType>
  <ComponentType name="copies">
    <ComponentReference name="of" type="Component"/>
    <Parameter name="n" dimension="none"/>
    <Structure><MultiInstantiate component="of" number="n"/></Structure>
  </ComponentType>
  <ComponentType name="wiring"/>
  <ComponentType name="allPairs" extends="wiring">
    <Path name="senders"/>
    <Path name="receivers"/>
    <Text name="leaving"/>
    <Text name="arriving"/>
    <Parameter name="lag" dimension="time"/>
    <Structure>
      <ForEach instances="senders" as="a">
        <ForEach instances="receivers" as="b">
          <EventConnection from="a" to="b" sourcePort="leaving" targetPort="arriving" delay="lag"/>
        </ForEach>
      </ForEach>
    </Structure>
  </ComponentType>
  <ComponentType name="onePair" extends="wiring">
    <Path name="sender"/>
    <Path name="receiver"/>
    <Parameter name="strength" dimension="none"/>
    <ComponentReference name="through" type="kick"/>
    <Structure>
      <With instance="sender" as="a"/>
      <With instance="receiver" as="b"/>
      <EventConnection from="a" to="b" receiver="through"><Assign property="weight" value="2 * strength"/></EventConnection>
    </Structure>
  </ComponentType>
  <ComponentType name="bridge" extends="wiring">
    <Path name="one"/>
    <Path name="other"/>
    <ComponentReference name="end" type="kick"/>
    <Structure>
      <With instance="one" as="a"/>
      <With instance="other" as="b"/>
      <Tunnel name="peer" endA="a" endB="b" componentA="end" componentB="end"/>
    </Structure>
  </ComponentType>
  <ComponentType name="circuit">
    <Children name="crowds" type="crowd"/>
    <Children name="others" type="copies"/>
    <Children name="wirings" type="wiring"/>
  </ComponentType>
  <unit id="plain"/>
  <circuit id="net">
    <copies id="last" of="plain" n="2"/>
    <crowd id="first" n="3" least="1.21"/>
    <crowd id="second" n="5" least="0.13"/>
    <allPairs id="forward" senders="first" receivers="second" leaving="spike" arriving="up" lag="0ms"/>
    <allPairs id="back" senders="second" receivers="first" leaving="slow" arriving="down" lag="0ms"/>
    <allPairs id="late" senders="first" receivers="last" leaving="slow" arriving="up" lag="0.35ms"/>
    <onePair id="single" sender="first[2]" receiver="last[1]" strength="0.4" through="adding"/>
    <bridge id="both" one="first[0]" other="second[1]" end="live"/>
  </circuit>

  <Simulation id="sim" length="12ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="first[0]/x"/>
      <OutputColumn id="c1" quantity="first[0]/y"/>
      <OutputColumn id="c2" quantity="first[2]/x"/>
      <OutputColumn id="c3" quantity="first[2]/y"/>
      <OutputColumn id="c4" quantity="second[0]/x"/>
      <OutputColumn id="c5" quantity="second[0]/y"/>
      <OutputColumn id="c6" quantity="second[1]/x"/>
      <OutputColumn id="c7" quantity="second[1]/y"/>
      <OutputColumn id="c8" quantity="second[4]/x"/>
      <OutputColumn id="c9" quantity="second[4]/y"/>
      <OutputColumn id="c10" quantity="last[0]/x"/>
      <OutputColumn id="c11" quantity="last[0]/y"/>
      <OutputColumn id="c12" quantity="last[1]/x"/>
      <OutputColumn id="c13" quantity="last[1]/y"/>
    </OutputFile>
  </Simulation>
</Lems>
