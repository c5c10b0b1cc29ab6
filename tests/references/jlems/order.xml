<Lems>
  <!-- What is worked out before the step, after it, and at the start. -->
  <Target component="sim"/>
  <Include file="NeuroMLCoreDimensions.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="follower">
    <Requirement name="double" dimension="none"/>
    <Constant name="MS" dimension="time" value="1ms"/>
    <Exposure name="y" dimension="none"/>
    <Exposure name="start" dimension="none"/>
    <Dynamics>
      <StateVariable name="y" dimension="none" exposure="y"/>
      <StateVariable name="start" dimension="none" exposure="start"/>
      <TimeDerivative variable="y" value="(double - y) / (4 * MS)"/>
      <OnStart><StateAssignment variable="start" value="double + 1"/></OnStart>
    </Dynamics>
  </ComponentType>
  <ComponentType name="leader">
    <Children name="followers" type="follower"/>
    <Parameter name="top" dimension="none"/>
    <Constant name="MS" dimension="time" value="1ms"/>
    <Exposure name="x" dimension="none"/>
    <Exposure name="double" dimension="none"/>
    <Exposure name="early" dimension="none"/>
    <Exposure name="total" dimension="none"/>
    <Exposure name="resets" dimension="none"/>
    <Exposure name="both" dimension="none"/>
    <Exposure name="tick" dimension="none"/>
    <Dynamics>
      <StateVariable name="x" dimension="none" exposure="x"/>
      <StateVariable name="early" dimension="none" exposure="early"/>
      <StateVariable name="resets" dimension="none" exposure="resets"/>
      <StateVariable name="both" dimension="none" exposure="both"/>
      <StateVariable name="tick" dimension="none" exposure="tick"/>
      <DerivedVariable name="double" dimension="none" exposure="double" value="2 * x"/>
      <DerivedVariable name="total" dimension="none" exposure="total" select="followers[*]/y" reduce="add"/>
      <TimeDerivative variable="x" value="(1 + total / 10) / MS"/>
      <TimeDerivative variable="both" value="1 / MS"/>
      <TimeDerivative variable="both" value="x / MS"/>
      <OnStart>
        <StateAssignment variable="early" value="double + 3"/>
        <StateAssignment variable="x" value="0.25"/>
      </OnStart>
      <OnCondition test="double .gt. top">
        <DerivedVariable name="stray" dimension="none" value="x"/>
        <StateAssignment variable="x" value="0"/>
        <StateAssignment variable="resets" value="resets + 1"/>
      </OnCondition>
      <!-- The time is a sum of steps, so it equals the first and misses the second. -->
      <OnCondition test="(t .eq. 0.2 * MS) .or. (t .eq. 0.7 * MS)"><StateAssignment variable="tick" value="tick + 1"/></OnCondition>
    </Dynamics>
  </ComponentType>
  <leader id="model" top="1.5"><follower id="a"/><follower id="b"/></leader>

  <Simulation id="sim" length="2ms" step="0.1ms" target="model">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="x"/>
      <OutputColumn id="c1" quantity="double"/>
      <OutputColumn id="c2" quantity="early"/>
      <OutputColumn id="c3" quantity="total"/>
      <OutputColumn id="c4" quantity="resets"/>
      <OutputColumn id="c5" quantity="both"/>
      <OutputColumn id="c6" quantity="tick"/>
      <OutputColumn id="c7" quantity="a/y"/>
      <OutputColumn id="c8" quantity="b/start"/>
    </OutputFile>
  </Simulation>
</Lems>
