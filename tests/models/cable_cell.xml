<!-- Every core channel, gate, density and pool. Each density has the id of its channel. -->
<ionChannelHH id="hh" conductance="10pS" species="k">
  <q10ConductanceScaling q10Factor="2" experimentalTemp="10degC"/>
  <gateHHrates id="a" instances="1">
    <q10Settings type="q10Fixed" fixedQ10="2"/>
    <forwardRate type="HHExpLinearRate" rate="1per_ms" midpoint="-55mV" scale="10mV"/>
    <reverseRate type="HHExpRate" rate="1per_ms" midpoint="-65mV" scale="-80mV"/>
  </gateHHrates>
  <gateHHtauInf id="b" instances="1">
    <q10Settings type="q10ExpTemp" q10Factor="3" experimentalTemp="10degC"/>
    <timeCourse type="fixedTimeCourse" tau="2ms"/>
    <steadyState type="HHExpVariable" rate="0.5" midpoint="0mV" scale="100mV"/>
  </gateHHtauInf>
  <gateHHInstantaneous id="c" instances="1"><steadyState type="HHExpLinearVariable" rate="0.1" midpoint="-65mV" scale="20mV"/></gateHHInstantaneous>
  <gateHHratesTau id="d" instances="1">
    <forwardRate type="HHSigmoidRate" rate="1per_ms" midpoint="-55mV" scale="10mV"/>
    <reverseRate type="HHExpRate" rate="1per_ms" midpoint="-65mV" scale="-80mV"/>
    <timeCourse type="fixedTimeCourse" tau="2ms"/>
  </gateHHratesTau>
  <gateHHratesInf id="e" instances="1">
    <forwardRate type="HHSigmoidRate" rate="1per_ms" midpoint="-55mV" scale="10mV"/>
    <reverseRate type="HHExpRate" rate="1per_ms" midpoint="-65mV" scale="-80mV"/>
    <steadyState type="HHSigmoidVariable" rate="1" midpoint="-60mV" scale="10mV"/>
  </gateHHratesInf>
  <gateHHratesTauInf id="f" instances="1">
    <forwardRate type="HHSigmoidRate" rate="1per_ms" midpoint="-55mV" scale="10mV"/>
    <reverseRate type="HHExpRate" rate="1per_ms" midpoint="-65mV" scale="-80mV"/>
    <timeCourse type="fixedTimeCourse" tau="2ms"/>
    <steadyState type="HHSigmoidVariable" rate="1" midpoint="-60mV" scale="10mV"/>
  </gateHHratesTauInf>
  <gateFractional id="g" instances="1">
    <subGate id="part" fractionalConductance="1">
      <timeCourse type="fixedTimeCourse" tau="2ms"/>
      <steadyState type="HHSigmoidVariable" rate="1" midpoint="-60mV" scale="10mV"/>
    </subGate>
  </gateFractional>
</ionChannelHH>
<ionChannelKS id="ks" conductance="10pS" species="k">
  <gateKS id="n" instances="1">
    <closedState id="c1"/><closedState id="c2"/><closedState id="c3"/><openState id="o"/>
    <forwardTransition id="t1" from="c1" to="c2"><rate type="HHExpRate" rate="1per_ms" midpoint="-65mV" scale="20mV"/></forwardTransition>
    <reverseTransition id="t2" from="c1" to="c2"><rate type="HHExpRate" rate="1per_ms" midpoint="-65mV" scale="-20mV"/></reverseTransition>
    <vHalfTransition id="t3" from="c2" to="c3" vHalf="-50mV" z="1.5" gamma="0.75" tau="3ms" tauMin="0.3ms"/>
    <tauInfTransition id="t4" from="c3" to="o">
      <timeCourse type="fixedTimeCourse" tau="2ms"/>
      <steadyState type="HHSigmoidVariable" rate="1" midpoint="-60mV" scale="10mV"/>
    </tauInfTransition>
  </gateKS>
</ionChannelKS>
<ionChannelVShift id="shifted" conductance="10pS" vShift="5mV"/>
<ionChannel id="graded" conductance="10pS"/>
<ionChannelPassive id="counted" conductance="10pS"/>
<ionChannelPassive id="countedNernst" conductance="10pS" species="ca"/>
<ionChannelPassive id="nernst" conductance="10pS" species="ca"/>
<ionChannelPassive id="nernst2" conductance="10pS" species="ca2"/>
<ionChannelPassive id="ghk" conductance="10pS" species="ca"/>
<ionChannelPassive id="ghk2" conductance="10pS" species="ca"/>
<ionChannelPassive id="gradedNernst" conductance="10pS" species="ca"/>
<ionChannelPassive id="gradedGhk" conductance="10pS" species="ca"/>
<decayingPoolConcentrationModel id="shell" ion="ca" restingConc="1e-4mM" decayConstant="10ms" shellThickness="0.1um"/>
<fixedFactorConcentrationModel id="factor" ion="ca2" restingConc="1e-4mM" decayConstant="10ms" rho="1mol_per_m_per_A_per_s"/>
<fixedFactorConcentrationModelTraub id="traub" species="ca" restingConc="1e-4mM" beta="0.1per_ms" phi="1e9mol_per_m_per_A_per_s"/>
<concentrationModel id="constant" ion="k"/>

<morphology id="shape">
  <notes>Shared by both cells.</notes>
  <annotation/>
  <segment id="0"><proximal x="0" y="0" z="0" diameter="10"/><distal x="10" y="0" z="0" diameter="10"/></segment>
  <segment id="1"><parent segment="0"/><distal x="50" y="0" z="0" diameter="2"/></segment>
  <segmentGroup id="soma"><member segment="0"/></segmentGroup>
  <segmentGroup id="whole">
    <include segmentGroup="soma"/>
    <path><from segment="0"/><to segment="1"/></path>
    <subTree><from segment="1"/></subTree>
    <!-- These two have the types "proximalDetails" and "distalDetails". -->
    <inhomogeneousParameter id="x" variable="p" metric="Path Length from root"><proximal translationStart="0"/><distal normalizationEnd="1"/></inhomogeneousParameter>
  </segmentGroup>
</morphology>

<cell id="cell" morphology="shape">
  <biophysicalProperties id="bio">
    <membraneProperties>
      <channelDensity id="hh" ionChannel="hh" condDensity="10S_per_m2" erev="-77mV" ion="k"/>
      <channelDensity id="ks" ionChannel="ks" condDensity="1S_per_m2" erev="-77mV" ion="k"/>
      <channelDensityVShift id="shifted" ionChannel="shifted" condDensity="1S_per_m2" erev="-60mV" vShift="5mV" ion="non_specific"/>
      <channelDensityNernst id="nernst" ionChannel="nernst" condDensity="0.01S_per_m2" ion="ca"/>
      <channelDensityGHK id="ghk" ionChannel="ghk" permeability="1e-9m_per_s" ion="ca"/>
      <channelDensityGHK2 id="ghk2" ionChannel="ghk2" condDensity="0.01S_per_m2" ion="ca"/>
      <channelPopulation id="counted" ionChannel="counted" number="10" erev="-60mV" ion="non_specific"/>
      <channelPopulationNernst id="countedNernst" ionChannel="countedNernst" number="1" ion="ca"/>
      <channelDensityNonUniform id="graded" ionChannel="graded" erev="-60mV" ion="non_specific">
        <variableParameter parameter="condDensity" segmentGroup="whole"><inhomogeneousValue inhomogeneousParameter="x" value="p"/></variableParameter>
      </channelDensityNonUniform>
      <channelDensityNonUniformNernst id="gradedNernst" ionChannel="gradedNernst" ion="ca">
        <variableParameter parameter="condDensity" segmentGroup="whole"><inhomogeneousValue inhomogeneousParameter="x" value="p/100"/></variableParameter>
      </channelDensityNonUniformNernst>
      <channelDensityNonUniformGHK id="gradedGhk" ionChannel="gradedGhk" ion="ca">
        <variableParameter parameter="permeability" segmentGroup="whole"><inhomogeneousValue inhomogeneousParameter="x" value="1e-9*p"/></variableParameter>
      </channelDensityNonUniformGHK>
      <spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
    </membraneProperties>
    <intracellularProperties>
      <species id="ca" ion="ca" concentrationModel="traub" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>
      <species id="ca_soma" ion="ca" concentrationModel="shell" initialConcentration="1e-4mM" initialExtConcentration="2mM" segmentGroup="soma"/>
      <species id="k" ion="k" concentrationModel="constant" initialConcentration="140mM" initialExtConcentration="4mM"/>
      <resistivity value="100ohm_cm"/>
    </intracellularProperties>
  </biophysicalProperties>
</cell>

<cell2CaPools id="two" morphology="shape">
  <biophysicalProperties2CaPools id="bio">
    <membraneProperties2CaPools>
      <channelDensityNernstCa2 id="nernst2" ionChannel="nernst2" condDensity="0.1S_per_m2" ion="ca2"/>
      <spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
    </membraneProperties2CaPools>
    <intracellularProperties2CaPools>
      <species id="ca2" ion="ca2" concentrationModel="factor" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>
    </intracellularProperties2CaPools>
  </biophysicalProperties2CaPools>
</cell2CaPools>

<network id="net" type="networkWithTemperature" temperature="20degC">
  <population id="pop" component="cell" size="1"/>
  <population id="pools" component="two" size="1"/>
</network>
