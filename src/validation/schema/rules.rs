//! Generated from `ext/NeuroML_v2.3.1.xsd` by `cargo run --bin schema`. Do not edit.

use super::definitions::*;

pub const NAMESPACE: &str = "http://www.neuroml.org/schema/neuroml2";
pub const ROOT_TAG: &str = "neuroml";
pub static ROOT_TYPE: &ComplexType = &NEURO_ML_DOCUMENT;

pub static XS_ANY_URI: SimpleType = simple("xs:anyURI", Primitive::Uri, Restriction::None);
pub static XS_DOUBLE: SimpleType = simple("xs:double", Primitive::Double, Restriction::None);
pub static XS_FLOAT: SimpleType = simple("xs:float", Primitive::Float, Restriction::None);
pub static XS_NON_NEGATIVE_INTEGER: SimpleType = simple("xs:nonNegativeInteger", Primitive::NonNegativeInteger, Restriction::None);
pub static XS_STRING: SimpleType = simple("xs:string", Primitive::String, Restriction::None);
pub static NML_ID: SimpleType = simple("NmlId", Primitive::String, pattern(r"[a-zA-Z_][a-zA-Z0-9_]*"));
pub static NML2_QUANTITY: SimpleType = simple("Nml2Quantity", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*([_a-zA-Z0-9])*"));
pub static NML2_QUANTITY_NONE: SimpleType = simple("Nml2Quantity_none", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?"));
pub static NML2_QUANTITY_VOLTAGE: SimpleType = simple("Nml2Quantity_voltage", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(V|mV)"));
pub static NML2_QUANTITY_LENGTH: SimpleType = simple("Nml2Quantity_length", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(m|cm|um)"));
pub static NML2_QUANTITY_RESISTANCE: SimpleType = simple("Nml2Quantity_resistance", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(ohm|kohm|Mohm)"));
pub static NML2_QUANTITY_RESISTIVITY: SimpleType = simple("Nml2Quantity_resistivity", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(ohm_cm|kohm_cm|ohm_m)"));
pub static NML2_QUANTITY_CONDUCTANCE: SimpleType = simple("Nml2Quantity_conductance", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(S|mS|uS|nS|pS)"));
pub static NML2_QUANTITY_CONDUCTANCE_DENSITY: SimpleType = simple("Nml2Quantity_conductanceDensity", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(S_per_m2|mS_per_cm2|S_per_cm2)"));
pub static NML2_QUANTITY_PERMEABILITY: SimpleType = simple("Nml2Quantity_permeability", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(m_per_s|um_per_ms|cm_per_s|cm_per_ms)"));
pub static NML2_QUANTITY_TIME: SimpleType = simple("Nml2Quantity_time", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(s|ms)"));
pub static NML2_QUANTITY_PERTIME: SimpleType = simple("Nml2Quantity_pertime", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(per_s|per_ms|Hz)"));
pub static NML2_QUANTITY_CAPACITANCE: SimpleType = simple("Nml2Quantity_capacitance", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(F|uF|nF|pF)"));
pub static NML2_QUANTITY_SPECIFIC_CAPACITANCE: SimpleType = simple("Nml2Quantity_specificCapacitance", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(F_per_m2|uF_per_cm2)"));
pub static NML2_QUANTITY_CONCENTRATION: SimpleType = simple("Nml2Quantity_concentration", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(mol_per_m3|mol_per_cm3|M|mM)"));
pub static NML2_QUANTITY_CURRENT: SimpleType = simple("Nml2Quantity_current", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(A|uA|nA|pA)"));
pub static NML2_QUANTITY_CURRENT_DENSITY: SimpleType = simple("Nml2Quantity_currentDensity", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(A_per_m2|uA_per_cm2|mA_per_cm2)"));
pub static NML2_QUANTITY_TEMPERATURE: SimpleType = simple("Nml2Quantity_temperature", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(degC)"));
pub static NML2_QUANTITY_RHO_FACTOR: SimpleType = simple("Nml2Quantity_rhoFactor", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(mol_per_m_per_A_per_s|mol_per_cm_per_uA_per_ms)"));
pub static NML2_QUANTITY_CONDUCTANCE_PER_VOLTAGE: SimpleType = simple("Nml2Quantity_conductancePerVoltage", Primitive::String, pattern(r"-?([0-9]*(\.[0-9]+)?)([eE]-?[0-9]+)?[\s]*(S_per_V|nS_per_mV)"));
pub static META_ID: SimpleType = simple("MetaId", Primitive::String, pattern(r"[a-zA-Z0-9_]*"));
pub static NEURO_LEX_ID: SimpleType = simple("NeuroLexId", Primitive::String, pattern(r"[a-zA-Z0-9_:]*"));
pub static NML2_POPULATION_REFERENCE_PATH: SimpleType = simple("Nml2PopulationReferencePath", Primitive::String, pattern(r"(\.\./)?([a-zA-Z_][a-zA-Z0-9_]*)((\[[0-9]+\])|(/[0-9]+)+((/[a-zA-Z_][a-zA-Z0-9_]*)?)/?)"));
pub static NON_NEGATIVE_INTEGER: SimpleType = simple("NonNegativeInteger", Primitive::NonNegativeInteger, Restriction::None);
pub static POSITIVE_INTEGER: SimpleType = simple("PositiveInteger", Primitive::PositiveInteger, Restriction::None);
pub static DOUBLE_GREATER_THAN_ZERO: SimpleType = simple("DoubleGreaterThanZero", Primitive::Double, Restriction::Range(Bound::Excluded(0.0), Bound::Unbounded));
pub static ZERO_OR_ONE: SimpleType = simple("ZeroOrOne", Primitive::Double, Restriction::OneOf(&["0", "1"]));
pub static NOTES: SimpleType = simple("Notes", Primitive::String, Restriction::None);
pub static TRUE_OR_FALSE: SimpleType = simple("TrueOrFalse", Primitive::String, Restriction::OneOf(&["true", "false"]));
pub static ZERO_TO_ONE: SimpleType = simple("ZeroToOne", Primitive::Float, Restriction::Range(Bound::Included(0.0), Bound::Included(1.0)));
pub static CHANNEL_TYPES: SimpleType = simple("channelTypes", Primitive::String, Restriction::OneOf(&["ionChannelPassive", "ionChannelHH"]));
pub static GATE_TYPES: SimpleType = simple("gateTypes", Primitive::String, Restriction::OneOf(&["gateHHrates", "gateHHratesTau", "gateHHtauInf", "gateHHratesInf", "gateHHratesTauInf", "gateHHInstantaneous", "gateKS", "gateFractional"]));
pub static BLOCK_TYPES: SimpleType = simple("BlockTypes", Primitive::String, Restriction::OneOf(&["voltageConcDepBlockMechanism"]));
pub static PLASTICITY_TYPES: SimpleType = simple("PlasticityTypes", Primitive::String, Restriction::OneOf(&["tsodyksMarkramDepMechanism", "tsodyksMarkramDepFacMechanism"]));
pub static METRIC: SimpleType = simple("Metric", Primitive::String, Restriction::OneOf(&["Path Length from root"]));
pub static NETWORK_TYPES: SimpleType = simple("networkTypes", Primitive::String, Restriction::OneOf(&["network", "networkWithTemperature"]));
pub static ALLOWED_SPACES: SimpleType = simple("allowedSpaces", Primitive::String, Restriction::OneOf(&["Euclidean_1D", "Euclidean_2D", "Euclidean_3D", "Grid_1D", "Grid_2D", "Grid_3D"]));
pub static POPULATION_TYPES: SimpleType = simple("populationTypes", Primitive::String, Restriction::OneOf(&["population", "populationList"]));

pub static PROPERTY: ComplexType = complex("Property", Some(&BASE_WITHOUT_ID), &[
    required("tag", &XS_STRING),
    required("value", &XS_STRING),
], &[]);

pub static ANNOTATION: ComplexType = complex("Annotation", Some(&BASE_WITHOUT_ID), &[], &[
    once(Term::Sequence(&[
        any_number(Term::Anything),
    ])),
]);

pub static COMPONENT_TYPE: ComplexType = complex("ComponentType", None, &[
    required("name", &XS_STRING),
    optional("extends", &XS_STRING),
    optional("description", &XS_STRING),
], &[
    once(Term::Sequence(&[
        any_number(element("Property", &LEMS_PROPERTY)),
        any_number(element("Parameter", &PARAMETER)),
        any_number(element("DerivedParameter", &DERIVED_PARAMETER)),
        any_number(element("Constant", &CONSTANT)),
        any_number(element("Exposure", &EXPOSURE)),
        any_number(element("Requirement", &REQUIREMENT)),
        any_number(element("InstanceRequirement", &INSTANCE_REQUIREMENT)),
        any_number(element("Dynamics", &DYNAMICS)),
    ])),
]);

pub static CONSTANT: ComplexType = complex("Constant", Some(&BASE_WITHOUT_ID), &[
    required("name", &XS_STRING),
    required("dimension", &XS_STRING),
    required("value", &NML2_QUANTITY),
    optional("description", &XS_STRING),
], &[]);

pub static EXPOSURE: ComplexType = complex("Exposure", Some(&BASE_WITHOUT_ID), &[
    required("name", &XS_STRING),
    required("dimension", &XS_STRING),
    optional("description", &XS_STRING),
], &[]);

pub static NAMED_DIMENSIONAL_TYPE: ComplexType = complex("NamedDimensionalType", Some(&BASE_WITHOUT_ID), &[
    required("name", &XS_STRING),
    required("dimension", &XS_STRING),
    optional("description", &XS_STRING),
], &[]);

pub static NAMED_DIMENSIONAL_VARIABLE: ComplexType = complex("NamedDimensionalVariable", Some(&BASE_WITHOUT_ID), &[
    required("name", &XS_STRING),
    required("dimension", &XS_STRING),
    optional("description", &XS_STRING),
    optional("exposure", &XS_STRING),
], &[]);

pub static PARAMETER: ComplexType = complex("Parameter", Some(&NAMED_DIMENSIONAL_TYPE), &[], &[]);

pub static DERIVED_PARAMETER: ComplexType = complex("DerivedParameter", Some(&NAMED_DIMENSIONAL_TYPE), &[
    required("value", &XS_STRING),
], &[]);

pub static LEMS_PROPERTY: ComplexType = complex("LEMS_Property", Some(&NAMED_DIMENSIONAL_TYPE), &[
    optional("defaultValue", &XS_DOUBLE),
], &[]);

pub static REQUIREMENT: ComplexType = complex("Requirement", Some(&NAMED_DIMENSIONAL_TYPE), &[], &[]);

pub static INSTANCE_REQUIREMENT: ComplexType = complex("InstanceRequirement", None, &[
    required("name", &XS_STRING),
    required("type", &XS_STRING),
], &[]);

pub static DYNAMICS: ComplexType = complex("Dynamics", None, &[], &[
    once(Term::Sequence(&[
        any_number(element("StateVariable", &STATE_VARIABLE)),
        any_number(element("DerivedVariable", &DERIVED_VARIABLE)),
        any_number(element("ConditionalDerivedVariable", &CONDITIONAL_DERIVED_VARIABLE)),
        any_number(element("TimeDerivative", &TIME_DERIVATIVE)),
        at_most_once(element("OnStart", &ON_START)),
        any_number(element("OnEvent", &ON_EVENT)),
        any_number(element("OnCondition", &ON_CONDITION)),
        any_number(element("Regime", &REGIME)),
    ])),
]);

pub static DERIVED_VARIABLE: ComplexType = complex("DerivedVariable", Some(&NAMED_DIMENSIONAL_VARIABLE), &[
    optional("value", &XS_STRING),
    optional("select", &XS_STRING),
], &[]);

pub static STATE_VARIABLE: ComplexType = complex("StateVariable", Some(&NAMED_DIMENSIONAL_VARIABLE), &[], &[]);

pub static CONDITIONAL_DERIVED_VARIABLE: ComplexType = complex("ConditionalDerivedVariable", Some(&NAMED_DIMENSIONAL_VARIABLE), &[], &[
    once(Term::Sequence(&[
        at_least_once(element("Case", &CASE)),
    ])),
]);

pub static CASE: ComplexType = complex("Case", None, &[
    optional("condition", &XS_STRING),
    required("value", &XS_STRING),
], &[]);

pub static TIME_DERIVATIVE: ComplexType = complex("TimeDerivative", None, &[
    required("variable", &XS_STRING),
    required("value", &XS_STRING),
], &[]);

pub static ON_START: ComplexType = complex("OnStart", None, &[], &[
    once(Term::Sequence(&[
        at_least_once(element("StateAssignment", &STATE_ASSIGNMENT)),
    ])),
]);

pub static STATE_ASSIGNMENT: ComplexType = complex("StateAssignment", None, &[
    required("variable", &XS_STRING),
    required("value", &XS_STRING),
], &[]);

pub static ON_EVENT: ComplexType = complex("OnEvent", None, &[
    required("port", &XS_STRING),
], &[
    once(Term::Sequence(&[
        any_number(element("StateAssignment", &STATE_ASSIGNMENT)),
        any_number(element("EventOut", &EVENT_OUT)),
    ])),
]);

pub static EVENT_OUT: ComplexType = complex("EventOut", None, &[
    required("port", &XS_STRING),
], &[]);

pub static ON_CONDITION: ComplexType = complex("OnCondition", None, &[
    required("test", &XS_STRING),
], &[
    once(Term::Sequence(&[
        any_number(element("StateAssignment", &STATE_ASSIGNMENT)),
        any_number(element("EventOut", &EVENT_OUT)),
        at_most_once(element("Transition", &TRANSITION)),
    ])),
]);

pub static TRANSITION: ComplexType = complex("Transition", None, &[
    required("regime", &XS_STRING),
], &[]);

pub static REGIME: ComplexType = complex("Regime", None, &[
    required("name", &XS_STRING),
    optional("initial", &TRUE_OR_FALSE),
], &[
    once(Term::Sequence(&[
        any_number(element("TimeDerivative", &TIME_DERIVATIVE)),
        at_most_once(element("OnEntry", &ON_ENTRY)),
        any_number(element("OnCondition", &ON_CONDITION)),
    ])),
]);

pub static ON_ENTRY: ComplexType = complex("OnEntry", None, &[], &[
    once(Term::Sequence(&[
        at_least_once(element("StateAssignment", &STATE_ASSIGNMENT)),
    ])),
]);

pub static NEURO_ML_DOCUMENT: ComplexType = complex("NeuroMLDocument", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        any_number(element("include", &INCLUDE_TYPE)),
        any_number(element("extracellularProperties", &EXTRACELLULAR_PROPERTIES)),
        any_number(element("intracellularProperties", &INTRACELLULAR_PROPERTIES)),
        any_number(element("morphology", &MORPHOLOGY)),
        any_number(element("ionChannel", &ION_CHANNEL)),
        any_number(element("ionChannelHH", &ION_CHANNEL_HH)),
        any_number(element("ionChannelVShift", &ION_CHANNEL_V_SHIFT)),
        any_number(element("ionChannelKS", &ION_CHANNEL_KS)),
        once(Term::Sequence(&[
            any_number(element("decayingPoolConcentrationModel", &DECAYING_POOL_CONCENTRATION_MODEL)),
            any_number(element("fixedFactorConcentrationModel", &FIXED_FACTOR_CONCENTRATION_MODEL)),
        ])),
        once(Term::Sequence(&[
            any_number(element("alphaCurrentSynapse", &ALPHA_CURRENT_SYNAPSE)),
            any_number(element("alphaSynapse", &ALPHA_SYNAPSE)),
            any_number(element("expOneSynapse", &EXP_ONE_SYNAPSE)),
            any_number(element("expTwoSynapse", &EXP_TWO_SYNAPSE)),
            any_number(element("expThreeSynapse", &EXP_THREE_SYNAPSE)),
            any_number(element("blockingPlasticSynapse", &BLOCKING_PLASTIC_SYNAPSE)),
            any_number(element("doubleSynapse", &DOUBLE_SYNAPSE)),
            any_number(element("gapJunction", &GAP_JUNCTION)),
            any_number(element("silentSynapse", &SILENT_SYNAPSE)),
            any_number(element("linearGradedSynapse", &LINEAR_GRADED_SYNAPSE)),
            any_number(element("gradedSynapse", &GRADED_SYNAPSE)),
        ])),
        any_number(element("biophysicalProperties", &BIOPHYSICAL_PROPERTIES)),
        once(Term::Sequence(&[
            any_number(element("cell", &CELL)),
            any_number(element("cell2CaPools", &CELL2_CA_POOLS)),
            any_number(element("baseCell", &BASE_CELL)),
            any_number(element("iafTauCell", &IAF_TAU_CELL)),
            any_number(element("iafTauRefCell", &IAF_TAU_REF_CELL)),
            any_number(element("iafCell", &IAF_CELL)),
            any_number(element("iafRefCell", &IAF_REF_CELL)),
            any_number(element("izhikevichCell", &IZHIKEVICH_CELL)),
            any_number(element("izhikevich2007Cell", &IZHIKEVICH2007_CELL)),
            any_number(element("adExIaFCell", &AD_EX_IA_F_CELL)),
            any_number(element("fitzHughNagumoCell", &FITZ_HUGH_NAGUMO_CELL)),
            any_number(element("fitzHughNagumo1969Cell", &FITZ_HUGH_NAGUMO1969_CELL)),
            any_number(element("pinskyRinzelCA3Cell", &PINSKY_RINZEL_CA3_CELL)),
            any_number(element("hindmarshRose1984Cell", &HINDMARSH_ROSE1984_CELL)),
        ])),
        once(Term::Sequence(&[
            any_number(element("pulseGenerator", &PULSE_GENERATOR)),
            any_number(element("pulseGeneratorDL", &PULSE_GENERATOR_DL)),
            any_number(element("sineGenerator", &SINE_GENERATOR)),
            any_number(element("sineGeneratorDL", &SINE_GENERATOR_DL)),
            any_number(element("rampGenerator", &RAMP_GENERATOR)),
            any_number(element("rampGeneratorDL", &RAMP_GENERATOR_DL)),
            any_number(element("compoundInput", &COMPOUND_INPUT)),
            any_number(element("compoundInputDL", &COMPOUND_INPUT_DL)),
            any_number(element("voltageClamp", &VOLTAGE_CLAMP)),
            any_number(element("voltageClampTriple", &VOLTAGE_CLAMP_TRIPLE)),
            any_number(element("spikeArray", &SPIKE_ARRAY)),
            any_number(element("timedSynapticInput", &TIMED_SYNAPTIC_INPUT)),
            any_number(element("spikeGenerator", &SPIKE_GENERATOR)),
            any_number(element("spikeGeneratorRandom", &SPIKE_GENERATOR_RANDOM)),
            any_number(element("spikeGeneratorPoisson", &SPIKE_GENERATOR_POISSON)),
            any_number(element("spikeGeneratorRefPoisson", &SPIKE_GENERATOR_REF_POISSON)),
            any_number(element("poissonFiringSynapse", &POISSON_FIRING_SYNAPSE)),
            any_number(element("transientPoissonFiringSynapse", &TRANSIENT_POISSON_FIRING_SYNAPSE)),
        ])),
        once(Term::Sequence(&[
            any_number(element("IF_curr_alpha", &IF_CURR_ALPHA)),
            any_number(element("IF_curr_exp", &IF_CURR_EXP)),
            any_number(element("IF_cond_alpha", &IF_COND_ALPHA)),
            any_number(element("IF_cond_exp", &IF_COND_EXP)),
            any_number(element("EIF_cond_exp_isfa_ista", &EIF_COND_EXP_ISFA_ISTA)),
            any_number(element("EIF_cond_alpha_isfa_ista", &EIF_COND_ALPHA_ISFA_ISTA)),
            any_number(element("HH_cond_exp", &HH_COND_EXP)),
        ])),
        once(Term::Sequence(&[
            any_number(element("expCondSynapse", &EXP_COND_SYNAPSE)),
            any_number(element("alphaCondSynapse", &ALPHA_COND_SYNAPSE)),
            any_number(element("expCurrSynapse", &EXP_CURR_SYNAPSE)),
            any_number(element("alphaCurrSynapse", &ALPHA_CURR_SYNAPSE)),
        ])),
        once(Term::Sequence(&[
            any_number(element("SpikeSourcePoisson", &SPIKE_SOURCE_POISSON)),
        ])),
        any_number(element("network", &NETWORK)),
        any_number(element("ComponentType", &COMPONENT_TYPE)),
    ])),
]);

pub static INCLUDE_TYPE: ComplexType = complex("IncludeType", None, &[
    required("href", &XS_ANY_URI),
], &[]);

pub static ION_CHANNEL_SCALABLE: ComplexType = complex("IonChannelScalable", Some(&STANDALONE), &[
    optional("neuroLexId", &NEURO_LEX_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("q10ConductanceScaling", &Q10_CONDUCTANCE_SCALING)),
    ])),
]);

pub static ION_CHANNEL_KS: ComplexType = complex("IonChannelKS", Some(&STANDALONE), &[
    optional("species", &NML_ID),
    optional("conductance", &NML2_QUANTITY_CONDUCTANCE),
    optional("neuroLexId", &NEURO_LEX_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("gateKS", &GATE_KS)),
    ])),
]);

pub static ION_CHANNEL: ComplexType = complex("IonChannel", Some(&ION_CHANNEL_SCALABLE), &[
    optional("species", &NML_ID),
    optional("type", &CHANNEL_TYPES),
    optional("conductance", &NML2_QUANTITY_CONDUCTANCE),
], &[
    once(Term::Choice(&[
        any_number(element("gate", &GATE_HH_UNDETERMINED)),
        any_number(element("gateHHrates", &GATE_HH_RATES)),
        any_number(element("gateHHratesTau", &GATE_HH_RATES_TAU)),
        any_number(element("gateHHtauInf", &GATE_HH_TAU_INF)),
        any_number(element("gateHHratesInf", &GATE_HH_RATES_INF)),
        any_number(element("gateHHratesTauInf", &GATE_HH_RATES_TAU_INF)),
        any_number(element("gateHHInstantaneous", &GATE_HH_INSTANTANEOUS)),
        any_number(element("gateFractional", &GATE_FRACTIONAL)),
    ])),
]);

pub static ION_CHANNEL_HH: ComplexType = complex("IonChannelHH", Some(&ION_CHANNEL), &[], &[]);

pub static ION_CHANNEL_V_SHIFT: ComplexType = complex("IonChannelVShift", Some(&ION_CHANNEL), &[
    required("vShift", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static Q10_CONDUCTANCE_SCALING: ComplexType = complex("Q10ConductanceScaling", Some(&BASE_WITHOUT_ID), &[
    required("q10Factor", &NML2_QUANTITY_NONE),
    required("experimentalTemp", &NML2_QUANTITY_TEMPERATURE),
], &[]);

pub static CLOSED_STATE: ComplexType = complex("ClosedState", Some(&BASE), &[], &[]);

pub static OPEN_STATE: ComplexType = complex("OpenState", Some(&BASE), &[], &[]);

pub static FORWARD_TRANSITION: ComplexType = complex("ForwardTransition", Some(&BASE), &[
    required("from", &NML_ID),
    required("to", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(Term::Anything),
    ])),
]);

pub static REVERSE_TRANSITION: ComplexType = complex("ReverseTransition", Some(&BASE), &[
    required("from", &NML_ID),
    required("to", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(Term::Anything),
    ])),
]);

pub static TAU_INF_TRANSITION: ComplexType = complex("TauInfTransition", Some(&BASE), &[
    required("from", &NML_ID),
    required("to", &NML_ID),
], &[
    once(Term::All(&[
        once(element("steadyState", &HH_VARIABLE)),
        once(element("timeCourse", &HH_TIME)),
    ])),
]);

pub static GATE_KS: ComplexType = complex("GateKS", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::Sequence(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        at_least_once(element("closedState", &CLOSED_STATE)),
        at_least_once(element("openState", &OPEN_STATE)),
        at_least_once(Term::Choice(&[
            once(Term::Sequence(&[
                once(element("forwardTransition", &FORWARD_TRANSITION)),
                once(element("reverseTransition", &REVERSE_TRANSITION)),
            ])),
            once(element("tauInfTransition", &TAU_INF_TRANSITION)),
        ])),
    ])),
]);

pub static GATE_HH_UNDETERMINED: ComplexType = complex("GateHHUndetermined", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
    required("type", &GATE_TYPES),
], &[
    once(Term::Sequence(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        at_most_once(element("forwardRate", &HH_RATE)),
        at_most_once(element("reverseRate", &HH_RATE)),
        at_most_once(element("timeCourse", &HH_TIME)),
        at_most_once(element("steadyState", &HH_VARIABLE)),
        any_number(element("subGate", &GATE_FRACTIONAL_SUBGATE)),
    ])),
]);

pub static GATE_HH_RATES: ComplexType = complex("GateHHRates", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        once(element("forwardRate", &HH_RATE)),
        once(element("reverseRate", &HH_RATE)),
    ])),
]);

pub static GATE_HH_TAU_INF: ComplexType = complex("GateHHTauInf", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        once(element("timeCourse", &HH_TIME)),
        once(element("steadyState", &HH_VARIABLE)),
    ])),
]);

pub static GATE_HH_RATES_TAU_INF: ComplexType = complex("GateHHRatesTauInf", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        once(element("forwardRate", &HH_RATE)),
        once(element("reverseRate", &HH_RATE)),
        once(element("timeCourse", &HH_TIME)),
        once(element("steadyState", &HH_VARIABLE)),
    ])),
]);

pub static GATE_HH_RATES_TAU: ComplexType = complex("GateHHRatesTau", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        once(element("forwardRate", &HH_RATE)),
        once(element("reverseRate", &HH_RATE)),
        once(element("timeCourse", &HH_TIME)),
    ])),
]);

pub static GATE_HH_RATES_INF: ComplexType = complex("GateHHRatesInf", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        once(element("forwardRate", &HH_RATE)),
        once(element("reverseRate", &HH_RATE)),
        once(element("steadyState", &HH_VARIABLE)),
    ])),
]);

pub static GATE_HH_INSTANTANEOUS: ComplexType = complex("GateHHInstantaneous", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        once(element("steadyState", &HH_VARIABLE)),
    ])),
]);

pub static GATE_FRACTIONAL: ComplexType = complex("GateFractional", Some(&BASE), &[
    required("instances", &POSITIVE_INTEGER),
], &[
    once(Term::Sequence(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        at_least_once(element("subGate", &GATE_FRACTIONAL_SUBGATE)),
    ])),
]);

pub static GATE_FRACTIONAL_SUBGATE: ComplexType = complex("GateFractionalSubgate", Some(&BASE), &[
    required("fractionalConductance", &NML2_QUANTITY_NONE),
], &[
    once(Term::All(&[
        at_most_once(text("notes", &NOTES)),
        at_most_once(element("q10Settings", &Q10_SETTINGS)),
        once(element("steadyState", &HH_VARIABLE)),
        once(element("timeCourse", &HH_TIME)),
    ])),
]);

pub static Q10_SETTINGS: ComplexType = complex("Q10Settings", None, &[
    required("type", &NML_ID),
    optional("fixedQ10", &NML2_QUANTITY_NONE),
    optional("q10Factor", &NML2_QUANTITY_NONE),
    optional("experimentalTemp", &NML2_QUANTITY_TEMPERATURE),
], &[]);

pub static HH_RATE: ComplexType = complex("HHRate", Some(&BASE_WITHOUT_ID), &[
    required("type", &NML_ID),
    optional("rate", &NML2_QUANTITY_PERTIME),
    optional("midpoint", &NML2_QUANTITY_VOLTAGE),
    optional("scale", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static HH_VARIABLE: ComplexType = complex("HHVariable", Some(&BASE_WITHOUT_ID), &[
    required("type", &NML_ID),
    optional("rate", &XS_FLOAT),
    optional("midpoint", &NML2_QUANTITY_VOLTAGE),
    optional("scale", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static HH_TIME: ComplexType = complex("HHTime", Some(&BASE_WITHOUT_ID), &[
    required("type", &NML_ID),
    optional("rate", &NML2_QUANTITY_TIME),
    optional("midpoint", &NML2_QUANTITY_VOLTAGE),
    optional("scale", &NML2_QUANTITY_VOLTAGE),
    optional("tau", &NML2_QUANTITY_TIME),
], &[]);

pub static DECAYING_POOL_CONCENTRATION_MODEL: ComplexType = complex("DecayingPoolConcentrationModel", Some(&STANDALONE), &[
    required("ion", &NML_ID),
    required("restingConc", &NML2_QUANTITY_CONCENTRATION),
    required("decayConstant", &NML2_QUANTITY_TIME),
    required("shellThickness", &NML2_QUANTITY_LENGTH),
], &[]);

pub static FIXED_FACTOR_CONCENTRATION_MODEL: ComplexType = complex("FixedFactorConcentrationModel", Some(&STANDALONE), &[
    required("ion", &NML_ID),
    required("restingConc", &NML2_QUANTITY_CONCENTRATION),
    required("decayConstant", &NML2_QUANTITY_TIME),
    required("rho", &NML2_QUANTITY_RHO_FACTOR),
], &[]);

pub static BASE_SYNAPSE: ComplexType = complex("BaseSynapse", Some(&STANDALONE), &[
    optional("neuroLexId", &NEURO_LEX_ID),
], &[]);

pub static BASE_VOLTAGE_DEP_SYNAPSE: ComplexType = complex("BaseVoltageDepSynapse", Some(&BASE_SYNAPSE), &[], &[]);

pub static BASE_CURRENT_BASED_SYNAPSE: ComplexType = complex("BaseCurrentBasedSynapse", Some(&BASE_SYNAPSE), &[], &[]);

pub static BASE_CONDUCTANCE_BASED_SYNAPSE: ComplexType = complex("BaseConductanceBasedSynapse", Some(&BASE_VOLTAGE_DEP_SYNAPSE), &[
    required("gbase", &NML2_QUANTITY_CONDUCTANCE),
    required("erev", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static BASE_CONDUCTANCE_BASED_SYNAPSE_TWO: ComplexType = complex("BaseConductanceBasedSynapseTwo", Some(&BASE_VOLTAGE_DEP_SYNAPSE), &[
    required("gbase1", &NML2_QUANTITY_CONDUCTANCE),
    required("gbase2", &NML2_QUANTITY_CONDUCTANCE),
    required("erev", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static GAP_JUNCTION: ComplexType = complex("GapJunction", Some(&BASE_SYNAPSE), &[
    required("conductance", &NML2_QUANTITY_CONDUCTANCE),
], &[]);

pub static SILENT_SYNAPSE: ComplexType = complex("SilentSynapse", Some(&BASE_SYNAPSE), &[], &[]);

pub static LINEAR_GRADED_SYNAPSE: ComplexType = complex("LinearGradedSynapse", Some(&BASE_SYNAPSE), &[
    required("conductance", &NML2_QUANTITY_CONDUCTANCE),
], &[]);

pub static GRADED_SYNAPSE: ComplexType = complex("GradedSynapse", Some(&BASE_SYNAPSE), &[
    required("conductance", &NML2_QUANTITY_CONDUCTANCE),
    required("delta", &NML2_QUANTITY_VOLTAGE),
    required("Vth", &NML2_QUANTITY_VOLTAGE),
    required("k", &NML2_QUANTITY_PERTIME),
    required("erev", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static ALPHA_CURRENT_SYNAPSE: ComplexType = complex("AlphaCurrentSynapse", Some(&BASE_CURRENT_BASED_SYNAPSE), &[
    required("tau", &NML2_QUANTITY_TIME),
    required("ibase", &NML2_QUANTITY_CURRENT),
], &[]);

pub static ALPHA_SYNAPSE: ComplexType = complex("AlphaSynapse", Some(&BASE_CONDUCTANCE_BASED_SYNAPSE), &[
    required("tau", &NML2_QUANTITY_TIME),
], &[]);

pub static EXP_ONE_SYNAPSE: ComplexType = complex("ExpOneSynapse", Some(&BASE_CONDUCTANCE_BASED_SYNAPSE), &[
    required("tauDecay", &NML2_QUANTITY_TIME),
], &[]);

pub static EXP_TWO_SYNAPSE: ComplexType = complex("ExpTwoSynapse", Some(&BASE_CONDUCTANCE_BASED_SYNAPSE), &[
    required("tauDecay", &NML2_QUANTITY_TIME),
    required("tauRise", &NML2_QUANTITY_TIME),
], &[]);

pub static EXP_THREE_SYNAPSE: ComplexType = complex("ExpThreeSynapse", Some(&BASE_CONDUCTANCE_BASED_SYNAPSE_TWO), &[
    required("tauDecay1", &NML2_QUANTITY_TIME),
    required("tauDecay2", &NML2_QUANTITY_TIME),
    required("tauRise", &NML2_QUANTITY_TIME),
], &[]);

pub static DOUBLE_SYNAPSE: ComplexType = complex("DoubleSynapse", Some(&BASE_VOLTAGE_DEP_SYNAPSE), &[
    required("synapse1", &NML_ID),
    required("synapse2", &NML_ID),
    required("synapse1Path", &XS_STRING),
    required("synapse2Path", &XS_STRING),
], &[]);

pub static BLOCKING_PLASTIC_SYNAPSE: ComplexType = complex("BlockingPlasticSynapse", Some(&EXP_TWO_SYNAPSE), &[], &[
    once(Term::Sequence(&[
        at_most_once(element("plasticityMechanism", &PLASTICITY_MECHANISM)),
        at_most_once(element("blockMechanism", &BLOCK_MECHANISM)),
    ])),
]);

pub static BLOCK_MECHANISM: ComplexType = complex("BlockMechanism", Some(&BASE_WITHOUT_ID), &[
    required("type", &BLOCK_TYPES),
    required("species", &NML_ID),
    required("blockConcentration", &NML2_QUANTITY_CONCENTRATION),
    required("scalingConc", &NML2_QUANTITY_CONCENTRATION),
    required("scalingVolt", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static PLASTICITY_MECHANISM: ComplexType = complex("PlasticityMechanism", Some(&BASE_WITHOUT_ID), &[
    required("type", &PLASTICITY_TYPES),
    required("initReleaseProb", &ZERO_TO_ONE),
    required("tauRec", &NML2_QUANTITY_TIME),
    optional("tauFac", &NML2_QUANTITY_TIME),
], &[]);

pub static BASE_CELL: ComplexType = complex("BaseCell", Some(&STANDALONE), &[
    optional("neuroLexId", &NEURO_LEX_ID),
], &[]);

pub static IAF_TAU_CELL: ComplexType = complex("IafTauCell", Some(&BASE_CELL), &[
    required("leakReversal", &NML2_QUANTITY_VOLTAGE),
    required("thresh", &NML2_QUANTITY_VOLTAGE),
    required("reset", &NML2_QUANTITY_VOLTAGE),
    required("tau", &NML2_QUANTITY_TIME),
], &[]);

pub static IAF_TAU_REF_CELL: ComplexType = complex("IafTauRefCell", Some(&IAF_TAU_CELL), &[
    required("refract", &NML2_QUANTITY_TIME),
], &[]);

pub static IAF_CELL: ComplexType = complex("IafCell", Some(&BASE_CELL), &[
    required("leakReversal", &NML2_QUANTITY_VOLTAGE),
    required("thresh", &NML2_QUANTITY_VOLTAGE),
    required("reset", &NML2_QUANTITY_VOLTAGE),
    required("C", &NML2_QUANTITY_CAPACITANCE),
    required("leakConductance", &NML2_QUANTITY_CONDUCTANCE),
], &[]);

pub static IAF_REF_CELL: ComplexType = complex("IafRefCell", Some(&IAF_CELL), &[
    required("refract", &NML2_QUANTITY_TIME),
], &[]);

pub static IZHIKEVICH_CELL: ComplexType = complex("IzhikevichCell", Some(&BASE_CELL), &[
    required("v0", &NML2_QUANTITY_VOLTAGE),
    required("thresh", &NML2_QUANTITY_VOLTAGE),
    required("a", &NML2_QUANTITY_NONE),
    required("b", &NML2_QUANTITY_NONE),
    required("c", &NML2_QUANTITY_NONE),
    required("d", &NML2_QUANTITY_NONE),
], &[]);

pub static BASE_CELL_MEMB_POT_CAP: ComplexType = complex("BaseCellMembPotCap", Some(&BASE_CELL), &[
    required("C", &NML2_QUANTITY_CAPACITANCE),
], &[]);

pub static IZHIKEVICH2007_CELL: ComplexType = complex("Izhikevich2007Cell", Some(&BASE_CELL_MEMB_POT_CAP), &[
    required("v0", &NML2_QUANTITY_VOLTAGE),
    required("k", &NML2_QUANTITY_CONDUCTANCE_PER_VOLTAGE),
    required("vr", &NML2_QUANTITY_VOLTAGE),
    required("vt", &NML2_QUANTITY_VOLTAGE),
    required("vpeak", &NML2_QUANTITY_VOLTAGE),
    required("a", &NML2_QUANTITY_PERTIME),
    required("b", &NML2_QUANTITY_CONDUCTANCE),
    required("c", &NML2_QUANTITY_VOLTAGE),
    required("d", &NML2_QUANTITY_CURRENT),
], &[]);

pub static AD_EX_IA_F_CELL: ComplexType = complex("AdExIaFCell", Some(&BASE_CELL_MEMB_POT_CAP), &[
    required("gL", &NML2_QUANTITY_CONDUCTANCE),
    required("EL", &NML2_QUANTITY_VOLTAGE),
    required("reset", &NML2_QUANTITY_VOLTAGE),
    required("VT", &NML2_QUANTITY_VOLTAGE),
    required("thresh", &NML2_QUANTITY_VOLTAGE),
    required("delT", &NML2_QUANTITY_VOLTAGE),
    required("tauw", &NML2_QUANTITY_TIME),
    required("refract", &NML2_QUANTITY_TIME),
    required("a", &NML2_QUANTITY_CONDUCTANCE),
    required("b", &NML2_QUANTITY_CURRENT),
], &[]);

pub static FITZ_HUGH_NAGUMO_CELL: ComplexType = complex("FitzHughNagumoCell", Some(&BASE_CELL), &[
    required("I", &NML2_QUANTITY_NONE),
], &[]);

pub static FITZ_HUGH_NAGUMO1969_CELL: ComplexType = complex("FitzHughNagumo1969Cell", Some(&BASE_CELL), &[
    required("a", &NML2_QUANTITY_NONE),
    required("b", &NML2_QUANTITY_NONE),
    required("I", &NML2_QUANTITY_NONE),
    required("phi", &NML2_QUANTITY_NONE),
    required("V0", &NML2_QUANTITY_NONE),
    required("W0", &NML2_QUANTITY_NONE),
], &[]);

pub static PINSKY_RINZEL_CA3_CELL: ComplexType = complex("PinskyRinzelCA3Cell", Some(&BASE_CELL), &[
    required("iSoma", &NML2_QUANTITY_CURRENT_DENSITY),
    required("iDend", &NML2_QUANTITY_CURRENT_DENSITY),
    required("gc", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gLs", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gLd", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gNa", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gKdr", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gCa", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gKahp", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gKC", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gNmda", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("gAmpa", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("eNa", &NML2_QUANTITY_VOLTAGE),
    required("eCa", &NML2_QUANTITY_VOLTAGE),
    required("eK", &NML2_QUANTITY_VOLTAGE),
    required("eL", &NML2_QUANTITY_VOLTAGE),
    required("qd0", &NML2_QUANTITY_NONE),
    required("pp", &NML2_QUANTITY_NONE),
    required("alphac", &NML2_QUANTITY_NONE),
    required("betac", &NML2_QUANTITY_NONE),
    required("cm", &NML2_QUANTITY_SPECIFIC_CAPACITANCE),
], &[]);

pub static HINDMARSH_ROSE1984_CELL: ComplexType = complex("HindmarshRose1984Cell", Some(&BASE_CELL_MEMB_POT_CAP), &[
    required("a", &NML2_QUANTITY_NONE),
    required("b", &NML2_QUANTITY_NONE),
    required("c", &NML2_QUANTITY_NONE),
    required("d", &NML2_QUANTITY_NONE),
    required("s", &NML2_QUANTITY_NONE),
    required("x1", &NML2_QUANTITY_NONE),
    required("r", &NML2_QUANTITY_NONE),
    required("x0", &NML2_QUANTITY_NONE),
    required("y0", &NML2_QUANTITY_NONE),
    required("z0", &NML2_QUANTITY_NONE),
    required("v_scaling", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static CELL: ComplexType = complex("Cell", Some(&BASE_CELL), &[
    optional("morphology", &NML_ID),
    optional("biophysicalProperties", &NML_ID),
], &[
    once(Term::Sequence(&[
        at_most_once(element("morphology", &MORPHOLOGY)),
        at_most_once(element("biophysicalProperties", &BIOPHYSICAL_PROPERTIES)),
    ])),
]);

pub static CELL2_CA_POOLS: ComplexType = complex("Cell2CaPools", Some(&CELL), &[], &[
    once(Term::Sequence(&[
        at_most_once(element("biophysicalProperties2CaPools", &BIOPHYSICAL_PROPERTIES2_CA_POOLS)),
    ])),
]);

pub static MORPHOLOGY: ComplexType = complex("Morphology", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        at_least_once(element("segment", &SEGMENT)),
        any_number(element("segmentGroup", &SEGMENT_GROUP)),
    ])),
]);

pub static SEGMENT: ComplexType = complex("Segment", Some(&BASE_NON_NEGATIVE_INTEGER_ID), &[
    optional("name", &XS_STRING),
    optional("neuroLexId", &NEURO_LEX_ID),
], &[
    once(Term::Sequence(&[
        at_most_once(element("parent", &SEGMENT_PARENT)),
        at_most_once(element("proximal", &POINT3_D_WITH_DIAM)),
        once(element("distal", &POINT3_D_WITH_DIAM)),
    ])),
]);

pub static SEGMENT_PARENT: ComplexType = complex("SegmentParent", Some(&BASE_WITHOUT_ID), &[
    required("segment", &NON_NEGATIVE_INTEGER),
    optional("fractionAlong", &ZERO_TO_ONE),
], &[]);

pub static POINT3_D_WITH_DIAM: ComplexType = complex("Point3DWithDiam", Some(&BASE_WITHOUT_ID), &[
    required("x", &XS_DOUBLE),
    required("y", &XS_DOUBLE),
    required("z", &XS_DOUBLE),
    required("diameter", &DOUBLE_GREATER_THAN_ZERO),
], &[]);

pub static SEGMENT_GROUP: ComplexType = complex("SegmentGroup", Some(&BASE), &[
    optional("neuroLexId", &NEURO_LEX_ID),
], &[
    once(Term::Sequence(&[
        at_most_once(text("notes", &NOTES)),
        any_number(element("property", &PROPERTY)),
        at_most_once(element("annotation", &ANNOTATION)),
        any_number(element("member", &MEMBER)),
        any_number(element("include", &INCLUDE)),
        any_number(element("path", &PATH)),
        any_number(element("subTree", &SUB_TREE)),
        any_number(element("inhomogeneousParameter", &INHOMOGENEOUS_PARAMETER)),
    ])),
]);

pub static INHOMOGENEOUS_PARAMETER: ComplexType = complex("InhomogeneousParameter", Some(&BASE), &[
    required("variable", &XS_STRING),
    required("metric", &METRIC),
], &[
    once(Term::Sequence(&[
        at_most_once(element("proximal", &PROXIMAL_DETAILS)),
        at_most_once(element("distal", &DISTAL_DETAILS)),
    ])),
]);

pub static PROXIMAL_DETAILS: ComplexType = complex("ProximalDetails", Some(&BASE_WITHOUT_ID), &[
    required("translationStart", &XS_DOUBLE),
], &[]);

pub static DISTAL_DETAILS: ComplexType = complex("DistalDetails", Some(&BASE_WITHOUT_ID), &[
    required("normalizationEnd", &XS_DOUBLE),
], &[]);

pub static MEMBER: ComplexType = complex("Member", Some(&BASE_WITHOUT_ID), &[
    required("segment", &NON_NEGATIVE_INTEGER),
], &[]);

pub static INCLUDE: ComplexType = complex("Include", Some(&BASE_WITHOUT_ID), &[
    required("segmentGroup", &NML_ID),
], &[]);

pub static PATH: ComplexType = complex("Path", Some(&BASE_WITHOUT_ID), &[], &[
    once(Term::Sequence(&[
        at_most_once(element("from", &SEGMENT_END_POINT)),
        at_most_once(element("to", &SEGMENT_END_POINT)),
    ])),
]);

pub static SUB_TREE: ComplexType = complex("SubTree", Some(&BASE_WITHOUT_ID), &[], &[
    once(Term::Choice(&[
        at_most_once(element("from", &SEGMENT_END_POINT)),
        at_most_once(element("to", &SEGMENT_END_POINT)),
    ])),
]);

pub static SEGMENT_END_POINT: ComplexType = complex("SegmentEndPoint", Some(&BASE_WITHOUT_ID), &[
    required("segment", &NON_NEGATIVE_INTEGER),
], &[]);

pub static BIOPHYSICAL_PROPERTIES: ComplexType = complex("BiophysicalProperties", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        once(element("membraneProperties", &MEMBRANE_PROPERTIES)),
        at_most_once(element("intracellularProperties", &INTRACELLULAR_PROPERTIES)),
        at_most_once(element("extracellularProperties", &EXTRACELLULAR_PROPERTIES)),
    ])),
]);

pub static BIOPHYSICAL_PROPERTIES2_CA_POOLS: ComplexType = complex("BiophysicalProperties2CaPools", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        once(element("membraneProperties2CaPools", &MEMBRANE_PROPERTIES2_CA_POOLS)),
        at_most_once(element("intracellularProperties2CaPools", &INTRACELLULAR_PROPERTIES2_CA_POOLS)),
        at_most_once(element("extracellularProperties", &EXTRACELLULAR_PROPERTIES)),
    ])),
]);

pub static MEMBRANE_PROPERTIES: ComplexType = complex("MembraneProperties", Some(&BASE_WITHOUT_ID), &[], &[
    once(Term::Sequence(&[
        any_number(element("channelPopulation", &CHANNEL_POPULATION)),
        any_number(element("channelDensity", &CHANNEL_DENSITY)),
        any_number(element("channelDensityVShift", &CHANNEL_DENSITY_V_SHIFT)),
        any_number(element("channelDensityNernst", &CHANNEL_DENSITY_NERNST)),
        any_number(element("channelDensityGHK", &CHANNEL_DENSITY_GHK)),
        any_number(element("channelDensityGHK2", &CHANNEL_DENSITY_GHK2)),
        any_number(element("channelDensityNonUniform", &CHANNEL_DENSITY_NON_UNIFORM)),
        any_number(element("channelDensityNonUniformNernst", &CHANNEL_DENSITY_NON_UNIFORM_NERNST)),
        any_number(element("channelDensityNonUniformGHK", &CHANNEL_DENSITY_NON_UNIFORM_GHK)),
        at_least_once(element("spikeThresh", &SPIKE_THRESH)),
        at_least_once(element("specificCapacitance", &SPECIFIC_CAPACITANCE)),
        at_least_once(element("initMembPotential", &INIT_MEMB_POTENTIAL)),
    ])),
]);

pub static MEMBRANE_PROPERTIES2_CA_POOLS: ComplexType = complex("MembraneProperties2CaPools", Some(&MEMBRANE_PROPERTIES), &[], &[
    once(Term::Sequence(&[
        any_number(element("channelDensityNernstCa2", &CHANNEL_DENSITY_NERNST_CA2)),
    ])),
]);

pub static SPIKE_THRESH: ComplexType = complex("SpikeThresh", Some(&BASE_WITHOUT_ID), &[
    required("value", &NML2_QUANTITY_VOLTAGE),
    optional("segmentGroup", &NML_ID),
], &[]);

pub static SPECIFIC_CAPACITANCE: ComplexType = complex("SpecificCapacitance", Some(&BASE_WITHOUT_ID), &[
    required("value", &NML2_QUANTITY_SPECIFIC_CAPACITANCE),
    optional("segmentGroup", &NML_ID),
], &[]);

pub static INIT_MEMB_POTENTIAL: ComplexType = complex("InitMembPotential", Some(&BASE_WITHOUT_ID), &[
    required("value", &NML2_QUANTITY_VOLTAGE),
    optional("segmentGroup", &NML_ID),
], &[]);

pub static RESISTIVITY: ComplexType = complex("Resistivity", Some(&BASE_WITHOUT_ID), &[
    required("value", &NML2_QUANTITY_RESISTIVITY),
    optional("segmentGroup", &NML_ID),
], &[]);

pub static CHANNEL_POPULATION: ComplexType = complex("ChannelPopulation", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    required("number", &NON_NEGATIVE_INTEGER),
    required("erev", &NML2_QUANTITY_VOLTAGE),
    optional("segmentGroup", &NML_ID),
    optional("segment", &NON_NEGATIVE_INTEGER),
    required("ion", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("variableParameter", &VARIABLE_PARAMETER)),
    ])),
]);

pub static CHANNEL_DENSITY_NON_UNIFORM: ComplexType = complex("ChannelDensityNonUniform", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    required("erev", &NML2_QUANTITY_VOLTAGE),
    required("ion", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("variableParameter", &VARIABLE_PARAMETER)),
    ])),
]);

pub static CHANNEL_DENSITY_NON_UNIFORM_NERNST: ComplexType = complex("ChannelDensityNonUniformNernst", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    required("ion", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("variableParameter", &VARIABLE_PARAMETER)),
    ])),
]);

pub static CHANNEL_DENSITY_NON_UNIFORM_GHK: ComplexType = complex("ChannelDensityNonUniformGHK", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    required("ion", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("variableParameter", &VARIABLE_PARAMETER)),
    ])),
]);

pub static CHANNEL_DENSITY: ComplexType = complex("ChannelDensity", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    optional("condDensity", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    required("erev", &NML2_QUANTITY_VOLTAGE),
    optional("segmentGroup", &NML_ID),
    optional("segment", &NON_NEGATIVE_INTEGER),
    required("ion", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("variableParameter", &VARIABLE_PARAMETER)),
    ])),
]);

pub static CHANNEL_DENSITY_V_SHIFT: ComplexType = complex("ChannelDensityVShift", Some(&CHANNEL_DENSITY), &[
    required("vShift", &NML2_QUANTITY_VOLTAGE),
], &[]);

pub static CHANNEL_DENSITY_NERNST: ComplexType = complex("ChannelDensityNernst", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    optional("condDensity", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    optional("segmentGroup", &NML_ID),
    optional("segment", &NML_ID),
    required("ion", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("variableParameter", &VARIABLE_PARAMETER)),
    ])),
]);

pub static CHANNEL_DENSITY_NERNST_CA2: ComplexType = complex("ChannelDensityNernstCa2", Some(&CHANNEL_DENSITY_NERNST), &[], &[]);

pub static CHANNEL_DENSITY_GHK: ComplexType = complex("ChannelDensityGHK", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    required("permeability", &NML2_QUANTITY_PERMEABILITY),
    optional("segmentGroup", &NML_ID),
    optional("segment", &NML_ID),
    required("ion", &NML_ID),
], &[]);

pub static CHANNEL_DENSITY_GHK2: ComplexType = complex("ChannelDensityGHK2", Some(&BASE), &[
    required("ionChannel", &NML_ID),
    optional("condDensity", &NML2_QUANTITY_CONDUCTANCE_DENSITY),
    optional("segmentGroup", &NML_ID),
    optional("segment", &NML_ID),
    required("ion", &NML_ID),
], &[]);

pub static VARIABLE_PARAMETER: ComplexType = complex("VariableParameter", None, &[
    required("parameter", &XS_STRING),
    required("segmentGroup", &XS_STRING),
], &[
    once(Term::Sequence(&[
        at_most_once(element("inhomogeneousValue", &INHOMOGENEOUS_VALUE)),
    ])),
]);

pub static INHOMOGENEOUS_VALUE: ComplexType = complex("InhomogeneousValue", Some(&BASE_WITHOUT_ID), &[
    required("inhomogeneousParameter", &XS_STRING),
    required("value", &XS_STRING),
], &[]);

pub static SPECIES: ComplexType = complex("Species", Some(&BASE), &[
    required("concentrationModel", &NML_ID),
    optional("ion", &NML_ID),
    required("initialConcentration", &NML2_QUANTITY_CONCENTRATION),
    required("initialExtConcentration", &NML2_QUANTITY_CONCENTRATION),
    optional("segmentGroup", &NML_ID),
], &[]);

pub static CONCENTRATION_MODEL_D: ComplexType = complex("ConcentrationModel_D", Some(&DECAYING_POOL_CONCENTRATION_MODEL), &[
    required("type", &XS_STRING).fixed_to("decayingPoolConcentrationModel"),
], &[]);

pub static INTRACELLULAR_PROPERTIES: ComplexType = complex("IntracellularProperties", Some(&BASE_WITHOUT_ID), &[], &[
    once(Term::Sequence(&[
        any_number(element("species", &SPECIES)),
        any_number(element("resistivity", &RESISTIVITY)),
    ])),
]);

pub static INTRACELLULAR_PROPERTIES2_CA_POOLS: ComplexType = complex("IntracellularProperties2CaPools", Some(&INTRACELLULAR_PROPERTIES), &[], &[]);

pub static EXTRACELLULAR_PROPERTIES: ComplexType = complex("ExtracellularProperties", Some(&BASE), &[], &[
    once(Term::Sequence(&[
        any_number(element("species", &SPECIES)),
    ])),
]);

pub static EXTRACELLULAR_PROPERTIES_LOCAL: ComplexType = complex("ExtracellularPropertiesLocal", Some(&BASE), &[], &[
    once(Term::Sequence(&[
        any_number(element("species", &SPECIES)),
    ])),
]);

pub static REACTION_SCHEME: ComplexType = complex("ReactionScheme", Some(&BASE), &[
    required("source", &XS_STRING),
    required("type", &XS_STRING),
], &[
    once(Term::Sequence(&[
        any_number(Term::Anything),
    ])),
]);

pub static PULSE_GENERATOR: ComplexType = complex("PulseGenerator", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("amplitude", &NML2_QUANTITY_CURRENT),
], &[]);

pub static PULSE_GENERATOR_DL: ComplexType = complex("PulseGeneratorDL", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("amplitude", &NML2_QUANTITY_NONE),
], &[]);

pub static SINE_GENERATOR: ComplexType = complex("SineGenerator", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("phase", &NML2_QUANTITY_NONE),
    required("duration", &NML2_QUANTITY_TIME),
    required("amplitude", &NML2_QUANTITY_CURRENT),
    required("period", &NML2_QUANTITY_TIME),
], &[]);

pub static SINE_GENERATOR_DL: ComplexType = complex("SineGeneratorDL", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("phase", &NML2_QUANTITY_NONE),
    required("duration", &NML2_QUANTITY_TIME),
    required("amplitude", &NML2_QUANTITY_NONE),
    required("period", &NML2_QUANTITY_TIME),
], &[]);

pub static RAMP_GENERATOR: ComplexType = complex("RampGenerator", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("startAmplitude", &NML2_QUANTITY_CURRENT),
    required("finishAmplitude", &NML2_QUANTITY_CURRENT),
    required("baselineAmplitude", &NML2_QUANTITY_CURRENT),
], &[]);

pub static RAMP_GENERATOR_DL: ComplexType = complex("RampGeneratorDL", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("startAmplitude", &NML2_QUANTITY_NONE),
    required("finishAmplitude", &NML2_QUANTITY_NONE),
    required("baselineAmplitude", &NML2_QUANTITY_NONE),
], &[]);

pub static COMPOUND_INPUT: ComplexType = complex("CompoundInput", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        any_number(element("pulseGenerator", &PULSE_GENERATOR)),
        any_number(element("sineGenerator", &SINE_GENERATOR)),
        any_number(element("rampGenerator", &RAMP_GENERATOR)),
    ])),
]);

pub static COMPOUND_INPUT_DL: ComplexType = complex("CompoundInputDL", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        any_number(element("pulseGeneratorDL", &PULSE_GENERATOR_DL)),
        any_number(element("sineGeneratorDL", &SINE_GENERATOR_DL)),
        any_number(element("rampGeneratorDL", &RAMP_GENERATOR_DL)),
    ])),
]);

pub static VOLTAGE_CLAMP: ComplexType = complex("VoltageClamp", Some(&STANDALONE), &[
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("targetVoltage", &NML2_QUANTITY_VOLTAGE),
    required("simpleSeriesResistance", &NML2_QUANTITY_RESISTANCE),
], &[]);

pub static VOLTAGE_CLAMP_TRIPLE: ComplexType = complex("VoltageClampTriple", Some(&STANDALONE), &[
    required("active", &ZERO_OR_ONE),
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("conditioningVoltage", &NML2_QUANTITY_VOLTAGE),
    required("testingVoltage", &NML2_QUANTITY_VOLTAGE),
    required("returnVoltage", &NML2_QUANTITY_VOLTAGE),
    required("simpleSeriesResistance", &NML2_QUANTITY_RESISTANCE),
], &[]);

pub static SPIKE: ComplexType = complex("Spike", Some(&BASE_NON_NEGATIVE_INTEGER_ID), &[
    required("time", &NML2_QUANTITY_TIME),
], &[]);

pub static SPIKE_ARRAY: ComplexType = complex("SpikeArray", Some(&STANDALONE), &[], &[
    once(Term::Sequence(&[
        any_number(element("spike", &SPIKE)),
    ])),
]);

pub static TIMED_SYNAPTIC_INPUT: ComplexType = complex("TimedSynapticInput", Some(&STANDALONE), &[
    required("synapse", &NML_ID),
    required("spikeTarget", &XS_STRING),
], &[
    once(Term::Sequence(&[
        any_number(element("spike", &SPIKE)),
    ])),
]);

pub static SPIKE_GENERATOR: ComplexType = complex("SpikeGenerator", Some(&STANDALONE), &[
    required("period", &NML2_QUANTITY_TIME),
], &[]);

pub static SPIKE_GENERATOR_RANDOM: ComplexType = complex("SpikeGeneratorRandom", Some(&STANDALONE), &[
    required("maxISI", &NML2_QUANTITY_TIME),
    required("minISI", &NML2_QUANTITY_TIME),
], &[]);

pub static SPIKE_GENERATOR_POISSON: ComplexType = complex("SpikeGeneratorPoisson", Some(&STANDALONE), &[
    required("averageRate", &NML2_QUANTITY_PERTIME),
], &[]);

pub static SPIKE_GENERATOR_REF_POISSON: ComplexType = complex("SpikeGeneratorRefPoisson", Some(&SPIKE_GENERATOR_POISSON), &[
    required("minimumISI", &NML2_QUANTITY_TIME),
], &[]);

pub static POISSON_FIRING_SYNAPSE: ComplexType = complex("PoissonFiringSynapse", Some(&STANDALONE), &[
    required("averageRate", &NML2_QUANTITY_PERTIME),
    required("synapse", &XS_STRING),
    required("spikeTarget", &XS_STRING),
], &[]);

pub static TRANSIENT_POISSON_FIRING_SYNAPSE: ComplexType = complex("TransientPoissonFiringSynapse", Some(&STANDALONE), &[
    required("averageRate", &NML2_QUANTITY_PERTIME),
    required("delay", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("synapse", &XS_STRING),
    required("spikeTarget", &XS_STRING),
], &[]);

pub static NETWORK: ComplexType = complex("Network", Some(&STANDALONE), &[
    optional("type", &NETWORK_TYPES),
    optional("temperature", &NML2_QUANTITY_TEMPERATURE),
    optional("neuroLexId", &NEURO_LEX_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("space", &SPACE)),
        any_number(element("region", &REGION)),
        any_number(element("extracellularProperties", &EXTRACELLULAR_PROPERTIES_LOCAL)),
        at_least_once(element("population", &POPULATION)),
        any_number(element("cellSet", &CELL_SET)),
        any_number(element("synapticConnection", &SYNAPTIC_CONNECTION)),
        any_number(element("projection", &PROJECTION)),
        any_number(element("electricalProjection", &ELECTRICAL_PROJECTION)),
        any_number(element("continuousProjection", &CONTINUOUS_PROJECTION)),
        any_number(element("explicitInput", &EXPLICIT_INPUT)),
        any_number(element("inputList", &INPUT_LIST)),
    ])),
]);

pub static SPACE: ComplexType = complex("Space", Some(&BASE), &[
    optional("basedOn", &ALLOWED_SPACES),
], &[
    once(Term::Sequence(&[
        at_most_once(element("structure", &SPACE_STRUCTURE)),
    ])),
]);

pub static SPACE_STRUCTURE: ComplexType = complex("SpaceStructure", Some(&BASE_WITHOUT_ID), &[
    optional("xSpacing", &XS_FLOAT),
    optional("ySpacing", &XS_FLOAT),
    optional("zSpacing", &XS_FLOAT),
    optional("xStart", &XS_FLOAT),
    optional("yStart", &XS_FLOAT),
    optional("zStart", &XS_FLOAT),
], &[]);

pub static REGION: ComplexType = complex("Region", Some(&BASE), &[
    optional("space", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(Term::Anything),
    ])),
]);

pub static POPULATION: ComplexType = complex("Population", Some(&STANDALONE), &[
    required("component", &NML_ID),
    optional("size", &NON_NEGATIVE_INTEGER),
    optional("type", &POPULATION_TYPES),
    optional("extracellularProperties", &NML_ID),
    optional("neuroLexId", &NEURO_LEX_ID),
], &[
    once(Term::Choice(&[
        at_most_once(element("layout", &LAYOUT)),
        at_least_once(element("instance", &INSTANCE)),
    ])),
]);

pub static LAYOUT: ComplexType = complex("Layout", Some(&BASE_WITHOUT_ID), &[
    optional("space", &NML_ID),
], &[
    once(Term::Choice(&[
        once(element("random", &RANDOM_LAYOUT)),
        once(element("grid", &GRID_LAYOUT)),
        once(element("unstructured", &UNSTRUCTURED_LAYOUT)),
    ])),
]);

pub static UNSTRUCTURED_LAYOUT: ComplexType = complex("UnstructuredLayout", Some(&BASE_WITHOUT_ID), &[
    optional("number", &XS_NON_NEGATIVE_INTEGER),
], &[]);

pub static RANDOM_LAYOUT: ComplexType = complex("RandomLayout", Some(&BASE_WITHOUT_ID), &[
    optional("number", &XS_NON_NEGATIVE_INTEGER),
    optional("region", &NML_ID),
], &[]);

pub static GRID_LAYOUT: ComplexType = complex("GridLayout", Some(&BASE_WITHOUT_ID), &[
    optional("xSize", &XS_NON_NEGATIVE_INTEGER),
    optional("ySize", &XS_NON_NEGATIVE_INTEGER),
    optional("zSize", &XS_NON_NEGATIVE_INTEGER),
], &[]);

pub static INSTANCE: ComplexType = complex("Instance", Some(&BASE_WITHOUT_ID), &[
    optional("id", &XS_NON_NEGATIVE_INTEGER),
    optional("i", &XS_NON_NEGATIVE_INTEGER),
    optional("j", &XS_NON_NEGATIVE_INTEGER),
    optional("k", &XS_NON_NEGATIVE_INTEGER),
], &[
    once(Term::Sequence(&[
        once(element("location", &LOCATION)),
    ])),
]);

pub static LOCATION: ComplexType = complex("Location", Some(&BASE_WITHOUT_ID), &[
    required("x", &XS_FLOAT),
    required("y", &XS_FLOAT),
    required("z", &XS_FLOAT),
], &[]);

pub static CELL_SET: ComplexType = complex("CellSet", Some(&BASE), &[
    required("select", &XS_STRING),
], &[
    once(Term::Sequence(&[
        any_number(Term::Anything),
    ])),
]);

pub static SYNAPTIC_CONNECTION: ComplexType = complex("SynapticConnection", Some(&BASE_WITHOUT_ID), &[
    optional("neuroLexId", &NEURO_LEX_ID),
    required("from", &NML2_POPULATION_REFERENCE_PATH),
    required("to", &NML2_POPULATION_REFERENCE_PATH),
    required("synapse", &NML_ID),
    optional("destination", &NML_ID),
], &[]);

pub static BASE_PROJECTION: ComplexType = complex("BaseProjection", Some(&BASE), &[
    required("presynapticPopulation", &NML_ID),
    required("postsynapticPopulation", &NML_ID),
], &[]);

pub static PROJECTION: ComplexType = complex("Projection", Some(&BASE_PROJECTION), &[
    required("synapse", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("connection", &CONNECTION)),
        any_number(element("connectionWD", &CONNECTION_WD)),
    ])),
]);

pub static BASE_CONNECTION: ComplexType = complex("BaseConnection", Some(&BASE_NON_NEGATIVE_INTEGER_ID), &[
    optional("neuroLexId", &NEURO_LEX_ID),
], &[]);

pub static BASE_CONNECTION_OLD_FORMAT: ComplexType = complex("BaseConnectionOldFormat", Some(&BASE_CONNECTION), &[
    required("preCellId", &NML2_POPULATION_REFERENCE_PATH),
    optional("preSegmentId", &NON_NEGATIVE_INTEGER),
    optional("preFractionAlong", &ZERO_TO_ONE),
    required("postCellId", &NML2_POPULATION_REFERENCE_PATH),
    optional("postSegmentId", &NON_NEGATIVE_INTEGER),
    optional("postFractionAlong", &ZERO_TO_ONE),
], &[]);

pub static BASE_CONNECTION_NEW_FORMAT: ComplexType = complex("BaseConnectionNewFormat", Some(&BASE_CONNECTION), &[
    required("preCell", &XS_STRING),
    optional("preSegment", &NON_NEGATIVE_INTEGER),
    optional("preFractionAlong", &ZERO_TO_ONE),
    required("postCell", &XS_STRING),
    optional("postSegment", &NON_NEGATIVE_INTEGER),
    optional("postFractionAlong", &ZERO_TO_ONE),
], &[]);

pub static CONNECTION: ComplexType = complex("Connection", Some(&BASE_CONNECTION_OLD_FORMAT), &[], &[]);

pub static CONNECTION_WD: ComplexType = complex("ConnectionWD", Some(&BASE_CONNECTION_OLD_FORMAT), &[
    required("weight", &XS_FLOAT),
    required("delay", &NML2_QUANTITY_TIME),
], &[]);

pub static ELECTRICAL_PROJECTION: ComplexType = complex("ElectricalProjection", Some(&BASE_PROJECTION), &[], &[
    once(Term::Sequence(&[
        any_number(element("electricalConnection", &ELECTRICAL_CONNECTION)),
        any_number(element("electricalConnectionInstance", &ELECTRICAL_CONNECTION_INSTANCE)),
        any_number(element("electricalConnectionInstanceW", &ELECTRICAL_CONNECTION_INSTANCE_W)),
    ])),
]);

pub static ELECTRICAL_CONNECTION: ComplexType = complex("ElectricalConnection", Some(&BASE_CONNECTION_NEW_FORMAT), &[
    required("synapse", &NML_ID),
], &[]);

pub static ELECTRICAL_CONNECTION_INSTANCE: ComplexType = complex("ElectricalConnectionInstance", Some(&ELECTRICAL_CONNECTION), &[], &[]);

pub static ELECTRICAL_CONNECTION_INSTANCE_W: ComplexType = complex("ElectricalConnectionInstanceW", Some(&ELECTRICAL_CONNECTION_INSTANCE), &[
    required("weight", &XS_FLOAT),
], &[]);

pub static CONTINUOUS_PROJECTION: ComplexType = complex("ContinuousProjection", Some(&BASE_PROJECTION), &[], &[
    once(Term::Sequence(&[
        any_number(element("continuousConnection", &CONTINUOUS_CONNECTION)),
        any_number(element("continuousConnectionInstance", &CONTINUOUS_CONNECTION_INSTANCE)),
        any_number(element("continuousConnectionInstanceW", &CONTINUOUS_CONNECTION_INSTANCE_W)),
    ])),
]);

pub static CONTINUOUS_CONNECTION: ComplexType = complex("ContinuousConnection", Some(&BASE_CONNECTION_NEW_FORMAT), &[
    required("preComponent", &NML_ID),
    required("postComponent", &NML_ID),
], &[]);

pub static CONTINUOUS_CONNECTION_INSTANCE: ComplexType = complex("ContinuousConnectionInstance", Some(&CONTINUOUS_CONNECTION), &[], &[]);

pub static CONTINUOUS_CONNECTION_INSTANCE_W: ComplexType = complex("ContinuousConnectionInstanceW", Some(&CONTINUOUS_CONNECTION_INSTANCE), &[
    required("weight", &XS_FLOAT),
], &[]);

pub static EXPLICIT_INPUT: ComplexType = complex("ExplicitInput", Some(&BASE_WITHOUT_ID), &[
    required("target", &NML2_POPULATION_REFERENCE_PATH),
    required("input", &NML_ID),
    optional("destination", &NML_ID),
], &[]);

pub static INPUT_LIST: ComplexType = complex("InputList", Some(&BASE), &[
    required("population", &NML_ID),
    required("component", &NML_ID),
], &[
    once(Term::Sequence(&[
        any_number(element("input", &INPUT)),
        any_number(element("inputW", &INPUT_W)),
    ])),
]);

pub static INPUT: ComplexType = complex("Input", Some(&BASE_NON_NEGATIVE_INTEGER_ID), &[
    required("target", &NML2_POPULATION_REFERENCE_PATH),
    required("destination", &NML_ID),
    optional("segmentId", &NON_NEGATIVE_INTEGER),
    optional("fractionAlong", &ZERO_TO_ONE),
], &[]);

pub static INPUT_W: ComplexType = complex("InputW", Some(&INPUT), &[
    required("weight", &XS_FLOAT),
], &[]);

pub static BASE_PY_NN_CELL: ComplexType = complex("basePyNNCell", Some(&BASE_CELL), &[
    required("cm", &XS_FLOAT),
    required("i_offset", &XS_FLOAT),
    required("tau_syn_E", &XS_FLOAT),
    required("tau_syn_I", &XS_FLOAT),
    required("v_init", &XS_FLOAT),
], &[]);

pub static BASE_PY_NN_IA_F_CELL: ComplexType = complex("basePyNNIaFCell", Some(&BASE_PY_NN_CELL), &[
    required("tau_m", &XS_FLOAT),
    required("tau_refrac", &XS_FLOAT),
    required("v_reset", &XS_FLOAT),
    required("v_rest", &XS_FLOAT),
    required("v_thresh", &XS_FLOAT),
], &[]);

pub static BASE_PY_NN_IA_F_COND_CELL: ComplexType = complex("basePyNNIaFCondCell", Some(&BASE_PY_NN_IA_F_CELL), &[
    required("e_rev_E", &XS_FLOAT),
    required("e_rev_I", &XS_FLOAT),
], &[]);

pub static IF_CURR_ALPHA: ComplexType = complex("IF_curr_alpha", Some(&BASE_PY_NN_IA_F_CELL), &[], &[]);

pub static IF_CURR_EXP: ComplexType = complex("IF_curr_exp", Some(&BASE_PY_NN_IA_F_CELL), &[], &[]);

pub static IF_COND_ALPHA: ComplexType = complex("IF_cond_alpha", Some(&BASE_PY_NN_IA_F_COND_CELL), &[], &[]);

pub static IF_COND_EXP: ComplexType = complex("IF_cond_exp", Some(&BASE_PY_NN_IA_F_COND_CELL), &[], &[]);

pub static EIF_COND_EXP_ISFA_ISTA: ComplexType = complex("EIF_cond_exp_isfa_ista", Some(&BASE_PY_NN_IA_F_COND_CELL), &[
    required("a", &XS_FLOAT),
    required("b", &XS_FLOAT),
    required("delta_T", &XS_FLOAT),
    required("tau_w", &XS_FLOAT),
    required("v_spike", &XS_FLOAT),
], &[]);

pub static EIF_COND_ALPHA_ISFA_ISTA: ComplexType = complex("EIF_cond_alpha_isfa_ista", Some(&EIF_COND_EXP_ISFA_ISTA), &[], &[]);

pub static HH_COND_EXP: ComplexType = complex("HH_cond_exp", Some(&BASE_PY_NN_CELL), &[
    required("v_offset", &XS_FLOAT),
    required("e_rev_E", &XS_FLOAT),
    required("e_rev_I", &XS_FLOAT),
    required("e_rev_K", &XS_FLOAT),
    required("e_rev_Na", &XS_FLOAT),
    required("e_rev_leak", &XS_FLOAT),
    required("g_leak", &XS_FLOAT),
    required("gbar_K", &XS_FLOAT),
    required("gbar_Na", &XS_FLOAT),
], &[]);

pub static BASE_PYNN_SYNAPSE: ComplexType = complex("BasePynnSynapse", Some(&BASE_SYNAPSE), &[
    required("tau_syn", &XS_FLOAT),
], &[]);

pub static EXP_COND_SYNAPSE: ComplexType = complex("ExpCondSynapse", Some(&BASE_PYNN_SYNAPSE), &[
    required("e_rev", &XS_FLOAT),
], &[]);

pub static ALPHA_COND_SYNAPSE: ComplexType = complex("AlphaCondSynapse", Some(&BASE_PYNN_SYNAPSE), &[
    required("e_rev", &XS_FLOAT),
], &[]);

pub static EXP_CURR_SYNAPSE: ComplexType = complex("ExpCurrSynapse", Some(&BASE_PYNN_SYNAPSE), &[], &[]);

pub static ALPHA_CURR_SYNAPSE: ComplexType = complex("AlphaCurrSynapse", Some(&BASE_PYNN_SYNAPSE), &[], &[]);

pub static SPIKE_SOURCE_POISSON: ComplexType = complex("SpikeSourcePoisson", Some(&STANDALONE), &[
    required("start", &NML2_QUANTITY_TIME),
    required("duration", &NML2_QUANTITY_TIME),
    required("rate", &NML2_QUANTITY_PERTIME),
], &[]);

pub static BASE_WITHOUT_ID: ComplexType = complex("BaseWithoutId", None, &[], &[]);

pub static BASE_NON_NEGATIVE_INTEGER_ID: ComplexType = complex("BaseNonNegativeIntegerId", Some(&BASE_WITHOUT_ID), &[
    required("id", &NON_NEGATIVE_INTEGER),
], &[]);

pub static BASE: ComplexType = complex("Base", Some(&BASE_WITHOUT_ID), &[
    required("id", &NML_ID),
], &[]);

pub static STANDALONE: ComplexType = complex("Standalone", Some(&BASE), &[
    optional("metaid", &META_ID),
], &[
    once(Term::Sequence(&[
        at_most_once(text("notes", &NOTES)),
        any_number(element("property", &PROPERTY)),
        at_most_once(element("annotation", &ANNOTATION)),
    ])),
]);

pub static COMPLEX_TYPES: &[&ComplexType] = &[
    &PROPERTY,
    &ANNOTATION,
    &COMPONENT_TYPE,
    &CONSTANT,
    &EXPOSURE,
    &NAMED_DIMENSIONAL_TYPE,
    &NAMED_DIMENSIONAL_VARIABLE,
    &PARAMETER,
    &DERIVED_PARAMETER,
    &LEMS_PROPERTY,
    &REQUIREMENT,
    &INSTANCE_REQUIREMENT,
    &DYNAMICS,
    &DERIVED_VARIABLE,
    &STATE_VARIABLE,
    &CONDITIONAL_DERIVED_VARIABLE,
    &CASE,
    &TIME_DERIVATIVE,
    &ON_START,
    &STATE_ASSIGNMENT,
    &ON_EVENT,
    &EVENT_OUT,
    &ON_CONDITION,
    &TRANSITION,
    &REGIME,
    &ON_ENTRY,
    &NEURO_ML_DOCUMENT,
    &INCLUDE_TYPE,
    &ION_CHANNEL_SCALABLE,
    &ION_CHANNEL_KS,
    &ION_CHANNEL,
    &ION_CHANNEL_HH,
    &ION_CHANNEL_V_SHIFT,
    &Q10_CONDUCTANCE_SCALING,
    &CLOSED_STATE,
    &OPEN_STATE,
    &FORWARD_TRANSITION,
    &REVERSE_TRANSITION,
    &TAU_INF_TRANSITION,
    &GATE_KS,
    &GATE_HH_UNDETERMINED,
    &GATE_HH_RATES,
    &GATE_HH_TAU_INF,
    &GATE_HH_RATES_TAU_INF,
    &GATE_HH_RATES_TAU,
    &GATE_HH_RATES_INF,
    &GATE_HH_INSTANTANEOUS,
    &GATE_FRACTIONAL,
    &GATE_FRACTIONAL_SUBGATE,
    &Q10_SETTINGS,
    &HH_RATE,
    &HH_VARIABLE,
    &HH_TIME,
    &DECAYING_POOL_CONCENTRATION_MODEL,
    &FIXED_FACTOR_CONCENTRATION_MODEL,
    &BASE_SYNAPSE,
    &BASE_VOLTAGE_DEP_SYNAPSE,
    &BASE_CURRENT_BASED_SYNAPSE,
    &BASE_CONDUCTANCE_BASED_SYNAPSE,
    &BASE_CONDUCTANCE_BASED_SYNAPSE_TWO,
    &GAP_JUNCTION,
    &SILENT_SYNAPSE,
    &LINEAR_GRADED_SYNAPSE,
    &GRADED_SYNAPSE,
    &ALPHA_CURRENT_SYNAPSE,
    &ALPHA_SYNAPSE,
    &EXP_ONE_SYNAPSE,
    &EXP_TWO_SYNAPSE,
    &EXP_THREE_SYNAPSE,
    &DOUBLE_SYNAPSE,
    &BLOCKING_PLASTIC_SYNAPSE,
    &BLOCK_MECHANISM,
    &PLASTICITY_MECHANISM,
    &BASE_CELL,
    &IAF_TAU_CELL,
    &IAF_TAU_REF_CELL,
    &IAF_CELL,
    &IAF_REF_CELL,
    &IZHIKEVICH_CELL,
    &BASE_CELL_MEMB_POT_CAP,
    &IZHIKEVICH2007_CELL,
    &AD_EX_IA_F_CELL,
    &FITZ_HUGH_NAGUMO_CELL,
    &FITZ_HUGH_NAGUMO1969_CELL,
    &PINSKY_RINZEL_CA3_CELL,
    &HINDMARSH_ROSE1984_CELL,
    &CELL,
    &CELL2_CA_POOLS,
    &MORPHOLOGY,
    &SEGMENT,
    &SEGMENT_PARENT,
    &POINT3_D_WITH_DIAM,
    &SEGMENT_GROUP,
    &INHOMOGENEOUS_PARAMETER,
    &PROXIMAL_DETAILS,
    &DISTAL_DETAILS,
    &MEMBER,
    &INCLUDE,
    &PATH,
    &SUB_TREE,
    &SEGMENT_END_POINT,
    &BIOPHYSICAL_PROPERTIES,
    &BIOPHYSICAL_PROPERTIES2_CA_POOLS,
    &MEMBRANE_PROPERTIES,
    &MEMBRANE_PROPERTIES2_CA_POOLS,
    &SPIKE_THRESH,
    &SPECIFIC_CAPACITANCE,
    &INIT_MEMB_POTENTIAL,
    &RESISTIVITY,
    &CHANNEL_POPULATION,
    &CHANNEL_DENSITY_NON_UNIFORM,
    &CHANNEL_DENSITY_NON_UNIFORM_NERNST,
    &CHANNEL_DENSITY_NON_UNIFORM_GHK,
    &CHANNEL_DENSITY,
    &CHANNEL_DENSITY_V_SHIFT,
    &CHANNEL_DENSITY_NERNST,
    &CHANNEL_DENSITY_NERNST_CA2,
    &CHANNEL_DENSITY_GHK,
    &CHANNEL_DENSITY_GHK2,
    &VARIABLE_PARAMETER,
    &INHOMOGENEOUS_VALUE,
    &SPECIES,
    &CONCENTRATION_MODEL_D,
    &INTRACELLULAR_PROPERTIES,
    &INTRACELLULAR_PROPERTIES2_CA_POOLS,
    &EXTRACELLULAR_PROPERTIES,
    &EXTRACELLULAR_PROPERTIES_LOCAL,
    &REACTION_SCHEME,
    &PULSE_GENERATOR,
    &PULSE_GENERATOR_DL,
    &SINE_GENERATOR,
    &SINE_GENERATOR_DL,
    &RAMP_GENERATOR,
    &RAMP_GENERATOR_DL,
    &COMPOUND_INPUT,
    &COMPOUND_INPUT_DL,
    &VOLTAGE_CLAMP,
    &VOLTAGE_CLAMP_TRIPLE,
    &SPIKE,
    &SPIKE_ARRAY,
    &TIMED_SYNAPTIC_INPUT,
    &SPIKE_GENERATOR,
    &SPIKE_GENERATOR_RANDOM,
    &SPIKE_GENERATOR_POISSON,
    &SPIKE_GENERATOR_REF_POISSON,
    &POISSON_FIRING_SYNAPSE,
    &TRANSIENT_POISSON_FIRING_SYNAPSE,
    &NETWORK,
    &SPACE,
    &SPACE_STRUCTURE,
    &REGION,
    &POPULATION,
    &LAYOUT,
    &UNSTRUCTURED_LAYOUT,
    &RANDOM_LAYOUT,
    &GRID_LAYOUT,
    &INSTANCE,
    &LOCATION,
    &CELL_SET,
    &SYNAPTIC_CONNECTION,
    &BASE_PROJECTION,
    &PROJECTION,
    &BASE_CONNECTION,
    &BASE_CONNECTION_OLD_FORMAT,
    &BASE_CONNECTION_NEW_FORMAT,
    &CONNECTION,
    &CONNECTION_WD,
    &ELECTRICAL_PROJECTION,
    &ELECTRICAL_CONNECTION,
    &ELECTRICAL_CONNECTION_INSTANCE,
    &ELECTRICAL_CONNECTION_INSTANCE_W,
    &CONTINUOUS_PROJECTION,
    &CONTINUOUS_CONNECTION,
    &CONTINUOUS_CONNECTION_INSTANCE,
    &CONTINUOUS_CONNECTION_INSTANCE_W,
    &EXPLICIT_INPUT,
    &INPUT_LIST,
    &INPUT,
    &INPUT_W,
    &BASE_PY_NN_CELL,
    &BASE_PY_NN_IA_F_CELL,
    &BASE_PY_NN_IA_F_COND_CELL,
    &IF_CURR_ALPHA,
    &IF_CURR_EXP,
    &IF_COND_ALPHA,
    &IF_COND_EXP,
    &EIF_COND_EXP_ISFA_ISTA,
    &EIF_COND_ALPHA_ISFA_ISTA,
    &HH_COND_EXP,
    &BASE_PYNN_SYNAPSE,
    &EXP_COND_SYNAPSE,
    &ALPHA_COND_SYNAPSE,
    &EXP_CURR_SYNAPSE,
    &ALPHA_CURR_SYNAPSE,
    &SPIKE_SOURCE_POISSON,
    &BASE_WITHOUT_ID,
    &BASE_NON_NEGATIVE_INTEGER_ID,
    &BASE,
    &STANDALONE,
];
