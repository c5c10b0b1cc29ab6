<Lems>
  <!-- A search with //, a constant with no unit, and a type that jLEMS gives a step of order 4. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <Constant name="TAU" symbol="TAU" dimension="time" value="0.0004"/>
  <ComponentType name="level"><ComponentReference name="ion" type="salt"/><Parameter name="rest" dimension="none"/></ComponentType>
  <ComponentType name="bath"><Children name="levels" type="level"/></ComponentType>
  <ComponentType name="spring">
    <ComponentReference name="ion" type="salt"/>
    <DerivedParameter name="rest" dimension="none" select="//level[ion=ion]/rest"/>
    <Requirement name="x" dimension="none"/>
    <Exposure name="pull" dimension="per_time"/>
    <Dynamics><DerivedVariable name="pull" dimension="per_time" exposure="pull" value="(rest - x * x * x) / TAU"/></Dynamics>
  </ComponentType>
  <ComponentType name="mass">
    <Children name="springs" type="spring"/>
    <Exposure name="x" dimension="none"/>
    <Dynamics simultaneous="true">
      <StateVariable name="x" dimension="none" exposure="x"/>
      <DerivedVariable name="total" dimension="per_time" select="springs[*]/pull" reduce="add"/>
      <TimeDerivative variable="x" value="total"/>
    </Dynamics>
  </ComponentType>
  <ComponentType name="salt"/>
  <salt id="na"/>
  <salt id="k"/>
  <bath id="bath"><level ion="na" rest="1.5"/><level ion="k" rest="-0.4"/></bath>
  <mass id="net"><spring ion="na"/><spring ion="k"/></mass>

  <Simulation id="sim" length="2ms" step="0.1ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="x"/>
    </OutputFile>
  </Simulation>
</Lems>
