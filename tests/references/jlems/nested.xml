<Lems>
  <!-- A population of networks, cells that pass events on, assigned properties, and members inside a cell. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="unit" extends="baseCell">
    <Property name="drive" dimension="none" defaultValue="1.3"/>
    <Property name="jump" dimension="none" defaultValue="0.37"/>
    <Constant name="TAU" dimension="time" value="2ms"/>
    <EventPort name="spike" direction="out"/>
    <EventPort name="up" direction="in"/>
    <Attachments name="synapses" type="kick"/>
    <Exposure name="x" dimension="none"/>
    <Dynamics>
      <StateVariable name="x" dimension="none" exposure="x"/>
      <DerivedVariable name="total" dimension="none" select="synapses[*]/push" reduce="add"/>
      <TimeDerivative variable="x" value="(drive + total - x) / TAU"/>
      <OnEvent port="up"><StateAssignment variable="x" value="x + jump"/></OnEvent>
      <OnCondition test="x .gt. 1"><StateAssignment variable="x" value="0"/><EventOut port="spike"/></OnCondition>
    </Dynamics>
  </ComponentType>
  <ComponentType name="relay" extends="baseCell">
    <EventPort name="spike" direction="out"/>
    <EventPort name="in" direction="in"/>
    <Exposure name="x" dimension="none"/>
    <Dynamics>
      <StateVariable name="x" dimension="none" exposure="x"/>
      <OnEvent port="in"><StateAssignment variable="x" value="x + 1"/><EventOut port="spike"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <ComponentType name="kick">
    <Property name="weight" dimension="none" defaultValue="1"/>
    <Property name="tau" dimension="time" defaultValue="0.0007"/>
    <EventPort name="in" direction="in"/>
    <Exposure name="push" dimension="none"/>
    <Dynamics>
      <StateVariable name="push" dimension="none" exposure="push"/>
      <TimeDerivative variable="push" value="-push / tau"/>
      <OnEvent port="in"><StateAssignment variable="push" value="push + weight"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <ComponentType name="follower">
    <Property name="tau" dimension="time" defaultValue="1"/>
    <Requirement name="level" dimension="none"/>
    <Exposure name="y" dimension="none"/>
    <Dynamics>
      <StateVariable name="y" dimension="none" exposure="y"/>
      <TimeDerivative variable="y" value="(1 + 0.5 * level - y) / tau"/>
    </Dynamics>
  </ComponentType>
  <ComponentType name="field">
    <Parameter name="n" dimension="none"/>
    <Parameter name="least" dimension="time"/>
    <Exposure name="level" dimension="none"/>
    <Structure>
      <MultiInstantiate componentType="follower" number="n"><Assign property="tau" value="least * (1 + index)"/></MultiInstantiate>
    </Structure>
    <Dynamics>
      <DerivedVariable name="both" dimension="none" select="follower[*]/y" reduce="add"/>
      <StateVariable name="level" dimension="none" exposure="level"/>
      <TimeDerivative variable="level" value="(n + both - level) / least"/>
    </Dynamics>
  </ComponentType>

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
  <ComponentType name="wiring">
    <Path name="sender"/>
    <Path name="receiver"/>
  </ComponentType>
  <ComponentType name="direct" extends="wiring">
    <Parameter name="lag" dimension="time"/>
    <Structure>
      <With instance="sender" as="a"/>
      <With instance="receiver" as="b"/>
      <EventConnection from="a" to="b" delay="lag"/>
    </Structure>
  </ComponentType>
  <ComponentType name="sized" extends="wiring">
    <Parameter name="size" dimension="none"/>
    <Structure>
      <With instance="sender" as="a"/>
      <With instance="receiver" as="b"/>
      <EventConnection from="a" to="b"><Assign property="jump" value="size"/></EventConnection>
    </Structure>
  </ComponentType>
  <ComponentType name="timed" extends="wiring">
    <Parameter name="decay" dimension="time"/>
    <ComponentReference name="through" type="kick"/>
    <Structure>
      <With instance="sender" as="a"/>
      <With instance="receiver" as="b"/>
      <EventConnection from="a" to="b" receiver="through">
        <Assign property="weight" value="0.8"/>
        <Assign property="tau" value="2 * decay"/>
      </EventConnection>
    </Structure>
  </ComponentType>
  <ComponentType name="circuit">
    <Children name="others" type="copies"/>
    <Children name="crowds" type="crowd"/>
    <Children name="fields" type="field"/>
    <Children name="wirings" type="wiring"/>
  </ComponentType>
  <kick id="synapse"/>
  <relay id="passer"/>
  <circuit id="column">
    <crowd id="cells" n="2" least="0.83"/>
    <timed id="inner" sender="cells[1]" receiver="cells[0]" decay="0.9ms" through="synapse"/>
  </circuit>
  <circuit id="net">
    <copies id="relays" of="passer" n="2"/>
    <copies id="columns" of="column" n="2"/>
    <crowd id="last" n="3" least="0.61"/>
    <field id="sheet" n="3" least="1.5ms"/>
    <direct id="back" sender="last[2]" receiver="relays[1]" lag="0ms"/>
    <direct id="onward" sender="relays[1]" receiver="relays[0]" lag="0ms"/>
    <direct id="late" sender="columns[0]/cells[1]" receiver="relays[0]" lag="0.35ms"/>
    <direct id="later" sender="relays[0]" receiver="columns[1]/cells[1]" lag="0ms"/>
    <sized id="small" sender="relays[0]" receiver="last[0]" size="0.21"/>
    <timed id="short" sender="relays[1]" receiver="last[1]" decay="0.2ms" through="synapse"/>
    <timed id="long" sender="columns[1]/cells[1]" receiver="last[1]" decay="1.1ms" through="synapse"/>
  </circuit>

  <Simulation id="sim" length="12ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="relays[0]/x"/>
      <OutputColumn id="c1" quantity="relays[1]/x"/>
      <OutputColumn id="c2" quantity="columns[0]/cells[0]/x"/>
      <OutputColumn id="c3" quantity="columns[1]/cells[0]/x"/>
      <OutputColumn id="c4" quantity="columns[1]/cells[1]/x"/>
      <OutputColumn id="c5" quantity="last[0]/x"/>
      <OutputColumn id="c6" quantity="last[1]/x"/>
      <OutputColumn id="c7" quantity="last[2]/x"/>
      <OutputColumn id="c8" quantity="sheet/level"/>
      <OutputColumn id="c9" quantity="sheet[2]/y"/>
    </OutputFile>
  </Simulation>
</Lems>
