//! Generated from `schema/lems.xsd` by `cargo run --bin schema`. Do not edit.

use crate::source::view::*;

view! { Assign
    @property = "property" [required]
    @value = "value" [required]
}

view! { Case
    @condition = "condition" [optional]
    @value = "value" [required]
    @description = "description" [optional]
}

view! { ChildInstance
    @component = "component" [required]
}

view! { ComponentReference
    @name = "name" [required]
    @type_ = "type" [optional]
    @local = "local" [optional]
    @required = "required" [optional]
    @description = "description" [optional]
}

view! { ComponentType
    @name = "name" [required]
    @extends = "extends" [optional]
    @description = "description" [optional]
    /property = "Property" [many Property]
    /parameter = "Parameter" [many Parameter]
    /derived_parameter = "DerivedParameter" [many DerivedParameter]
    /index_parameter = "IndexParameter" [many Named]
    /constant = "Constant" [many Constant]
    /fixed = "Fixed" [many Fixed]
    /child = "Child" [many Typed]
    /children = "Children" [many Typed]
    /link = "Link" [many Typed]
    /component_reference = "ComponentReference" [many ComponentReference]
    /attachments = "Attachments" [many Typed]
    /event_port = "EventPort" [many EventPort]
    /exposure = "Exposure" [many Dimensioned]
    /requirement = "Requirement" [many Dimensioned]
    /component_requirement = "ComponentRequirement" [many Named]
    /instance_requirement = "InstanceRequirement" [many Typed]
    /path = "Path" [many Named]
    /text = "Text" [many Named]
    /dynamics = "Dynamics" [many Dynamics]
    /structure = "Structure" [many Structure]
    /simulation = "Simulation" [many SimulationRole]
}

view! { ConditionalDerivedVariable
    @name = "name" [required]
    @dimension = "dimension" [optional]
    @exposure = "exposure" [optional]
    @description = "description" [optional]
    /case = "Case" [many Case]
}

view! { Constant
    @name = "name" [required]
    @dimension = "dimension" [default "none"]
    @value = "value" [required]
    @symbol = "symbol" [optional]
    @description = "description" [optional]
}

view! { DerivedParameter
    @name = "name" [required]
    @dimension = "dimension" [default "none"]
    @value = "value" [optional]
    @select = "select" [optional]
    @description = "description" [optional]
}

view! { DerivedVariable
    @name = "name" [required]
    @dimension = "dimension" [optional]
    @exposure = "exposure" [optional]
    @value = "value" [optional]
    @select = "select" [optional]
    @reduce = "reduce" [optional]
    @required = "required" [optional]
    @description = "description" [optional]
}

view! { Dimension
    @name = "name" [required]
    @m = "m" [default "0"]
    @l = "l" [default "0"]
    @t = "t" [default "0"]
    @i = "i" [default "0"]
    @k = "k" [default "0"]
    @n = "n" [default "0"]
    @j = "j" [default "0"]
    @description = "description" [optional]
}

view! { Dimensioned
    @name = "name" [required]
    @dimension = "dimension" [default "none"]
    @description = "description" [optional]
}

view! { Dynamics
    @simultaneous = "simultaneous" [optional]
    /state_variable = "StateVariable" [many StateVariable]
    /derived_variable = "DerivedVariable" [many DerivedVariable]
    /conditional_derived_variable = "ConditionalDerivedVariable" [many ConditionalDerivedVariable]
    /time_derivative = "TimeDerivative" [many TimeDerivative]
    /on_start = "OnStart" [many OnStart]
    /on_event = "OnEvent" [many OnEvent]
    /on_condition = "OnCondition" [many OnCondition]
    /regime = "Regime" [many Regime]
    /kinetic_scheme = "KineticScheme" [many KineticScheme]
}

view! { EventConnection
    @from = "from" [required]
    @to = "to" [required]
    @source_port = "sourcePort" [optional]
    @target_port = "targetPort" [optional]
    @receiver = "receiver" [optional]
    @receiver_container = "receiverContainer" [optional]
    @delay = "delay" [optional]
    /assign = "Assign" [many Assign]
}

view! { EventOut
    @port = "port" [required]
}

view! { EventPort
    @name = "name" [required]
    @direction = "direction" [required]
    @description = "description" [optional]
}

view! { Fixed
    @parameter = "parameter" [required]
    @value = "value" [required]
    @description = "description" [optional]
}

view! { ForEach
    @instances = "instances" [required]
    @as_ = "as" [required]
    /for_each = "ForEach" [many ForEach]
    /tunnel = "Tunnel" [many Tunnel]
    /event_connection = "EventConnection" [many EventConnection]
}

view! { Include
    @file = "file" [required]
    @description = "description" [optional]
}

view! { KineticScheme
    @name = "name" [required]
    @nodes = "nodes" [required]
    @state_variable = "stateVariable" [required]
    @edges = "edges" [required]
    @edge_source = "edgeSource" [required]
    @edge_target = "edgeTarget" [required]
    @forward_rate = "forwardRate" [required]
    @reverse_rate = "reverseRate" [required]
    @dependency = "dependency" [optional]
    @step = "step" [optional]
}

view! { Lems
    @description = "description" [optional]
    /target = "Target" [many Target]
    /include = "Include" [many Include]
    /dimension = "Dimension" [many Dimension]
    /unit = "Unit" [many Unit]
    /constant = "Constant" [many Constant]
    /component_type = "ComponentType" [many ComponentType]
}

view! { MultiInstantiate
    @component = "component" [optional]
    @component_type = "componentType" [optional]
    @number = "number" [required]
    /assign = "Assign" [many Assign]
}

view! { Named
    @name = "name" [required]
    @description = "description" [optional]
}

view! { OnCondition
    @test = "test" [required]
    @description = "description" [optional]
    /state_assignment = "StateAssignment" [many StateAssignment]
    /event_out = "EventOut" [many EventOut]
    /transition = "Transition" [many Transition]
}

view! { OnEntry
    @description = "description" [optional]
    /state_assignment = "StateAssignment" [many StateAssignment]
    /event_out = "EventOut" [many EventOut]
}

view! { OnEvent
    @port = "port" [required]
    @description = "description" [optional]
    /state_assignment = "StateAssignment" [many StateAssignment]
    /event_out = "EventOut" [many EventOut]
    /transition = "Transition" [many Transition]
}

view! { OnStart
    @description = "description" [optional]
    /state_assignment = "StateAssignment" [many StateAssignment]
}

view! { Parameter
    @name = "name" [required]
    @dimension = "dimension" [default "none"]
    @description = "description" [optional]
}

view! { Property
    @name = "name" [required]
    @dimension = "dimension" [default "none"]
    @default_value = "defaultValue" [optional]
    @description = "description" [optional]
}

view! { Regime
    @name = "name" [required]
    @initial = "initial" [default "false"]
    @description = "description" [optional]
    /state_variable = "StateVariable" [many StateVariable]
    /derived_variable = "DerivedVariable" [many DerivedVariable]
    /on_start = "OnStart" [many OnStart]
    /time_derivative = "TimeDerivative" [many TimeDerivative]
    /on_entry = "OnEntry" [many OnEntry]
    /on_event = "OnEvent" [many OnEvent]
    /on_condition = "OnCondition" [many OnCondition]
}

view! { SimulationRole
}

view! { StateAssignment
    @variable = "variable" [required]
    @value = "value" [required]
    @description = "description" [optional]
}

view! { StateVariable
    @name = "name" [required]
    @dimension = "dimension" [optional]
    @exposure = "exposure" [optional]
    @description = "description" [optional]
}

view! { Structure
    /child_instance = "ChildInstance" [many ChildInstance]
    /multi_instantiate = "MultiInstantiate" [many MultiInstantiate]
    /for_each = "ForEach" [many ForEach]
    /with = "With" [many With]
    /tunnel = "Tunnel" [many Tunnel]
    /event_connection = "EventConnection" [many EventConnection]
}

view! { Target
    @component = "component" [required]
    @report_file = "reportFile" [optional]
    @times_file = "timesFile" [optional]
    @description = "description" [optional]
}

view! { TimeDerivative
    @variable = "variable" [required]
    @value = "value" [required]
    @description = "description" [optional]
}

view! { Transition
    @regime = "regime" [required]
}

view! { Tunnel
    @name = "name" [required]
    @end_a = "endA" [required]
    @end_b = "endB" [required]
    @component_a = "componentA" [required]
    @component_b = "componentB" [required]
    /assign = "Assign" [many Assign]
}

view! { Typed
    @name = "name" [required]
    @type_ = "type" [optional]
    @min = "min" [optional]
    @max = "max" [optional]
    @description = "description" [optional]
}

view! { Unit
    @symbol = "symbol" [required]
    @name = "name" [optional]
    @dimension = "dimension" [required]
    @power = "power" [default "0"]
    @pow_ten = "powTen" [optional]
    @scale = "scale" [default "1"]
    @offset = "offset" [default "0"]
    @description = "description" [optional]
}

view! { With
    @instance = "instance" [optional]
    @list = "list" [optional]
    @index = "index" [optional]
    @as_ = "as" [required]
}
