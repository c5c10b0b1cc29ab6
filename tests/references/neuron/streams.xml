<Lems>
  <!-- Random sources and a firing synapse, with the default seed. -->
  <Target component="sim"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>

  <ionChannelHH id="pas" conductance="10pS"/>
  <cell id="ball">
    <morphology id="shape">
      <segment id="0" name="s0"><proximal x="0" y="0" z="0" diameter="12"/><distal x="15" y="0" z="0" diameter="12"/></segment>
    </morphology>
    <biophysicalProperties id="bio">
      <membraneProperties>
        <channelDensity id="leak" ionChannel="pas" condDensity="5S_per_m2" erev="-60mV" ion="non_specific"/>
        <spikeThresh value="-20mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
      </membraneProperties>
      <intracellularProperties><resistivity value="200ohm_cm"/></intracellularProperties>
    </biophysicalProperties>
  </cell>
  <expOneSynapse id="syn" gbase="0.5nS" erev="0mV" tauDecay="2ms"/>
  <spikeGeneratorPoisson id="poisson" averageRate="200Hz"/>
  <spikeGeneratorRandom id="uniform" minISI="2ms" maxISI="7ms"/>
  <poissonFiringSynapse id="firing" averageRate="200Hz" synapse="syn" spikeTarget="./syn"/>
  <network id="net">
    <population id="pop" component="ball" type="populationList" size="5">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
      <instance id="1"><location x="0" y="0" z="0"/></instance>
      <instance id="2"><location x="0" y="0" z="0"/></instance>
      <instance id="3"><location x="0" y="0" z="0"/></instance>
      <instance id="4"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="a" component="poisson" type="populationList" size="2">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
      <instance id="1"><location x="0" y="0" z="0"/></instance>
    </population>
    <population id="b" component="uniform" type="populationList" size="1">
      <instance id="0"><location x="0" y="0" z="0"/></instance>
    </population>
    <projection id="p" presynapticPopulation="a" postsynapticPopulation="pop" synapse="syn">
      <connectionWD id="0" preCellId="../a/0/poisson" postCellId="../pop/0/ball" weight="1" delay="1ms"/>
      <connectionWD id="1" preCellId="../a/1/poisson" postCellId="../pop/1/ball" weight="1" delay="1ms"/>
    </projection>
    <projection id="q" presynapticPopulation="b" postsynapticPopulation="pop" synapse="syn">
      <connectionWD id="0" preCellId="../b/0/uniform" postCellId="../pop/2/ball" weight="1" delay="1ms"/>
    </projection>
    <inputList id="in" population="pop" component="firing">
      <input id="0" target="../pop/3/ball" destination="synapses"/>
      <input id="1" target="../pop/4/ball" destination="synapses"/>
    </inputList>
  </network>

  <Simulation id="sim" length="20ms" step="0.25ms" target="net">
    <OutputFile id="out" fileName="out.dat">
      <OutputColumn id="c0" quantity="pop/0/ball/v"/>
      <OutputColumn id="c1" quantity="pop/1/ball/v"/>
      <OutputColumn id="c2" quantity="pop/2/ball/v"/>
      <OutputColumn id="c3" quantity="pop/3/ball/v"/>
      <OutputColumn id="c4" quantity="pop/4/ball/v"/>
    </OutputFile>
  </Simulation>
</Lems>
