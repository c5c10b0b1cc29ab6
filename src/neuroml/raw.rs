//! Generated from `ext/NeuroML_v2.3.1.xsd` by `cargo run --bin schema`. Do not edit.

use crate::source::view::*;

view! { AdExIaFCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @capital_c = "C" [required]
    @g_l = "gL" [required]
    @el = "EL" [required]
    @reset = "reset" [required]
    @vt = "VT" [required]
    @thresh = "thresh" [required]
    @del_t = "delT" [required]
    @tauw = "tauw" [required]
    @refract = "refract" [required]
    @a = "a" [required]
    @b = "b" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { AlphaCondSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @tau_syn = "tau_syn" [required]
    @e_rev = "e_rev" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { AlphaCurrSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @tau_syn = "tau_syn" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { AlphaCurrentSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @tau = "tau" [required]
    @ibase = "ibase" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { AlphaSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase = "gbase" [required]
    @erev = "erev" [required]
    @tau = "tau" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Annotation
}

view! { Base
    @id = "id" [required]
}

view! { BaseCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseCellMembPotCap
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @capital_c = "C" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseConductanceBasedSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase = "gbase" [required]
    @erev = "erev" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseConductanceBasedSynapseTwo
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase1 = "gbase1" [required]
    @gbase2 = "gbase2" [required]
    @erev = "erev" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseConnection
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
}

view! { BaseConnectionNewFormat
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
}

view! { BaseConnectionOldFormat
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell_id = "preCellId" [required]
    @pre_segment_id = "preSegmentId" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell_id = "postCellId" [required]
    @post_segment_id = "postSegmentId" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
}

view! { BaseCurrentBasedSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseNonNegativeIntegerId
    @id = "id" [required]
}

view! { BaseProjection
    @id = "id" [required]
    @presynaptic_population = "presynapticPopulation" [required]
    @postsynaptic_population = "postsynapticPopulation" [required]
}

view! { BasePyNnCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BasePyNnIaFCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BasePyNnIaFCondCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    @e_rev_e = "e_rev_E" [required]
    @e_rev_i = "e_rev_I" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BasePynnSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @tau_syn = "tau_syn" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseVoltageDepSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { BaseWithoutId
}

view! { BiophysicalProperties
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /membrane_properties = "membraneProperties" [one MembraneProperties]
    /intracellular_properties = "intracellularProperties" [one IntracellularProperties]
    /extracellular_properties = "extracellularProperties" [one ExtracellularProperties]
}

view! { BiophysicalProperties2CaPools
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /membrane_properties2_ca_pools = "membraneProperties2CaPools" [one MembraneProperties2CaPools]
    /intracellular_properties2_ca_pools = "intracellularProperties2CaPools" [one IntracellularProperties2CaPools]
    /extracellular_properties = "extracellularProperties" [one ExtracellularProperties]
}

view! { BlockMechanism
    @type_ = "type" [required]
    @species = "species" [required]
    @block_concentration = "blockConcentration" [required]
    @scaling_conc = "scalingConc" [required]
    @scaling_volt = "scalingVolt" [required]
}

view! { BlockingPlasticSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase = "gbase" [required]
    @erev = "erev" [required]
    @tau_decay = "tauDecay" [required]
    @tau_rise = "tauRise" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /plasticity_mechanism = "plasticityMechanism" [one PlasticityMechanism]
    /block_mechanism = "blockMechanism" [one BlockMechanism]
}

view! { Case
    @condition = "condition" [optional]
    @value = "value" [required]
}

view! { Cell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @morphology_id = "morphology" [optional]
    @biophysical_properties_id = "biophysicalProperties" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /morphology = "morphology" [one Morphology]
    /biophysical_properties = "biophysicalProperties" [one BiophysicalProperties]
}

view! { Cell2CaPools
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @morphology_id = "morphology" [optional]
    @biophysical_properties_id = "biophysicalProperties" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /morphology = "morphology" [one Morphology]
    /biophysical_properties = "biophysicalProperties" [one BiophysicalProperties]
    /biophysical_properties2_ca_pools = "biophysicalProperties2CaPools" [one BiophysicalProperties2CaPools]
}

view! { CellSet
    @id = "id" [required]
    @select = "select" [required]
}

view! { ChannelDensity
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @cond_density = "condDensity" [optional]
    @erev = "erev" [required]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelDensityGHK
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @permeability = "permeability" [required]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
}

view! { ChannelDensityGHK2
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @cond_density = "condDensity" [optional]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
}

view! { ChannelDensityNernst
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @cond_density = "condDensity" [optional]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelDensityNernstCa2
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @cond_density = "condDensity" [optional]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelDensityNonUniform
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @erev = "erev" [required]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelDensityNonUniformGHK
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelDensityNonUniformNernst
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelDensityVShift
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @cond_density = "condDensity" [optional]
    @erev = "erev" [required]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
    @v_shift = "vShift" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ChannelPopulation
    @id = "id" [required]
    @ion_channel = "ionChannel" [required]
    @number = "number" [required]
    @erev = "erev" [required]
    @segment_group = "segmentGroup" [default "all"]
    @segment = "segment" [optional]
    @ion = "ion" [required]
    /variable_parameter = "variableParameter" [many VariableParameter]
}

view! { ClosedState
    @id = "id" [required]
}

view! { ComponentType
    @name = "name" [required]
    @extends = "extends" [optional]
    @description = "description" [optional]
    /property = "Property" [many LemsProperty]
    /parameter = "Parameter" [many Parameter]
    /derived_parameter = "DerivedParameter" [many DerivedParameter]
    /constant = "Constant" [many Constant]
    /exposure = "Exposure" [many Exposure]
    /requirement = "Requirement" [many Requirement]
    /instance_requirement = "InstanceRequirement" [many InstanceRequirement]
    /dynamics = "Dynamics" [many Dynamics]
}

view! { CompoundInput
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /pulse_generator = "pulseGenerator" [many PulseGenerator]
    /sine_generator = "sineGenerator" [many SineGenerator]
    /ramp_generator = "rampGenerator" [many RampGenerator]
}

view! { CompoundInputDL
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /pulse_generator_dl = "pulseGeneratorDL" [many PulseGeneratorDL]
    /sine_generator_dl = "sineGeneratorDL" [many SineGeneratorDL]
    /ramp_generator_dl = "rampGeneratorDL" [many RampGeneratorDL]
}

view! { ConcentrationModelD
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @ion = "ion" [required]
    @resting_conc = "restingConc" [required]
    @decay_constant = "decayConstant" [required]
    @shell_thickness = "shellThickness" [required]
    @type_ = "type" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ConditionalDerivedVariable
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
    @exposure = "exposure" [optional]
    /case = "Case" [many Case]
}

view! { Connection
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell_id = "preCellId" [required]
    @pre_segment_id = "preSegmentId" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell_id = "postCellId" [required]
    @post_segment_id = "postSegmentId" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
}

view! { ConnectionWD
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell_id = "preCellId" [required]
    @pre_segment_id = "preSegmentId" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell_id = "postCellId" [required]
    @post_segment_id = "postSegmentId" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @weight = "weight" [required]
    @delay = "delay" [required]
}

view! { Constant
    @name = "name" [required]
    @dimension = "dimension" [required]
    @value = "value" [required]
    @description = "description" [optional]
}

view! { ContinuousConnection
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @pre_component = "preComponent" [required]
    @post_component = "postComponent" [required]
}

view! { ContinuousConnectionInstance
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @pre_component = "preComponent" [required]
    @post_component = "postComponent" [required]
}

view! { ContinuousConnectionInstanceW
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @pre_component = "preComponent" [required]
    @post_component = "postComponent" [required]
    @weight = "weight" [required]
}

view! { ContinuousProjection
    @id = "id" [required]
    @presynaptic_population = "presynapticPopulation" [required]
    @postsynaptic_population = "postsynapticPopulation" [required]
    /continuous_connection = "continuousConnection" [many ContinuousConnection]
    /continuous_connection_instance = "continuousConnectionInstance" [many ContinuousConnectionInstance]
    /continuous_connection_instance_w = "continuousConnectionInstanceW" [many ContinuousConnectionInstanceW]
}

view! { DecayingPoolConcentrationModel
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @ion = "ion" [required]
    @resting_conc = "restingConc" [required]
    @decay_constant = "decayConstant" [required]
    @shell_thickness = "shellThickness" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { DerivedParameter
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
    @value = "value" [required]
}

view! { DerivedVariable
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
    @exposure = "exposure" [optional]
    @value = "value" [optional]
    @select = "select" [optional]
}

view! { DistalDetails
    @normalization_end = "normalizationEnd" [required]
}

view! { DoubleSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @synapse1 = "synapse1" [required]
    @synapse2 = "synapse2" [required]
    @synapse1_path = "synapse1Path" [required]
    @synapse2_path = "synapse2Path" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Dynamics
    /state_variable = "StateVariable" [many StateVariable]
    /derived_variable = "DerivedVariable" [many DerivedVariable]
    /conditional_derived_variable = "ConditionalDerivedVariable" [many ConditionalDerivedVariable]
    /time_derivative = "TimeDerivative" [many TimeDerivative]
    /on_start = "OnStart" [one OnStart]
    /on_event = "OnEvent" [many OnEvent]
    /on_condition = "OnCondition" [many OnCondition]
    /regime = "Regime" [many Regime]
}

view! { EifCondAlphaIsfaIsta
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    @e_rev_e = "e_rev_E" [required]
    @e_rev_i = "e_rev_I" [required]
    @a = "a" [required]
    @b = "b" [required]
    @delta_t = "delta_T" [required]
    @tau_w = "tau_w" [required]
    @v_spike = "v_spike" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { EifCondExpIsfaIsta
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    @e_rev_e = "e_rev_E" [required]
    @e_rev_i = "e_rev_I" [required]
    @a = "a" [required]
    @b = "b" [required]
    @delta_t = "delta_T" [required]
    @tau_w = "tau_w" [required]
    @v_spike = "v_spike" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ElectricalConnection
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @synapse = "synapse" [required]
}

view! { ElectricalConnectionInstance
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @synapse = "synapse" [required]
}

view! { ElectricalConnectionInstanceW
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    @pre_cell = "preCell" [required]
    @pre_segment = "preSegment" [default "0"]
    @pre_fraction_along = "preFractionAlong" [default "0.5"]
    @post_cell = "postCell" [required]
    @post_segment = "postSegment" [default "0"]
    @post_fraction_along = "postFractionAlong" [default "0.5"]
    @synapse = "synapse" [required]
    @weight = "weight" [required]
}

view! { ElectricalProjection
    @id = "id" [required]
    @presynaptic_population = "presynapticPopulation" [required]
    @postsynaptic_population = "postsynapticPopulation" [required]
    /electrical_connection = "electricalConnection" [many ElectricalConnection]
    /electrical_connection_instance = "electricalConnectionInstance" [many ElectricalConnectionInstance]
    /electrical_connection_instance_w = "electricalConnectionInstanceW" [many ElectricalConnectionInstanceW]
}

view! { EventOut
    @port = "port" [required]
}

view! { ExpCondSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @tau_syn = "tau_syn" [required]
    @e_rev = "e_rev" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ExpCurrSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @tau_syn = "tau_syn" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ExpOneSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase = "gbase" [required]
    @erev = "erev" [required]
    @tau_decay = "tauDecay" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ExpThreeSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase1 = "gbase1" [required]
    @gbase2 = "gbase2" [required]
    @erev = "erev" [required]
    @tau_decay1 = "tauDecay1" [required]
    @tau_decay2 = "tauDecay2" [required]
    @tau_rise = "tauRise" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ExpTwoSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @gbase = "gbase" [required]
    @erev = "erev" [required]
    @tau_decay = "tauDecay" [required]
    @tau_rise = "tauRise" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ExplicitInput
    @target = "target" [required]
    @input = "input" [required]
    @destination = "destination" [optional]
}

view! { Exposure
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
}

view! { ExtracellularProperties
    @id = "id" [required]
    /species = "species" [many Species]
}

view! { ExtracellularPropertiesLocal
    @id = "id" [required]
    /species = "species" [many Species]
}

view! { FitzHughNagumo1969Cell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @a = "a" [required]
    @b = "b" [required]
    @capital_i = "I" [required]
    @phi = "phi" [required]
    @v0 = "V0" [required]
    @w0 = "W0" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { FitzHughNagumoCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @capital_i = "I" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { FixedFactorConcentrationModel
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @ion = "ion" [required]
    @resting_conc = "restingConc" [required]
    @decay_constant = "decayConstant" [required]
    @rho = "rho" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { ForwardTransition
    @id = "id" [required]
    @from = "from" [required]
    @to = "to" [required]
}

view! { GapJunction
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @conductance = "conductance" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { GateFractional
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /sub_gate = "subGate" [many GateFractionalSubgate]
}

view! { GateFractionalSubgate
    @id = "id" [required]
    @fractional_conductance = "fractionalConductance" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /steady_state = "steadyState" [one HHVariable]
    /time_course = "timeCourse" [one HHTime]
}

view! { GateHHInstantaneous
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /steady_state = "steadyState" [one HHVariable]
}

view! { GateHHRates
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /forward_rate = "forwardRate" [one HHRate]
    /reverse_rate = "reverseRate" [one HHRate]
}

view! { GateHHRatesInf
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /forward_rate = "forwardRate" [one HHRate]
    /reverse_rate = "reverseRate" [one HHRate]
    /steady_state = "steadyState" [one HHVariable]
}

view! { GateHHRatesTau
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /forward_rate = "forwardRate" [one HHRate]
    /reverse_rate = "reverseRate" [one HHRate]
    /time_course = "timeCourse" [one HHTime]
}

view! { GateHHRatesTauInf
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /forward_rate = "forwardRate" [one HHRate]
    /reverse_rate = "reverseRate" [one HHRate]
    /time_course = "timeCourse" [one HHTime]
    /steady_state = "steadyState" [one HHVariable]
}

view! { GateHHTauInf
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /time_course = "timeCourse" [one HHTime]
    /steady_state = "steadyState" [one HHVariable]
}

view! { GateHHUndetermined
    @id = "id" [required]
    @instances = "instances" [required]
    @type_ = "type" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /forward_rate = "forwardRate" [one HHRate]
    /reverse_rate = "reverseRate" [one HHRate]
    /time_course = "timeCourse" [one HHTime]
    /steady_state = "steadyState" [one HHVariable]
    /sub_gate = "subGate" [many GateFractionalSubgate]
}

view! { GateKS
    @id = "id" [required]
    @instances = "instances" [required]
    /notes = "notes" [one Opaque]
    /q10_settings = "q10Settings" [one Q10Settings]
    /closed_state = "closedState" [many ClosedState]
    /open_state = "openState" [many OpenState]
    /forward_transition = "forwardTransition" [many ForwardTransition]
    /reverse_transition = "reverseTransition" [many ReverseTransition]
    /tau_inf_transition = "tauInfTransition" [many TauInfTransition]
}

view! { GradedSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @conductance = "conductance" [required]
    @delta = "delta" [required]
    @vth = "Vth" [required]
    @k = "k" [required]
    @erev = "erev" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { GridLayout
    @x_size = "xSize" [optional]
    @y_size = "ySize" [optional]
    @z_size = "zSize" [optional]
}

view! { HHRate
    @type_ = "type" [required]
    @rate = "rate" [optional]
    @midpoint = "midpoint" [optional]
    @scale = "scale" [optional]
}

view! { HHTime
    @type_ = "type" [required]
    @rate = "rate" [optional]
    @midpoint = "midpoint" [optional]
    @scale = "scale" [optional]
    @tau = "tau" [optional]
}

view! { HHVariable
    @type_ = "type" [required]
    @rate = "rate" [optional]
    @midpoint = "midpoint" [optional]
    @scale = "scale" [optional]
}

view! { HhCondExp
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @v_offset = "v_offset" [required]
    @e_rev_e = "e_rev_E" [required]
    @e_rev_i = "e_rev_I" [required]
    @e_rev_k = "e_rev_K" [required]
    @e_rev_na = "e_rev_Na" [required]
    @e_rev_leak = "e_rev_leak" [required]
    @g_leak = "g_leak" [required]
    @gbar_k = "gbar_K" [required]
    @gbar_na = "gbar_Na" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { HindmarshRose1984Cell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @capital_c = "C" [required]
    @a = "a" [required]
    @b = "b" [required]
    @c = "c" [required]
    @d = "d" [required]
    @s = "s" [required]
    @x1 = "x1" [required]
    @r = "r" [required]
    @x0 = "x0" [required]
    @y0 = "y0" [required]
    @z0 = "z0" [required]
    @v_scaling = "v_scaling" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IafCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @leak_reversal = "leakReversal" [required]
    @thresh = "thresh" [required]
    @reset = "reset" [required]
    @capital_c = "C" [required]
    @leak_conductance = "leakConductance" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IafRefCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @leak_reversal = "leakReversal" [required]
    @thresh = "thresh" [required]
    @reset = "reset" [required]
    @capital_c = "C" [required]
    @leak_conductance = "leakConductance" [required]
    @refract = "refract" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IafTauCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @leak_reversal = "leakReversal" [required]
    @thresh = "thresh" [required]
    @reset = "reset" [required]
    @tau = "tau" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IafTauRefCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @leak_reversal = "leakReversal" [required]
    @thresh = "thresh" [required]
    @reset = "reset" [required]
    @tau = "tau" [required]
    @refract = "refract" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IfCondAlpha
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    @e_rev_e = "e_rev_E" [required]
    @e_rev_i = "e_rev_I" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IfCondExp
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    @e_rev_e = "e_rev_E" [required]
    @e_rev_i = "e_rev_I" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IfCurrAlpha
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IfCurrExp
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @cm = "cm" [required]
    @i_offset = "i_offset" [required]
    @tau_syn_e = "tau_syn_E" [required]
    @tau_syn_i = "tau_syn_I" [required]
    @v_init = "v_init" [required]
    @tau_m = "tau_m" [required]
    @tau_refrac = "tau_refrac" [required]
    @v_reset = "v_reset" [required]
    @v_rest = "v_rest" [required]
    @v_thresh = "v_thresh" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Include
    @segment_group = "segmentGroup" [required]
}

view! { IncludeType
    @href = "href" [required]
}

view! { InhomogeneousParameter
    @id = "id" [required]
    @variable = "variable" [required]
    @metric = "metric" [required]
    /proximal = "proximal" [one ProximalDetails]
    /distal = "distal" [one DistalDetails]
}

view! { InhomogeneousValue
    @inhomogeneous_parameter = "inhomogeneousParameter" [required]
    @value = "value" [required]
}

view! { InitMembPotential
    @value = "value" [required]
    @segment_group = "segmentGroup" [default "all"]
}

view! { Input
    @id = "id" [required]
    @target = "target" [required]
    @destination = "destination" [required]
    @segment_id = "segmentId" [optional]
    @fraction_along = "fractionAlong" [optional]
}

view! { InputList
    @id = "id" [required]
    @population = "population" [required]
    @component = "component" [required]
    /input = "input" [many Input]
    /input_w = "inputW" [many InputW]
}

view! { InputW
    @id = "id" [required]
    @target = "target" [required]
    @destination = "destination" [required]
    @segment_id = "segmentId" [optional]
    @fraction_along = "fractionAlong" [optional]
    @weight = "weight" [required]
}

view! { Instance
    @id = "id" [optional]
    @i = "i" [optional]
    @j = "j" [optional]
    @k = "k" [optional]
    /location = "location" [one Location]
}

view! { InstanceRequirement
    @name = "name" [required]
    @type_ = "type" [required]
}

view! { IntracellularProperties
    /species = "species" [many Species]
    /resistivity = "resistivity" [many Resistivity]
}

view! { IntracellularProperties2CaPools
    /species = "species" [many Species]
    /resistivity = "resistivity" [many Resistivity]
}

view! { IonChannel
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @species = "species" [optional]
    @type_ = "type" [optional]
    @conductance = "conductance" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /q10_conductance_scaling = "q10ConductanceScaling" [many Q10ConductanceScaling]
    /gate = "gate" [many GateHHUndetermined]
    /gate_h_hrates = "gateHHrates" [many GateHHRates]
    /gate_h_hrates_tau = "gateHHratesTau" [many GateHHRatesTau]
    /gate_h_htau_inf = "gateHHtauInf" [many GateHHTauInf]
    /gate_h_hrates_inf = "gateHHratesInf" [many GateHHRatesInf]
    /gate_h_hrates_tau_inf = "gateHHratesTauInf" [many GateHHRatesTauInf]
    /gate_hh_instantaneous = "gateHHInstantaneous" [many GateHHInstantaneous]
    /gate_fractional = "gateFractional" [many GateFractional]
}

view! { IonChannelHH
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @species = "species" [optional]
    @type_ = "type" [optional]
    @conductance = "conductance" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /q10_conductance_scaling = "q10ConductanceScaling" [many Q10ConductanceScaling]
    /gate = "gate" [many GateHHUndetermined]
    /gate_h_hrates = "gateHHrates" [many GateHHRates]
    /gate_h_hrates_tau = "gateHHratesTau" [many GateHHRatesTau]
    /gate_h_htau_inf = "gateHHtauInf" [many GateHHTauInf]
    /gate_h_hrates_inf = "gateHHratesInf" [many GateHHRatesInf]
    /gate_h_hrates_tau_inf = "gateHHratesTauInf" [many GateHHRatesTauInf]
    /gate_hh_instantaneous = "gateHHInstantaneous" [many GateHHInstantaneous]
    /gate_fractional = "gateFractional" [many GateFractional]
}

view! { IonChannelKS
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @species = "species" [optional]
    @conductance = "conductance" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /gate_ks = "gateKS" [many GateKS]
}

view! { IonChannelScalable
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /q10_conductance_scaling = "q10ConductanceScaling" [many Q10ConductanceScaling]
}

view! { IonChannelVShift
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @species = "species" [optional]
    @type_ = "type" [optional]
    @conductance = "conductance" [optional]
    @v_shift = "vShift" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /q10_conductance_scaling = "q10ConductanceScaling" [many Q10ConductanceScaling]
    /gate = "gate" [many GateHHUndetermined]
    /gate_h_hrates = "gateHHrates" [many GateHHRates]
    /gate_h_hrates_tau = "gateHHratesTau" [many GateHHRatesTau]
    /gate_h_htau_inf = "gateHHtauInf" [many GateHHTauInf]
    /gate_h_hrates_inf = "gateHHratesInf" [many GateHHRatesInf]
    /gate_h_hrates_tau_inf = "gateHHratesTauInf" [many GateHHRatesTauInf]
    /gate_hh_instantaneous = "gateHHInstantaneous" [many GateHHInstantaneous]
    /gate_fractional = "gateFractional" [many GateFractional]
}

view! { Izhikevich2007Cell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @capital_c = "C" [required]
    @v0 = "v0" [required]
    @k = "k" [required]
    @vr = "vr" [required]
    @vt = "vt" [required]
    @vpeak = "vpeak" [required]
    @a = "a" [required]
    @b = "b" [required]
    @c = "c" [required]
    @d = "d" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { IzhikevichCell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @v0 = "v0" [required]
    @thresh = "thresh" [required]
    @a = "a" [required]
    @b = "b" [required]
    @c = "c" [required]
    @d = "d" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Layout
    @space = "space" [optional]
    /random = "random" [one RandomLayout]
    /grid = "grid" [one GridLayout]
    /unstructured = "unstructured" [one UnstructuredLayout]
}

view! { LemsProperty
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
    @default_value = "defaultValue" [optional]
}

view! { LinearGradedSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @conductance = "conductance" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Location
    @x = "x" [required]
    @y = "y" [required]
    @z = "z" [required]
}

view! { Member
    @segment = "segment" [required]
}

view! { MembraneProperties
    /channel_population = "channelPopulation" [many ChannelPopulation]
    /channel_density = "channelDensity" [many ChannelDensity]
    /channel_density_v_shift = "channelDensityVShift" [many ChannelDensityVShift]
    /channel_density_nernst = "channelDensityNernst" [many ChannelDensityNernst]
    /channel_density_ghk = "channelDensityGHK" [many ChannelDensityGHK]
    /channel_density_ghk2 = "channelDensityGHK2" [many ChannelDensityGHK2]
    /channel_density_non_uniform = "channelDensityNonUniform" [many ChannelDensityNonUniform]
    /channel_density_non_uniform_nernst = "channelDensityNonUniformNernst" [many ChannelDensityNonUniformNernst]
    /channel_density_non_uniform_ghk = "channelDensityNonUniformGHK" [many ChannelDensityNonUniformGHK]
    /spike_thresh = "spikeThresh" [many SpikeThresh]
    /specific_capacitance = "specificCapacitance" [many SpecificCapacitance]
    /init_memb_potential = "initMembPotential" [many InitMembPotential]
}

view! { MembraneProperties2CaPools
    /channel_population = "channelPopulation" [many ChannelPopulation]
    /channel_density = "channelDensity" [many ChannelDensity]
    /channel_density_v_shift = "channelDensityVShift" [many ChannelDensityVShift]
    /channel_density_nernst = "channelDensityNernst" [many ChannelDensityNernst]
    /channel_density_ghk = "channelDensityGHK" [many ChannelDensityGHK]
    /channel_density_ghk2 = "channelDensityGHK2" [many ChannelDensityGHK2]
    /channel_density_non_uniform = "channelDensityNonUniform" [many ChannelDensityNonUniform]
    /channel_density_non_uniform_nernst = "channelDensityNonUniformNernst" [many ChannelDensityNonUniformNernst]
    /channel_density_non_uniform_ghk = "channelDensityNonUniformGHK" [many ChannelDensityNonUniformGHK]
    /spike_thresh = "spikeThresh" [many SpikeThresh]
    /specific_capacitance = "specificCapacitance" [many SpecificCapacitance]
    /init_memb_potential = "initMembPotential" [many InitMembPotential]
    /channel_density_nernst_ca2 = "channelDensityNernstCa2" [many ChannelDensityNernstCa2]
}

view! { Morphology
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /segment = "segment" [many Segment]
    /segment_group = "segmentGroup" [many SegmentGroup]
}

view! { NamedDimensionalType
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
}

view! { NamedDimensionalVariable
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
    @exposure = "exposure" [optional]
}

view! { Network
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @type_ = "type" [optional]
    @temperature = "temperature" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /space = "space" [many Space]
    /region = "region" [many Region]
    /extracellular_properties = "extracellularProperties" [many ExtracellularPropertiesLocal]
    /population = "population" [many Population]
    /cell_set = "cellSet" [many CellSet]
    /synaptic_connection = "synapticConnection" [many SynapticConnection]
    /projection = "projection" [many Projection]
    /electrical_projection = "electricalProjection" [many ElectricalProjection]
    /continuous_projection = "continuousProjection" [many ContinuousProjection]
    /explicit_input = "explicitInput" [many ExplicitInput]
    /input_list = "inputList" [many InputList]
}

view! { NeuroMLDocument
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /include = "include" [many IncludeType]
    /extracellular_properties = "extracellularProperties" [many ExtracellularProperties]
    /intracellular_properties = "intracellularProperties" [many IntracellularProperties]
    /morphology = "morphology" [many Morphology]
    /ion_channel = "ionChannel" [many IonChannel]
    /ion_channel_hh = "ionChannelHH" [many IonChannelHH]
    /ion_channel_v_shift = "ionChannelVShift" [many IonChannelVShift]
    /ion_channel_ks = "ionChannelKS" [many IonChannelKS]
    /decaying_pool_concentration_model = "decayingPoolConcentrationModel" [many DecayingPoolConcentrationModel]
    /fixed_factor_concentration_model = "fixedFactorConcentrationModel" [many FixedFactorConcentrationModel]
    /alpha_current_synapse = "alphaCurrentSynapse" [many AlphaCurrentSynapse]
    /alpha_synapse = "alphaSynapse" [many AlphaSynapse]
    /exp_one_synapse = "expOneSynapse" [many ExpOneSynapse]
    /exp_two_synapse = "expTwoSynapse" [many ExpTwoSynapse]
    /exp_three_synapse = "expThreeSynapse" [many ExpThreeSynapse]
    /blocking_plastic_synapse = "blockingPlasticSynapse" [many BlockingPlasticSynapse]
    /double_synapse = "doubleSynapse" [many DoubleSynapse]
    /gap_junction = "gapJunction" [many GapJunction]
    /silent_synapse = "silentSynapse" [many SilentSynapse]
    /linear_graded_synapse = "linearGradedSynapse" [many LinearGradedSynapse]
    /graded_synapse = "gradedSynapse" [many GradedSynapse]
    /biophysical_properties = "biophysicalProperties" [many BiophysicalProperties]
    /cell = "cell" [many Cell]
    /cell2_ca_pools = "cell2CaPools" [many Cell2CaPools]
    /base_cell = "baseCell" [many BaseCell]
    /iaf_tau_cell = "iafTauCell" [many IafTauCell]
    /iaf_tau_ref_cell = "iafTauRefCell" [many IafTauRefCell]
    /iaf_cell = "iafCell" [many IafCell]
    /iaf_ref_cell = "iafRefCell" [many IafRefCell]
    /izhikevich_cell = "izhikevichCell" [many IzhikevichCell]
    /izhikevich2007_cell = "izhikevich2007Cell" [many Izhikevich2007Cell]
    /ad_ex_ia_f_cell = "adExIaFCell" [many AdExIaFCell]
    /fitz_hugh_nagumo_cell = "fitzHughNagumoCell" [many FitzHughNagumoCell]
    /fitz_hugh_nagumo1969_cell = "fitzHughNagumo1969Cell" [many FitzHughNagumo1969Cell]
    /pinsky_rinzel_ca3_cell = "pinskyRinzelCA3Cell" [many PinskyRinzelCA3Cell]
    /hindmarsh_rose1984_cell = "hindmarshRose1984Cell" [many HindmarshRose1984Cell]
    /pulse_generator = "pulseGenerator" [many PulseGenerator]
    /pulse_generator_dl = "pulseGeneratorDL" [many PulseGeneratorDL]
    /sine_generator = "sineGenerator" [many SineGenerator]
    /sine_generator_dl = "sineGeneratorDL" [many SineGeneratorDL]
    /ramp_generator = "rampGenerator" [many RampGenerator]
    /ramp_generator_dl = "rampGeneratorDL" [many RampGeneratorDL]
    /compound_input = "compoundInput" [many CompoundInput]
    /compound_input_dl = "compoundInputDL" [many CompoundInputDL]
    /voltage_clamp = "voltageClamp" [many VoltageClamp]
    /voltage_clamp_triple = "voltageClampTriple" [many VoltageClampTriple]
    /spike_array = "spikeArray" [many SpikeArray]
    /timed_synaptic_input = "timedSynapticInput" [many TimedSynapticInput]
    /spike_generator = "spikeGenerator" [many SpikeGenerator]
    /spike_generator_random = "spikeGeneratorRandom" [many SpikeGeneratorRandom]
    /spike_generator_poisson = "spikeGeneratorPoisson" [many SpikeGeneratorPoisson]
    /spike_generator_ref_poisson = "spikeGeneratorRefPoisson" [many SpikeGeneratorRefPoisson]
    /poisson_firing_synapse = "poissonFiringSynapse" [many PoissonFiringSynapse]
    /transient_poisson_firing_synapse = "transientPoissonFiringSynapse" [many TransientPoissonFiringSynapse]
    /if_curr_alpha = "IF_curr_alpha" [many IfCurrAlpha]
    /if_curr_exp = "IF_curr_exp" [many IfCurrExp]
    /if_cond_alpha = "IF_cond_alpha" [many IfCondAlpha]
    /if_cond_exp = "IF_cond_exp" [many IfCondExp]
    /eif_cond_exp_isfa_ista = "EIF_cond_exp_isfa_ista" [many EifCondExpIsfaIsta]
    /eif_cond_alpha_isfa_ista = "EIF_cond_alpha_isfa_ista" [many EifCondAlphaIsfaIsta]
    /hh_cond_exp = "HH_cond_exp" [many HhCondExp]
    /exp_cond_synapse = "expCondSynapse" [many ExpCondSynapse]
    /alpha_cond_synapse = "alphaCondSynapse" [many AlphaCondSynapse]
    /exp_curr_synapse = "expCurrSynapse" [many ExpCurrSynapse]
    /alpha_curr_synapse = "alphaCurrSynapse" [many AlphaCurrSynapse]
    /spike_source_poisson = "SpikeSourcePoisson" [many SpikeSourcePoisson]
    /network = "network" [many Network]
    /component_type = "ComponentType" [many ComponentType]
}

view! { OnCondition
    @test = "test" [required]
    /state_assignment = "StateAssignment" [many StateAssignment]
    /event_out = "EventOut" [many EventOut]
    /transition = "Transition" [one Transition]
}

view! { OnEntry
    /state_assignment = "StateAssignment" [many StateAssignment]
}

view! { OnEvent
    @port = "port" [required]
    /state_assignment = "StateAssignment" [many StateAssignment]
    /event_out = "EventOut" [many EventOut]
}

view! { OnStart
    /state_assignment = "StateAssignment" [many StateAssignment]
}

view! { OpenState
    @id = "id" [required]
}

view! { Parameter
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
}

view! { Path
    /from = "from" [one SegmentEndPoint]
    /to = "to" [one SegmentEndPoint]
}

view! { PinskyRinzelCA3Cell
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    @i_soma = "iSoma" [required]
    @i_dend = "iDend" [required]
    @gc = "gc" [required]
    @g_ls = "gLs" [required]
    @g_ld = "gLd" [required]
    @g_na = "gNa" [required]
    @g_kdr = "gKdr" [required]
    @g_ca = "gCa" [required]
    @g_kahp = "gKahp" [required]
    @g_kc = "gKC" [required]
    @g_nmda = "gNmda" [required]
    @g_ampa = "gAmpa" [required]
    @e_na = "eNa" [required]
    @e_ca = "eCa" [required]
    @e_k = "eK" [required]
    @e_l = "eL" [required]
    @qd0 = "qd0" [required]
    @pp = "pp" [required]
    @alphac = "alphac" [required]
    @betac = "betac" [required]
    @cm = "cm" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { PlasticityMechanism
    @type_ = "type" [required]
    @init_release_prob = "initReleaseProb" [required]
    @tau_rec = "tauRec" [required]
    @tau_fac = "tauFac" [optional]
}

view! { Point3DWithDiam
    @x = "x" [required]
    @y = "y" [required]
    @z = "z" [required]
    @diameter = "diameter" [required]
}

view! { PoissonFiringSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @average_rate = "averageRate" [required]
    @synapse = "synapse" [required]
    @spike_target = "spikeTarget" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Population
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @component = "component" [required]
    @size = "size" [optional]
    @type_ = "type" [optional]
    @extracellular_properties = "extracellularProperties" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /layout = "layout" [one Layout]
    /instance = "instance" [many Instance]
}

view! { Projection
    @id = "id" [required]
    @presynaptic_population = "presynapticPopulation" [required]
    @postsynaptic_population = "postsynapticPopulation" [required]
    @synapse = "synapse" [required]
    /connection = "connection" [many Connection]
    /connection_wd = "connectionWD" [many ConnectionWD]
}

view! { Property
    @tag = "tag" [required]
    @value = "value" [required]
}

view! { ProximalDetails
    @translation_start = "translationStart" [required]
}

view! { PulseGenerator
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @amplitude = "amplitude" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { PulseGeneratorDL
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @amplitude = "amplitude" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Q10ConductanceScaling
    @q10_factor = "q10Factor" [required]
    @experimental_temp = "experimentalTemp" [required]
}

view! { Q10Settings
    @type_ = "type" [required]
    @fixed_q10 = "fixedQ10" [optional]
    @q10_factor = "q10Factor" [optional]
    @experimental_temp = "experimentalTemp" [optional]
}

view! { RampGenerator
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @start_amplitude = "startAmplitude" [required]
    @finish_amplitude = "finishAmplitude" [required]
    @baseline_amplitude = "baselineAmplitude" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { RampGeneratorDL
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @start_amplitude = "startAmplitude" [required]
    @finish_amplitude = "finishAmplitude" [required]
    @baseline_amplitude = "baselineAmplitude" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { RandomLayout
    @number = "number" [optional]
    @region = "region" [optional]
}

view! { ReactionScheme
    @id = "id" [required]
    @source = "source" [required]
    @type_ = "type" [required]
}

view! { Regime
    @name = "name" [required]
    @initial = "initial" [optional]
    /time_derivative = "TimeDerivative" [many TimeDerivative]
    /on_entry = "OnEntry" [one OnEntry]
    /on_condition = "OnCondition" [many OnCondition]
}

view! { Region
    @id = "id" [required]
    @space = "space" [optional]
}

view! { Requirement
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
}

view! { Resistivity
    @value = "value" [required]
    @segment_group = "segmentGroup" [default "all"]
}

view! { ReverseTransition
    @id = "id" [required]
    @from = "from" [required]
    @to = "to" [required]
}

view! { Segment
    @id = "id" [required]
    @name = "name" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /parent = "parent" [one SegmentParent]
    /proximal = "proximal" [one Point3DWithDiam]
    /distal = "distal" [one Point3DWithDiam]
}

view! { SegmentEndPoint
    @segment = "segment" [required]
}

view! { SegmentGroup
    @id = "id" [required]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /member = "member" [many Member]
    /include = "include" [many Include]
    /path = "path" [many Path]
    /sub_tree = "subTree" [many SubTree]
    /inhomogeneous_parameter = "inhomogeneousParameter" [many InhomogeneousParameter]
}

view! { SegmentParent
    @segment = "segment" [required]
    @fraction_along = "fractionAlong" [default "1"]
}

view! { SilentSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @neuro_lex_id = "neuroLexId" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SineGenerator
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @phase = "phase" [required]
    @duration = "duration" [required]
    @amplitude = "amplitude" [required]
    @period = "period" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SineGeneratorDL
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @phase = "phase" [required]
    @duration = "duration" [required]
    @amplitude = "amplitude" [required]
    @period = "period" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Space
    @id = "id" [required]
    @based_on = "basedOn" [optional]
    /structure = "structure" [one SpaceStructure]
}

view! { SpaceStructure
    @x_spacing = "xSpacing" [optional]
    @y_spacing = "ySpacing" [optional]
    @z_spacing = "zSpacing" [optional]
    @x_start = "xStart" [default "0"]
    @y_start = "yStart" [default "0"]
    @z_start = "zStart" [default "0"]
}

view! { Species
    @id = "id" [required]
    @concentration_model = "concentrationModel" [required]
    @ion = "ion" [optional]
    @initial_concentration = "initialConcentration" [required]
    @initial_ext_concentration = "initialExtConcentration" [required]
    @segment_group = "segmentGroup" [default "all"]
}

view! { SpecificCapacitance
    @value = "value" [required]
    @segment_group = "segmentGroup" [default "all"]
}

view! { Spike
    @id = "id" [required]
    @time = "time" [required]
}

view! { SpikeArray
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /spike = "spike" [many Spike]
}

view! { SpikeGenerator
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @period = "period" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SpikeGeneratorPoisson
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @average_rate = "averageRate" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SpikeGeneratorRandom
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @max_isi = "maxISI" [required]
    @min_isi = "minISI" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SpikeGeneratorRefPoisson
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @average_rate = "averageRate" [required]
    @minimum_isi = "minimumISI" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SpikeSourcePoisson
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @start = "start" [required]
    @duration = "duration" [required]
    @rate = "rate" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { SpikeThresh
    @value = "value" [required]
    @segment_group = "segmentGroup" [default "all"]
}

view! { Standalone
    @id = "id" [required]
    @metaid = "metaid" [optional]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { StateAssignment
    @variable = "variable" [required]
    @value = "value" [required]
}

view! { StateVariable
    @name = "name" [required]
    @dimension = "dimension" [required]
    @description = "description" [optional]
    @exposure = "exposure" [optional]
}

view! { SubTree
    /from = "from" [one SegmentEndPoint]
    /to = "to" [one SegmentEndPoint]
}

view! { SynapticConnection
    @neuro_lex_id = "neuroLexId" [optional]
    @from = "from" [required]
    @to = "to" [required]
    @synapse = "synapse" [required]
    @destination = "destination" [optional]
}

view! { TauInfTransition
    @id = "id" [required]
    @from = "from" [required]
    @to = "to" [required]
    /steady_state = "steadyState" [one HHVariable]
    /time_course = "timeCourse" [one HHTime]
}

view! { TimeDerivative
    @variable = "variable" [required]
    @value = "value" [required]
}

view! { TimedSynapticInput
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @synapse = "synapse" [required]
    @spike_target = "spikeTarget" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
    /spike = "spike" [many Spike]
}

view! { TransientPoissonFiringSynapse
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @average_rate = "averageRate" [required]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @synapse = "synapse" [required]
    @spike_target = "spikeTarget" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { Transition
    @regime = "regime" [required]
}

view! { UnstructuredLayout
    @number = "number" [optional]
}

view! { VariableParameter
    @parameter = "parameter" [required]
    @segment_group = "segmentGroup" [required]
    /inhomogeneous_value = "inhomogeneousValue" [one InhomogeneousValue]
}

view! { VoltageClamp
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @target_voltage = "targetVoltage" [required]
    @simple_series_resistance = "simpleSeriesResistance" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}

view! { VoltageClampTriple
    @id = "id" [required]
    @metaid = "metaid" [optional]
    @active = "active" [required]
    @delay = "delay" [required]
    @duration = "duration" [required]
    @conditioning_voltage = "conditioningVoltage" [required]
    @testing_voltage = "testingVoltage" [required]
    @return_voltage = "returnVoltage" [required]
    @simple_series_resistance = "simpleSeriesResistance" [required]
    /notes = "notes" [one Opaque]
    /property = "property" [many Property]
    /annotation = "annotation" [one Annotation]
}
