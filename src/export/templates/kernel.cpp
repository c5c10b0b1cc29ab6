// Made by nmlcc from {{ description }}.
#include "nmlcc_kernel.hpp"

namespace {
using nmlcc::real;
{% for (name, lines) in phases %}
void {{ name }}(arb_mechanism_ppack* pp) {
{%- if !lines.is_empty() %}
    const real dt = nmlcc::all(pp->dt);
{%- endif %}
{%- for line in lines %}
    {{ line }}
{%- endfor %}
}
{% endfor %}
void apply_events(arb_mechanism_ppack* pp, arb_deliverable_event_stream* events) {
{%- if !on_event.is_empty() %}
    for (auto event = events->begin; event < events->end; ++event) {
        const nmlcc::OneLane lanes{event->mech_index};
        const real weight = nmlcc::all(event->weight);
    {%- for line in on_event %}
        {{ line }}
    {%- endfor %}
    }
{%- endif %}
}

namespace tables {
using namespace nmlcc;

// Each ends in an empty entry, since C++ has no empty arrays.
arb_field_info states[] = {
{%- for state in kernel.states %}
    field("{{ state }}"),
{%- endfor %}
    {}};
arb_field_info parameters[] = {
{%- for parameter in parameters %}
    {{ parameter }},
{%- endfor %}
    {}};
arb_ion_info ions[] = {
{%- for ion in ions %}
    {{ ion }},
{%- endfor %}
    {}};
}  // namespace tables

arb_mechanism_type type() {
    return nmlcc::describe("{{ kernel.name }}", arb_mechanism_kind_{{ kind }}, tables::states, tables::parameters, tables::ions);
}
}  // namespace

NMLCC_CATALOGUE(type, init, compute_currents, apply_events, advance_state, write_ions)
