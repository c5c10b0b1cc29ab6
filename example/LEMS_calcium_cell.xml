<Lems>
  <Target component="calcium"/>

  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>
  <Include file="nml-calcium-cell.nml"/>

  <Simulation id="calcium" length="300ms" step="0.01ms" target="calcium_net">
    <OutputFile id="traces" fileName="results/calcium.dat">
      <OutputColumn id="soma" quantity="cells/0/forked/0/v"/>
      <OutputColumn id="left" quantity="cells/0/forked/2/v"/>
      <OutputColumn id="soma_calcium" quantity="cells/0/forked/0/caConc"/>
      <OutputColumn id="trunk_calcium" quantity="cells/0/forked/1/caConc"/>
    </OutputFile>
    <EventOutputFile id="spikes" fileName="results/calcium.spikes" format="TIME_ID">
      <EventSelection id="0" select="cells[0]" eventPort="spike"/>
    </EventOutputFile>
  </Simulation>
</Lems>
