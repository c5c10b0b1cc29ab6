<Lems>
  <!-- A cell that adds up several variables of its synapses, and a synapse with two ports. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ComponentType name="twoPorts" extends="baseSynapse">
    <Parameter name="quantum" dimension="current"/>
    <EventPort name="undo" direction="in"/>
    <Exposure name="v" dimension="voltage"/>
    <Constant name="MV" dimension="voltage" value="1mV"/>
    <Dynamics>
      <StateVariable name="n" dimension="none"/>
      <DerivedVariable name="i" dimension="current" exposure="i" value="n * quantum"/>
      <DerivedVariable name="v" dimension="voltage" exposure="v" value="n * n * MV"/>
      <OnEvent port="in"><StateAssignment variable="n" value="n + 2"/></OnEvent>
      <OnEvent port="undo"><StateAssignment variable="n" value="n - 5"/></OnEvent>
    </Dynamics>
  </ComponentType>
  <twoPorts id="syn" quantum="0.1nA"/>
  <ComponentType name="collector" extends="baseCellMembPotCap">
    <Parameter name="late" dimension="time"/>
    <Attachments name="synapses" type="twoPorts"/>
    <Exposure name="offset" dimension="voltage"/>
    <Dynamics>
      <StateVariable name="v" dimension="voltage" exposure="v"/>
      <DerivedVariable name="iSyn" dimension="current" exposure="iSyn" select="synapses[*]/i" reduce="add"/>
      <DerivedVariable name="iMemb" dimension="current" exposure="iMemb" value="iSyn"/>
      <DerivedVariable name="total" dimension="voltage" select="synapses[*]/v" reduce="add"/>
      <StateVariable name="offset" dimension="voltage" exposure="offset"/>
      <DerivedVariable name="absent" dimension="conductance" select="synapses[*]/absent" reduce="add"/>
      <!-- Late, since an event with no delay comes later on Arbor. -->
      <OnCondition test="t .gt. late">
        <StateAssignment variable="v" value="(iSyn - absent * v) * late / C"/>
        <StateAssignment variable="offset" value="total"/>
      </OnCondition>
    </Dynamics>
  </ComponentType>
  <collector id="cell" C="100pF" late="1.9ms"/>
  <spikeArray id="once"><spike id="0" time="0.6ms"/></spikeArray>
  <network id="net">
    <population id="source" component="once" size="1"/>
    <population id="pop" component="cell" size="2"/>
    <synapticConnectionWD from="source[0]" to="pop[0]" synapse="syn" destination="synapses" targetPort="in" weight="1" delay="0.9ms"/>
    <synapticConnection from="source[0]" to="pop[1]" synapse="syn" destination="synapses" targetPort="in"/>
  </network>

  <Simulation id="sim" length="3ms" step="0.25ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop[0]/v"/>
      <OutputColumn id="c1" quantity="pop[1]/v"/>
      <OutputColumn id="c2" quantity="pop[0]/offset"/>
      <OutputColumn id="c3" quantity="pop[1]/offset"/>
    </OutputFile>
  </Simulation>
</Lems>
