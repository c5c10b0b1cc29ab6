<Lems>
  <Target component="waves"/>

  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>
  <Include file="nml-ei-network.nml"/>

  <Simulation id="waves" length="500ms" step="0.025ms" target="ei" seed="1">
    <OutputFile id="traces" fileName="results/ei.dat">
      <OutputColumn id="exc" quantity="exc[0]/v"/>
      <OutputColumn id="inh" quantity="inh[0]/v"/>
      <OutputColumn id="gaba" quantity="exc[0]/synapses:gaba:0/g"/>
    </OutputFile>
    <EventOutputFile id="spikes" fileName="results/ei.spikes" format="TIME_ID">
      <EventSelection id="0" select="exc[0]" eventPort="spike"/>
      <EventSelection id="1" select="exc[1]" eventPort="spike"/>
      <EventSelection id="2" select="exc[2]" eventPort="spike"/>
      <EventSelection id="3" select="exc[3]" eventPort="spike"/>
      <EventSelection id="4" select="exc[4]" eventPort="spike"/>
      <EventSelection id="5" select="exc[5]" eventPort="spike"/>
      <EventSelection id="6" select="exc[6]" eventPort="spike"/>
      <EventSelection id="7" select="exc[7]" eventPort="spike"/>
      <EventSelection id="8" select="exc[8]" eventPort="spike"/>
      <EventSelection id="9" select="exc[9]" eventPort="spike"/>
      <EventSelection id="10" select="exc[10]" eventPort="spike"/>
      <EventSelection id="11" select="exc[11]" eventPort="spike"/>
      <EventSelection id="12" select="exc[12]" eventPort="spike"/>
      <EventSelection id="13" select="exc[13]" eventPort="spike"/>
      <EventSelection id="14" select="exc[14]" eventPort="spike"/>
      <EventSelection id="15" select="exc[15]" eventPort="spike"/>
      <EventSelection id="16" select="inh[0]" eventPort="spike"/>
      <EventSelection id="17" select="inh[1]" eventPort="spike"/>
      <EventSelection id="18" select="inh[2]" eventPort="spike"/>
      <EventSelection id="19" select="inh[3]" eventPort="spike"/>
    </EventOutputFile>
  </Simulation>
</Lems>
