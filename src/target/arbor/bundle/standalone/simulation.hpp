// Runs a model in batches of steps, and writes the results of each before the next.
#pragma once

#include <csignal>
#include <iostream>
#include <list>

#include <arbor/simulation.hpp>
#include <arborenv/default_env.hpp>

#include "output.hpp"
#include "recipe.hpp"

namespace nmlcc {

// The signal that has asked the run to stop, or 0.
inline volatile std::sig_atomic_t stopping_signal = 0;

// Divides the cells among groups and threads, and builds Arbor's simulation. If `threads` is 0, it takes as many as
// help.
// The cells of a group are in the order of nmlcc_driver/engine.py, which gives the reason.
inline arb::simulation start(const Recipe& recipe, const Model& model, const Clock& clock, unsigned threads) {
    const long steps = clock.pace ? clock.steps_per_epoch : clock.steps;
    const auto& grouping = model.grouping;
    const long useful = std::min<long>(grouping.most_threads, arbenv::default_concurrency());
    if (!threads) threads = steps > grouping.threads_above_steps ? useful : 1;
    const double groups = threads * std::ceil(double(grouping.groups) / threads);
    const arb::partition_hint_map hints{{arb::cell_kind::cable, {std::size_t(std::ceil(model.size() / groups))}},
                                        {arb::cell_kind::spike_source, {model.size() + 1}}};
    const auto context = arb::make_context({threads, -1});
    auto ordered = arb::partition_load_balance(recipe, context, hints)->groups();
    for (auto& group: ordered) {
        std::ranges::stable_sort(group.gids, std::greater(), [&](unsigned gid) { return recipe.branches(gid); });
    }
    return arb::simulation(recipe, context, std::make_shared<arb::domain_decomposition>(recipe, context, ordered));
}

// Takes every sample of the model's probes, and each cell's voltage at the end of each batch.
class Recorder {
public:
    Samples samples;
    std::vector<arb::spike> spikes;

    Recorder(arb::simulation& simulation, const Model& model, const Clock& clock, long batch):
        samples(model.data.at("probes").size()), model_(model), voltages_(model.size()) {
        // A hair longer than a step, so that rounding never puts a sample in the step before.
        const auto each_step = arb::regular_schedule(clock.dt * (1 + 1e-12) * units::ms);
        const auto is_of_model = [](const arb::cell_address_type& probe) { return probe.tag != watch; };
        simulation.add_sampler(is_of_model, each_step, [this](arb::probe_metadata probe, auto count, auto records) {
            auto& values = samples[std::stoul(probe.id.tag)];
            for (const auto& record: std::span(records, count)) values.push_back(value(record));
        });
        std::vector<double> times;
        for (long end = batch; end <= clock.steps; end += batch) times.push_back((end - 0.75) * clock.dt);
        times.push_back((clock.steps + 0.25) * clock.dt);
        const auto at_ends = arb::explicit_schedule_from_milliseconds(times);
        simulation.add_sampler(arb::one_tag(watch), at_ends, [this](auto probe, auto count, auto records) {
            if (count) voltages_[probe.id.gid] = value(records[count - 1]);
        });
        for (const auto& source: model.data.at("first_spikes")) spikes.push_back({{source[0], source[1]}, 0});
        simulation.set_local_spike_callback([this](const std::vector<arb::spike>& new_spikes) {
            spikes.insert(spikes.end(), new_spikes.begin(), new_spikes.end());
        });
    }
    Recorder(const Recorder&) = delete;

    void clear() {
        for (auto& values: samples) values.clear();
        spikes.clear();
    }

    // Throws if a cell's voltage was not finite at the end of the batch between these two times.
    void check(double from, double until) const {
        const auto bad = std::ranges::find_if(voltages_, [](double voltage) { return !std::isfinite(voltage); });
        if (bad == voltages_.end()) return;
        throw std::runtime_error("a state of the cell " + model_.describe(bad - voltages_.begin()) +
                                 " became NaN or infinite between " + std::to_string(from) + " and " +
                                 std::to_string(until) + " ms. The bundle's script finds the step");
    }

private:
    const Model& model_;
    std::vector<double> voltages_;

    static double value(const arb::sample_record& record) { return *arb::util::any_cast<const double*>(record.data); }
};

// Simulates the model with the compiled kernels in the folder `kernels`, and writes its output files. It leaves no file
// if it fails, or if `stopping_signal` is set.
inline void run(const Model& model, const Settings& settings, const fs::path& kernels) {
    const Clock clock(settings, model);
    std::list<OutputFile> files;
    std::map<const OutputFile*, SpikeFormat> formats;
    for (const auto& file: model.data.at("trace_files")) files.emplace_back(file, settings);
    for (const auto& file: model.data.at("event_files")) {
        formats.try_emplace(&files.emplace_back(file, settings), file, model, clock);
    }
    const Recipe recipe(model, settings, clock, kernels);
    auto simulation = start(recipe, model, clock, settings.threads);
    const long batch = clock.steps_per_epoch * std::max(1l, model.grouping.steps_per_batch / clock.steps_per_epoch);
    Recorder recorder(simulation, model, clock, batch);

    // A sample is taken at the start of a step, so the last row takes one step more.
    for (long first = 0; first <= clock.steps; first += batch) {
        const long end = std::min(first + batch, clock.steps + 1);
        recorder.clear();
        simulation.run(clock.at(end) * units::ms, clock.dt * units::ms);
        if (stopping_signal) return;
        recorder.check(first * clock.step, end * clock.step);
        for (auto& file: files) {
            const auto format = formats.find(&file);
            file.write(format == formats.end() ? trace_rows(file.description, recorder.samples, clock, first, end)
                                               : format->second.rows(recorder.spikes));
        }
    }
    for (auto& file: files) {
        if (formats.contains(&file)) file.write(formats.at(&file).ending());
        file.close();
    }
    for (auto& file: files) {
        file.complete();
        std::cout << "wrote " << file.path.string() << '\n';
    }
}

}  // namespace nmlcc
