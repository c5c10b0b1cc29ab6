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
        for (const auto& name: model.data.at("mechanisms")) {
            properties_.catalogue.extend(arb::load_catalogue(kernels / (name.get<std::string>() + ".so")));
        }
        properties_.coalesce_synapses = false;
        properties_.default_parameters = arb::neuron_parameter_defaults;
        properties_.default_parameters.temperature_K = settings.celsius + 273.15;
        for (const auto& ion: model.data.at("ions")) {
            const double inner = ion.at("inner"), outer = ion.at("outer");
            properties_.add_ion(ion.at("name"), ion.at("valence"), inner * units::mM, outer * units::mM, 0 * units::mV);
        }
        for (const auto& population: model.populations) load_template(population.cell);
        for (unsigned number = 0; const auto& probe: model.data.at("probes")) {
            probes_.emplace(probe.at("gid").get<unsigned>(), number++);
        }
        for (const auto& clamp: settings.clamps) {
            if (clamp.gid >= model.size()) throw std::runtime_error("a clamp is on a cell that does not exist");
        }
    }

    arb::cell_size_type num_cells() const override { return model_.size() + (clock_.pace > 0); }

    // Returns the number of branches of a cell. A spike source has none.
    unsigned branches(arb::cell_gid_type gid) const {
        return is_source(gid) ? 0 : templates_.at(model_.cell(gid).at("name")).morphology.num_branches();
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
        const auto on_grid = [&](double time) { return clock_.spike_time(time); };
        if (is_source(gid)) {
            const auto times = model_.data.at("own_times").value(std::to_string(gid), cell.at("times"));
            return arb::spike_source_cell("0", schedule(times, on_grid));
        }
        const auto& shared = templates_.at(cell.at("name"));
        auto decor = shared.decor;
        decorate(gid, decor);
        return arb::cable_cell(shared.morphology, decor, shared.labels, shared.policy);
    }

    std::vector<arb::raw_cell_connection> raw_connections_on(arb::cell_gid_type gid) const override {
        std::vector<arb::raw_cell_connection> connections;
        for (const auto& row: model_.connections.on(gid)) {
            const auto delay = clock_.delay(row.delay, model_.population(gid).timing.delay) * units::ms;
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
            if (const auto& times = model_.device(row).at("events"); !times.empty()) {
                const auto& rule = model_.population(gid).timing.event;
                const auto on_grid = [&](double time) { return clock_.event_time(time, rule); };
                const auto& weights = model_.device(row).at("event_weights");
                if (weights.empty()) generators.push_back({label(index), float(row.weight), schedule(times, on_grid)});
                for (std::size_t event = 0; event < weights.size(); ++event) {
                    const std::vector<double> time{times[event].get<double>()};
                    generators.push_back({label(index), weights[event].get<float>(), schedule(time, on_grid)});
                }
            }
            ++index;
        }
        // Arbor's detectors send no spike at the time 0, which counts as one at the very end of the step before.
        for (const auto& source: model_.data.at("first_spikes")) {
            for (const auto& row: model_.connections.on(gid)) {
                if (row.source_gid != source[0] || row.source_index != source[1]) continue;
                const auto lead = (1 - model_.data.at("clock").at("end_of_step").get<double>()) * clock_.dt;
                const auto& rule = model_.population(gid).timing.delay;
                const auto arrival = [&](double delay) { return clock_.delay(delay, rule) - lead; };
                const std::vector<double> delays{row.delay};
                generators.push_back({label(row.index), float(row.weight), schedule(delays, arrival)});
            }
        }
        return generators;
    }

    std::vector<arb::probe_info> get_probes(arb::cell_gid_type gid) const override {
        if (is_source(gid)) return {};
        std::vector<arb::probe_info> probes{{arb::cable_probe_membrane_voltage{arb::mlocation{0, 0.5}}, watch}};
        for (auto [on_cell, end] = probes_.equal_range(gid); on_cell != end; ++on_cell) {
            const unsigned number = on_cell->second;
            probes.emplace_back(address(model_.data.at("probes").at(number)), std::to_string(number));
        }
        return probes;
    }

private:
    // What all cells of one type have.
    struct Template {
        arb::morphology morphology;
        arb::decor decor;
        arb::label_dict labels;
        arb::cv_policy policy;
    };

    const Model& model_;
    const Settings& settings_;
    const Clock& clock_;
    arb::cable_cell_global_properties properties_;
    std::map<std::string, Template> templates_;
    std::multimap<unsigned, unsigned> probes_;  // their numbers, by cell

    bool is_source(unsigned gid) const { return gid == model_.size() || model_.kind(gid) == "source"; }
    static arb::cell_local_label_type label(unsigned index) { return std::to_string(index); }
    static arb::locset place(const std::string& text) { return arborio::parse_locset_expression(text).unwrap(); }

    // Reads a decor, a morphology or a dictionary of labels from one of the bundle's ACC files.
    template <typename Part>
    Part load(const std::string& path) const {
        return std::get<Part>(arborio::parse_component(read_file(model_.bundle / path)).unwrap().component);
    }

    // Reads the files of a type of cell, unless it is a spike source or they have been read.
    void load_template(const Json& cell) {
        const std::string name = cell.at("name");
        if (cell.at("kind") == "source" || templates_.contains(name)) return;
        const auto policy = cell.contains("boundaries") ? arb::cv_policy_explicit(place(cell.at("boundaries")))
                                                        : arb::cv_policy_single();
        templates_.emplace(name, Template{load<arb::morphology>("mrf/" + name + ".tree.acc"),
                                          load<arb::decor>("acc/" + name + ".acc"),
                                          load<arb::label_dict>("mrf/" + name + ".labels.acc"), policy});
    }

    // Adds to the decor of its type what only this cell has: its placements, the mechanisms that take its values or
    // seeds, its detectors and its clamps.
    void decorate(unsigned gid, arb::decor& decor) const {
        const auto at = [](const auto& row) { return arb::mlocation{row.branch, row.position}; };
        std::map<std::string, unsigned> counts;
        std::map<unsigned, Stream> streams;
        for (const auto& row: model_.streams.on(gid)) streams[row.index] = row;
        for (unsigned index = 0; const auto& row: model_.placements.on(gid)) {
            const auto& device = model_.device(row);
            const std::string id = device.at("id");
            const std::string instance = device.value("key", id) + ":" + std::to_string(counts[id]++);
            const auto used = mechanism(device.at("mechanism"), row.weight, gid, instance, streams[index]);
            const bool is_junction = device.at("is_junction");
            const auto placed = is_junction ? arb::placeable(arb::junction(used)) : arb::synapse(used);
            decor.place(at(row), placed, std::to_string(index++));
        }
        if (const auto& cell = model_.cell(gid); model_.kind(gid) == "point") {
            const auto& population = model_.population(gid);
            const unsigned position = gid - population.first_gid;
            const unsigned id = population.instance_ids.empty() ? position : population.instance_ids[position];
            const Stream stream{gid, 0, population.stream, id};
            auto used = mechanism(cell.at("model"), 1, gid, "", stream);
            const auto values = model_.data.at("own_values").value(std::to_string(gid), Json::object());
            for (const auto& [name, value]: values.items()) used.set(name, value.get<double>());
            decor.paint(arb::reg::all(), arb::density(used));
            decor.paint(arb::reg::all(), arb::voltage_process(cell.at("voltage_process").get<std::string>()));
        } else {
            for (unsigned number = 0; const auto& paint: cell.at("noisy")) {
                const auto used = mechanism(paint.at("mechanism"), 1, gid, "paint " + std::to_string(number++), {});
                const auto region = arborio::parse_region_expression(paint.at("region").get<std::string>()).unwrap();
                decor.paint(region, arb::density(used));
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

    // Returns the mechanism that `record` in model.json describes, with the weight, step, stream and seeds of one
    // instance. Its seeds follow from the run's seed, the cell's path and the name `instance`.
    arb::mechanism_desc mechanism(const Json& record, double weight, unsigned gid, const std::string& instance,
                                  const Stream& stream) const {
        arb::mechanism_desc used(record.at("name").get<std::string>());
        for (const auto& [name, value]: record.at("values").items()) used.set(name, value.get<double>());
        if (!record.at("weight").is_null()) used.set(record.at("weight"), weight);
        if (!record.at("step").is_null()) used.set(record.at("step"), settings_.step * 0.001);
        const double key[] = {double(settings_.seed % (1ull << 53)), double(stream.name), double(stream.place)};
        for (unsigned number = 0; const auto& name: record.at("stream")) used.set(name, key[number++]);
        for (unsigned number = 0; const auto& name: record.at("seeds")) {
            const auto path = model_.describe(gid) + "/" + instance + "/" + std::to_string(number++);
            used.set(name, uniform(std::to_string(settings_.seed) + "/" + path));
        }
        return used;
    }

    // Returns Arbor's form of a clamp, moved half a step earlier. Arbor takes the current at the start of a step, and
    // the middle is what counts.
    arb::i_clamp current_clamp(const Clamp& clamp) const {
        const double lead = clock_.dt / 2, phase = clamp.phase + 2 * std::numbers::pi * clamp.frequency * lead;
        const auto start = (clock_.scaled(clamp.delay) - lead) * units::ms;
        const auto end = (clock_.scaled(clamp.delay + clamp.duration) - lead) * units::ms;
        return arb::i_clamp(
            {{start, clamp.amplitude * units::nA}, {end, clamp.final_amplitude * units::nA}, {end, 0 * units::nA}},
            clamp.frequency * units::kHz, phase * units::rad);
    }

    // Returns a schedule of the times that `on_grid` makes of the model's.
    static arb::schedule schedule(std::vector<double> times, const auto& on_grid) {
        for (auto& time: times) time = on_grid(time);
        return arb::explicit_schedule_from_milliseconds(times);
    }

    // Returns what Arbor needs to sample a probe of model.json.
    static std::any address(const Json& probe) {
        const std::string kind = probe.at("kind"), where = probe.at("where");
        const auto name = [&](unsigned index) { return probe.at("names").at(index).get<std::string>(); };
        if (kind == "voltage") return arb::cable_probe_membrane_voltage{place(where)};
        if (kind == "ion_current") return arb::cable_probe_ion_current_density{place(where), name(0)};
        if (kind == "density") return arb::cable_probe_density_state{place(where), name(0), name(1)};
        return arb::cable_probe_point_state{where, name(0), name(1)};
    }
};

}  // namespace nmlcc
