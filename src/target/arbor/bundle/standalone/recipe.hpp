// The model as an Arbor recipe, as nmlcc_driver/recipe.py makes it with `--no-pack`.
#pragma once

#include <map>
#include <numbers>

#include <arbor/cable_cell.hpp>
#include <arbor/recipe.hpp>
#include <arbor/spike_source_cell.hpp>
#include <arborio/cableio.hpp>
#include <arborio/label_parse.hpp>

#include "clock.hpp"
#include "uniform.hpp"

namespace nmlcc {

namespace units = arb::units;

// The tag of each cell's probe for voltages that are not finite. The model's own probes have their numbers as tags.
inline const std::string watch = "watch";

// A placement's label is its number on its cell. A network with connections has one more cell, which never fires: its
// one connection sets the length of an epoch.
class Recipe: public arb::recipe {
public:
    Recipe(const Model& model, const Settings& settings, const Clock& clock, const fs::path& kernels):
        model_(model), settings_(settings), clock_(clock) {
        properties_.catalogue = {};
        for (const auto& name: model.data["mechanisms"]) {
            properties_.catalogue.extend(arb::load_catalogue(kernels / (name.text + ".so")));
        }
        properties_.coalesce_synapses = false;
        properties_.default_parameters = arb::neuron_parameter_defaults;
        properties_.default_parameters.temperature_K = settings.celsius + 273.15;
        for (const auto& ion: model.data["ions"]) {
            const auto inner = ion["inner"].number * units::mM, outer = ion["outer"].number * units::mM;
            properties_.add_ion(ion["name"].text, ion["valence"].number, inner, outer, 0 * units::mV);
        }
        for (const auto& population: model.data["populations"]) load_body(population["cell"]);
        for (unsigned number = 0; const auto& probe: model.data["probes"]) {
            probes_.emplace(probe["gid"].index(), number++);
        }
        for (const auto& clamp: settings.clamps) {
            if (clamp.gid >= model.size()) throw std::runtime_error("a clamp is on a cell that does not exist");
        }
    }

    arb::cell_size_type num_cells() const override { return model_.size() + (clock_.pace > 0); }

    unsigned branches(arb::cell_gid_type gid) const {
        return is_source(gid) ? 0 : bodies_.at(model_.cell(gid)["name"].text).morphology.num_branches();
    }

    arb::cell_kind get_cell_kind(arb::cell_gid_type gid) const override {
        return is_source(gid) ? arb::cell_kind::spike_source : arb::cell_kind::cable;
    }

    std::any get_global_properties(arb::cell_kind kind) const override {
        return kind == arb::cell_kind::cable ? std::any(properties_) : std::any();
    }

    arb::util::unique_any get_cell_description(arb::cell_gid_type gid) const override {
        if (gid == model_.size()) return arb::spike_source_cell("0", arb::schedule());
        const auto& cell = model_.cell(gid);
        if (is_source(gid)) return arb::spike_source_cell("0", schedule(cell["times"], &Clock::spike_time));
        const auto& body = bodies_.at(cell["name"].text);
        auto decor = body.decor;
        decorate(gid, decor);
        return arb::cable_cell(body.morphology, decor, body.labels, body.policy);
    }

    std::vector<arb::raw_cell_connection> raw_connections_on(arb::cell_gid_type gid) const override {
        std::vector<arb::raw_cell_connection> connections;
        for (const auto& row: model_.connections.on(gid)) {
            const auto delay = clock_.delay(row.delay, model_.kind(gid) == "point") * units::ms;
            connections.push_back({{row.source_gid, row.source_index}, label(row.index), float(row.weight), delay});
        }
        if (clock_.pace && gid == model_.connections.rows[0].gid) {
            connections.push_back({{model_.size(), 0}, label(0), 0, clock_.pace * units::ms});
        }
        return connections;
    }

    std::vector<arb::gap_junction_connection> gap_junctions_on(arb::cell_gid_type gid) const override {
        std::vector<arb::gap_junction_connection> junctions;
        for (const auto& row: model_.junctions.on(gid)) {
            junctions.push_back({{row.peer_gid, label(row.peer_index)}, label(row.index), 1});
        }
        return junctions;
    }

    std::vector<arb::event_generator> event_generators(arb::cell_gid_type gid) const override {
        std::vector<arb::event_generator> generators;
        for (unsigned index = 0; const auto& row: model_.placements.on(gid)) {
            if (const auto& times = model_.device(row)["events"]; !times.items.empty()) {
                const bool is_point = model_.kind(gid) == "point";
                const auto on_grid = is_point ? &Clock::event_time_on_point_cell : &Clock::event_time_on_cable;
                generators.push_back({label(index), float(row.weight), schedule(times, on_grid)});
            }
            ++index;
        }
        return generators;
    }

    std::vector<arb::probe_info> get_probes(arb::cell_gid_type gid) const override {
        if (is_source(gid)) return {};
        std::vector<arb::probe_info> probes{{arb::cable_probe_membrane_voltage{arb::mlocation{0, 0.5}}, watch}};
        for (auto [entry, end] = probes_.equal_range(gid); entry != end; ++entry) {
            probes.emplace_back(address(model_.data["probes"].items[entry->second]), std::to_string(entry->second));
        }
        return probes;
    }

private:
    // What all cells of one type have.
    struct Body {
        arb::morphology morphology;
        arb::decor decor;
        arb::label_dict labels;
        arb::cv_policy policy;
    };

    const Model& model_;
    const Settings& settings_;
    const Clock& clock_;
    arb::cable_cell_global_properties properties_;
    std::map<std::string, Body> bodies_;
    std::multimap<unsigned, unsigned> probes_;  // their numbers, by cell

    bool is_source(unsigned gid) const { return gid == model_.size() || model_.kind(gid) == "source"; }
    static arb::cell_local_label_type label(unsigned index) { return std::to_string(index); }
    static arb::locset place(const Json& text) { return arborio::parse_locset_expression(text.text).unwrap(); }

    template <typename Part>
    Part load(const std::string& path) const {
        return std::get<Part>(arborio::parse_component(read_file(model_.bundle / path)).unwrap().component);
    }

    void load_body(const Json& cell) {
        const auto& name = cell["name"].text;
        if (cell["kind"].text == "source" || bodies_.contains(name)) return;
        const auto* boundaries = cell.find("boundaries");
        bodies_.emplace(name, Body{load<arb::morphology>("mrf/" + name + ".tree.acc"),
                                   load<arb::decor>("acc/" + name + ".acc"),
                                   load<arb::label_dict>("mrf/" + name + ".labels.acc"),
                                   boundaries ? arb::cv_policy_explicit(place(*boundaries)) : arb::cv_policy_single()});
    }

    void decorate(unsigned gid, arb::decor& decor) const {
        const auto at = [](const auto& row) { return arb::mlocation{row.branch, row.position}; };
        std::map<std::string, unsigned> counts;
        std::map<unsigned, Stream> streams;
        for (const auto& row: model_.streams.on(gid)) streams[row.index] = row;
        for (unsigned index = 0; const auto& row: model_.placements.on(gid)) {
            const auto& device = model_.device(row);
            const auto instance = device["id"].text + ":" + std::to_string(counts[device["id"].text]++);
            const auto used = mechanism(device["mechanism"], row.weight, gid, instance, streams[index]);
            const auto item = device["is_junction"].number ? arb::placeable(arb::junction(used)) : arb::synapse(used);
            decor.place(at(row), item, std::to_string(index++));
        }
        if (const auto& cell = model_.cell(gid); model_.kind(gid) == "point") {
            const auto& population = *model_.populations.at(gid);
            const Stream stream{gid, 0, population["stream"].index(), gid - population["first_gid"].index()};
            auto used = mechanism(cell["model"], 1, gid, "", stream);
            if (const auto* own = model_.data["own_values"].find(std::to_string(gid))) {
                for (const auto& name: own->keys) used.set(name, (*own)[name].number);
            }
            decor.paint(arb::reg::all(), arb::density(used));
            decor.paint(arb::reg::all(), arb::voltage_process(cell["voltage_process"].text));
        } else {
            for (unsigned number = 0; const auto& paint: cell["noisy"]) {
                const auto used = mechanism(paint["mechanism"], 1, gid, "paint " + std::to_string(number++), {});
                decor.paint(arborio::parse_region_expression(paint["region"].text).unwrap(), arb::density(used));
            }
        }
        for (unsigned index = 0; const auto& row: model_.detectors.on(gid)) {
            const arb::threshold_detector detector(row.threshold * units::mV);
            decor.place(at(row), detector, "detector " + std::to_string(index++));
        }
        for (const auto clamps: {model_.clamps.on(gid), std::span<const Clamp>(settings_.clamps)}) {
            for (const auto& row: clamps) {
                if (row.gid == gid) decor.place(at(row), current_clamp(row));
            }
        }
    }

    arb::mechanism_desc mechanism(const Json& record, double weight, unsigned gid, const std::string& instance,
                                  const Stream& stream) const {
        arb::mechanism_desc used(record["name"].text);
        const auto& values = record["values"];
        for (const auto& name: values.keys) used.set(name, values[name].number);
        if (!record["weight"].is_null) used.set(record["weight"].text, weight);
        if (!record["step"].is_null) used.set(record["step"].text, settings_.step * 0.001);
        const double key[] = {double(settings_.seed % (1ull << 53)), double(stream.name), double(stream.place)};
        for (unsigned number = 0; const auto& name: record["stream"]) used.set(name.text, key[number++]);
        for (unsigned number = 0; const auto& name: record["seeds"]) {
            const auto path = model_.describe(gid) + "/" + instance + "/" + std::to_string(number++);
            used.set(name.text, uniform(std::to_string(settings_.seed) + "/" + path));
        }
        return used;
    }

    // Arbor takes the current at the start of a step, and the middle is what counts.
    arb::i_clamp current_clamp(const Clamp& clamp) const {
        const double lead = clock_.dt / 2, phase = clamp.phase + 2 * std::numbers::pi * clamp.frequency * lead;
        const auto start = (clock_.stretch(clamp.delay) - lead) * units::ms;
        const auto end = (clock_.stretch(clamp.delay + clamp.duration) - lead) * units::ms;
        return arb::i_clamp(
            {{start, clamp.amplitude * units::nA}, {end, clamp.final_amplitude * units::nA}, {end, 0 * units::nA}},
            clamp.frequency * units::kHz, phase * units::rad);
    }

    arb::schedule schedule(const Json& times, double (Clock::*on_grid)(double) const) const {
        std::vector<double> fitted;
        for (const auto& time: times) fitted.push_back((clock_.*on_grid)(time.number));
        return arb::explicit_schedule_from_milliseconds(fitted);
    }

    static std::any address(const Json& probe) {
        const auto& kind = probe["kind"].text;
        const auto& where = probe["where"];
        const auto name = [&](unsigned index) { return probe["names"].items.at(index).text; };
        if (kind == "voltage") return arb::cable_probe_membrane_voltage{place(where)};
        if (kind == "ion_current") return arb::cable_probe_ion_current_density{place(where), name(0)};
        if (kind == "density") return arb::cable_probe_density_state{place(where), name(0), name(1)};
        return arb::cable_probe_point_state{where.text, name(0), name(1)};
    }
};

}  // namespace nmlcc
