<Lems>
  <Target component="hh"/>

  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>
  <Include file="nml-hh-cell.nml"/>

  <Simulation id="hh" length="150ms" step="0.01ms" target="hhnet">
    <OutputFile id="traces" fileName="results/hh.dat">
      <OutputColumn id="v" quantity="hhpop[0]/v"/>
      <OutputColumn id="m" quantity="hhpop[0]/biophysics/membraneProperties/sodium/NaConductance/m/q"/>
      <OutputColumn id="h" quantity="hhpop[0]/biophysics/membraneProperties/sodium/NaConductance/h/q"/>
      <OutputColumn id="n" quantity="hhpop[0]/biophysics/membraneProperties/potassium/KConductance/n/q"/>
    </OutputFile>
    <EventOutputFile id="spikes" fileName="results/hh.spikes" format="TIME_ID">
      <EventSelection id="0" select="hhpop[0]" eventPort="spike"/>
    </EventOutputFile>
  </Simulation>
</Lems>
