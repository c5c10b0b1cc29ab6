// Applies a bundle's rules of timing to the chosen step. nmlcc_driver/clock.py explains how that is fitted to Arbor.
#pragma once

#include <cmath>
#include <map>
#include <mutex>
#include <vector>

#include "model.hpp"

namespace nmlcc {

// Turns the model's times into Arbor's, whose step `dt` may be a hair longer than the model's `step`.
class Clock {
public:
    const double step, slack;
    double dt = step, pace = 0;  // `pace` is the least delay that Arbor gets, or 0 with no connections
    long steps, steps_per_epoch = 1;

    Clock(const Settings& settings, const Model& model):
        step(settings.step), slack(model.data.at("clock").at("slack")), rules_(model.data.at("clock")) {
        steps = std::max(1.0, in_steps(settings.duration, rules_.at("duration")));
        if (rules_.at("least_delay").is_null()) return;
        const double least = in_steps(rules_.at("least_delay"), rules_.at("least_delay_rule"));
        const double most_steps = rules_.at("most_steps_per_epoch");
        steps_per_epoch = std::clamp(std::floor(least / 2 + slack), 1.0, most_steps);
        const double nominal = 2 * steps_per_epoch * step;
        const float nearest = nominal;
        pace = nearest >= nominal ? nearest : std::nextafterf(nearest, INFINITY);
        dt = pace / (2 * steps_per_epoch);
    }

    // Returns Arbor's time after `count` steps.
    double at(long count) const {
        return count / steps_per_epoch * (pace ? pace / 2 : dt) + count % steps_per_epoch * dt;
    }
    // Stretches a time of the model as much as the step was stretched.
    double scaled(double time) const { return time * (dt / step); }
    // Returns the delay that Arbor gets for a connection's delay in the model.
    double delay(double time, const Rule& rule) const {
        return std::max(rule.round == "none" ? scaled(time) + rule.shift * dt : in_steps(time, rule) * dt, pace);
    }
    // Returns when a spike source must fire for a time in its list, which is just before the end of a step.
    double spike_time(double time) const {
        return (due_step(time, rules_.at("source_spike")) - 1 + rules_.at("end_of_step").get<double>()) * dt;
    }
    // Returns when Arbor must deliver an event that a device receives at a fixed time.
    double event_time(double time, const Rule& rule) const { return (due_step(time, rule) + 0.5) * dt; }

    // Whether a file has a row after this many steps. Its `every` is null for all steps, a time, or a word for only
    // the last. Its `from` is the time before which it has none.
    bool has_row(const Json& file, long row) const {
        const Json& every = file.at("every");
        if (row < file.value("from", 0.0) / step - 1e-6) return false;
        if (every.is_null() || every.is_string()) return every.is_null() || row == steps;
        return row % long(std::clamp(std::floor(every.get<double>() / step + 0.5), 1.0, steps + 1.0)) == 0;
    }

    // Returns the model's time in seconds after `count` steps, rounded to 12 digits of the run's duration.
    double seconds(double count) const {
        const double scale = std::pow(10.0, 11 - std::floor(std::log10(step * steps / 1000)));
        return std::nearbyint(count * (step / 1000) * scale) / scale;
    }

private:
    const Json& rules_;
    // A reference's clock after each step, as far as it was needed. Arbor asks for cells on several threads.
    mutable std::map<std::pair<double, int>, std::vector<double>> sums_;
    mutable std::mutex sums_lock_;

    // Returns a time as a number of steps, with no regard to the rule's `sum`.
    double in_steps(double time, const Rule& rule) const {
        const double count = time / step + rule.shift;
        if (rule.round == "up") return std::ceil(count - slack);
        if (rule.round == "down") return std::floor(count + slack);
        return rule.round == "nearest" ? std::floor(count + 0.5) : count;
    }

    // Returns the step, counted from 1, in which a time is due. A time on the grid is due a step later if the
    // reference's clock, which adds up its steps, has not quite reached it.
    double due_step(double time, const Rule& rule) const {
        const double count = std::max(1.0, in_steps(time, rule));
        const long last = std::min(steps, rules_.at("most_summed_steps").get<long>());
        if (rule.sum.is_null() || std::abs(time / step - count) > slack || count > last) return count;
        const double scale = rule.sum.at("scale"), clock = sum_after(count, scale, rule.sum.at("parts"));
        const bool is_due = rule.sum.at("is_due_when_equal").get<bool>() ? clock >= time * scale : clock > time * scale;
        return is_due ? count : count + 1;
    }

    // Returns a reference's clock after `count` steps. It counts in ms times `scale`, and adds each step in `parts`
    // parts.
    double sum_after(std::size_t count, double scale, int parts) const {
        const std::lock_guard lock(sums_lock_);
        auto& sums = sums_[{scale, parts}];
        while (sums.size() < count) {
            double sum = sums.empty() ? 0 : sums.back();
            for (int part = 0; part < parts; ++part) sum += step * scale / parts;
            sums.push_back(sum);
        }
        return sums[count - 1];
    }
};

}  // namespace nmlcc
