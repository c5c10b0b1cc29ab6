<Lems>
  <!-- The number of rows, and what jLEMS reads past in a simulation. -->
  <Target component="sim" reportFile="report.txt" timesFile="times.dat"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <iafTauCell id="cell" leakReversal="-40mV" thresh="-50mV" reset="-70mV" tau="0.2ms"/>
  <network id="net"><population id="pop" component="cell" size="1"/></network>

  <Simulation id="sim" length="1.01ms" step="0.066666ms" target="net" method="rk4">
    <Meta for="elsewhere" method="cvode"/>
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop[0]/v/"/>
    </OutputFile>
  </Simulation>
</Lems>
