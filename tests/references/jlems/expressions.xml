<Lems>
  <!-- Texts that jLEMS reads in its own way. -->
  <Target component="sim"/>
  <Include file="NeuroMLCoreDimensions.xml"/>
  <Include file="Simulation.xml"/>

  <Unit symbol="half_degC" dimension="temperature" scale="0.5" offset="546.3"/>
  <Dimension name="vast" m="4" l="7"/>
  <Unit symbol="vasts" dimension="vast" power="0"/>
  <ComponentType name="reader">
    <Constant name="VAST" dimension="vast" value="1vasts"/>
    <Parameter name="warmth" dimension="temperature"/>
    <Constant name="KELVIN" dimension="temperature" value="1K"/>
    <Constant name="MS" dimension="time" value="1ms"/>
    <Exposure name="n" dimension="none"/>
    <Exposure name="logic" dimension="none"/>
    <Exposure name="power" dimension="none"/>
    <Exposure name="bracket" dimension="none"/>
    <Exposure name="count" dimension="none"/>
    <Exposure name="mixture" dimension="none"/>
    <Exposure name="first" dimension="none"/>
    <Exposure name="heat" dimension="none"/>
    <Exposure name="fourth" dimension="none"/>
    <Dynamics>
      <StateVariable name="bulk" dimension="vast"/>
      <TimeDerivative variable="bulk" value="VAST / MS"/>
      <StateVariable name="n" dimension="none" exposure="n"/>
      <TimeDerivative variable="n" value="1 / MS"><ParseTree/></TimeDerivative>
      <DerivedVariable name="power" dimension="none" exposure="power" value="-n^2 + 100 / -(n + 1)^2 + 2^n^2"/>
      <DerivedVariable name="bracket" dimension="none" exposure="bracket" value="n + 2) * 3"/>
      <DerivedVariable name="count" dimension="none" exposure="count" value="factorial(n)"/>
      <DerivedVariable name="mixture" dimension="none" exposure="mixture" value="n + 1000 * t"/>
      <DerivedVariable name="fourth" dimension="none" exposure="fourth" value="(bulk / VAST)^2 * (bulk / VAST)^3"/>
      <DerivedVariable name="heat" dimension="none" exposure="heat" value="warmth / KELVIN"/>
      <ConditionalDerivedVariable name="logic" dimension="none" exposure="logic">
        <Case condition="n .lt. 1.5 .or. n .gt. 3.5 .and. n .gt. 0.5" value="1"/>
        <Case value="0"/>
      </ConditionalDerivedVariable>
      <ConditionalDerivedVariable name="first" dimension="none" exposure="first">
        <Case condition="n .gt. 3.5" value="7"/>
        <Case value="5"/>
        <Case condition="n .gt. 1.5" value="6"/>
      </ConditionalDerivedVariable>
    </Dynamics>
  </ComponentType>
  <reader id="model" warmth="40half_degC"/>

  <Simulation id="sim" length="6ms" step="1ms" target="model">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="n"/>
      <OutputColumn id="c1" quantity="logic"/>
      <OutputColumn id="c2" quantity="power"/>
      <OutputColumn id="c3" quantity="bracket"/>
      <OutputColumn id="c4" quantity="count"/>
      <OutputColumn id="c5" quantity="mixture"/>
      <OutputColumn id="c6" quantity="first"/>
      <OutputColumn id="c7" quantity="heat"/>
      <OutputColumn id="c8" quantity="fourth"/>
    </OutputFile>
  </Simulation>
</Lems>
