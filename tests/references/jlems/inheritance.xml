<Lems>
  <!-- What a type or a component takes from the one that it extends or refers to. -->
  <Target component="sim"/>
  <Include file="NeuroMLCoreDimensions.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="table"><Parameter name="entry" dimension="none"/></ComponentType>
  <table id="sevens" entry="7"/>
  <ComponentType name="term">
    <Parameter name="size" dimension="none"/>
    <Text name="colour"/>
    <Exposure name="value" dimension="none"/>
    <Dynamics>
      <DerivedVariable name="value" dimension="none" exposure="value" value="size"/>
    </Dynamics>
  </ComponentType>
  <ComponentType name="unit" extends="term"><Fixed parameter="size" value="1"/></ComponentType>
  <ComponentType name="basket">
    <Parameter name="scale" dimension="none"/>
    <DerivedParameter name="inherited" dimension="none" value="scale + 1"/>
    <Children name="terms" type="term"/>
  </ComponentType>
  <ComponentType name="sum" extends="basket">
    <ComponentReference name="source" type="table"/>
    <DerivedParameter name="looked_up" dimension="none" select="source/entry"/>
    <DerivedParameter name="own" dimension="none" value="inherited + 10"/>
    <Exposure name="all" dimension="none"/>
    <Exposure name="red" dimension="none"/>
    <Exposure name="parameters" dimension="none"/>
    <Dynamics>
      <DerivedVariable name="all" dimension="none" exposure="all" select="terms[*]/value" reduce="add"/>
      <DerivedVariable name="red" dimension="none" exposure="red" select="terms[colour='red']/value" reduce="add"/>
      <DerivedVariable name="parameters" dimension="none" exposure="parameters" value="1000 * looked_up + own + inherited / 10"/>
    </Dynamics>
  </ComponentType>
  <sum id="base" scale="2" source="sevens"><term id="lost" size="500" colour="red"/></sum>
  <Component id="model" extends="base" source="sevens">
    <term id="a" size="20" colour="red"/>
    <unit id="b" colour="red"/>
    <unit id="c" size="300" colour="blue"/>
  </Component>

  <Simulation id="sim" length="2ms" step="1ms" target="model">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="all"/>
      <OutputColumn id="c1" quantity="red"/>
      <OutputColumn id="c2" quantity="parameters"/>
    </OutputFile>
  </Simulation>
</Lems>
