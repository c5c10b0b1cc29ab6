<Lems>
  <!-- Inside a regime, derivatives act in turn, and exposures are a step late. -->
  <Target component="sim"/>
  <Include file="NeuroMLCoreDimensions.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="counter">
    <EventPort name="in" direction="in"/>
    <Exposure name="heard" dimension="none"/>
    <Dynamics>
      <StateVariable name="heard" dimension="none" exposure="heard"/>
      <OnEvent port="in"><StateAssignment variable="heard" value="heard + 1"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <counter id="listener"/>
  <ComponentType name="latch">
    <Exposure name="seen" dimension="none"/>
    <Dynamics>
      <StateVariable name="seen" dimension="none" exposure="seen"/>
      <StateVariable name="level" dimension="none"/>
      <OnStart><StateAssignment variable="seen" value="level"/><StateAssignment variable="level" value="1"/></OnStart>
      <Regime name="only" initial="true"><OnEntry><StateAssignment variable="level" value="2"/></OnEntry></Regime>
    </Dynamics>
  </ComponentType>
  <ComponentType name="swing">
    <Child name="single" type="latch"/>
    <Children name="several" type="latch"/>
    <ComponentReference name="partner" type="counter"/>
    <Path name="to"/>
    <EventPort name="turned" direction="out"/>
    <Constant name="MS" dimension="time" value="1ms"/>
    <Exposure name="p" dimension="none"/>
    <Exposure name="q" dimension="none"/>
    <Exposure name="entries" dimension="none"/>
    <Dynamics>
      <StateVariable name="p" dimension="none" exposure="p"/>
      <StateVariable name="q" dimension="none" exposure="q"/>
      <StateVariable name="entries" dimension="none" exposure="entries"/>
      <OnStart><StateAssignment variable="p" value="1"/></OnStart>
      <Regime name="free" initial="true">
        <DerivedVariable name="pull" dimension="none" value="-3 * p"/>
        <TimeDerivative variable="p" value="q / MS"/>
        <TimeDerivative variable="q" value="(pull - p) / MS"/>
        <OnCondition test="p .lt. -0.5"><Transition regime="held"/></OnCondition>
      </Regime>
      <Regime name="held">
        <OnEntry>
          <StateAssignment variable="entries" value="entries + 1"/>
          <StateAssignment variable="q" value="0"/>
          <EventOut port="turned"/>
        </OnEntry>
        <TimeDerivative variable="p" value="2 / MS"/>
        <OnCondition test="p .gt. 0.5"><Transition regime="free"/></OnCondition>
      </Regime>
    </Dynamics>
    <Structure>
      <ChildInstance component="partner"/>
      <With instance="this" as="a"/>
      <With instance="to" as="b"/>
      <EventConnection from="a" to="b"/>
    </Structure>
  </ComponentType>
  <swing id="model" partner="listener" to="./listener"><single type="latch"/><latch id="listed"/></swing>

  <Simulation id="sim" length="8ms" step="0.25ms" target="model">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="p"/>
      <OutputColumn id="c1" quantity="q"/>
      <OutputColumn id="c2" quantity="entries"/>
      <OutputColumn id="c3" quantity="listener/heard"/>
      <OutputColumn id="c4" quantity="single/seen"/>
      <OutputColumn id="c5" quantity="listed/seen"/>
    </OutputFile>
  </Simulation>
</Lems>
