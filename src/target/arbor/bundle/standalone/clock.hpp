// Applies a bundle's rules of timing to the chosen step. nmlcc_driver/clock.py explains how that step is fitted to Arbor.
#pragma once

#include <cmath>
#include <map>
#include <mutex>
#include <vector>

#include "model.hpp"

namespace nmlcc {

class Clock {
public:
    const double step, slack;
    double dt = step, pace = 0;  // a pace of 0 means no connections
    long steps, steps_per_epoch = 1;

    Clock(const Settings& settings, const Model& model):
        step(settings.step), slack(model.data.at("clock").at("slack")), rules_(model.data.at("clock")) {
        steps = std::max(1.0, in_steps(settings.duration, rules_.at("duration")));
        if (rules_.at("least_delay").is_null()) return;
        const double least = in_steps(rules_.at("least_delay"), rules_.at("least_delay_rule"));
        steps_per_epoch = std::clamp(std::floor(least / 2 + slack), 1.0, rules_.at("most_steps_per_epoch").get<double>());
        const double nominal = 2 * steps_per_epoch * step;
        const float nearest = nominal;
        pace = nearest >= nominal ? nearest : std::nextafterf(nearest, INFINITY);
        dt = pace / (2 * steps_per_epoch);
    }

    double at(long count) const {
        return count / steps_per_epoch * (pace ? pace / 2 : dt) + count % steps_per_epoch * dt;
    }
    double scaled(double time) const { return time * (dt / step); }
    double delay(double time, const Rule& rule) const {
        return std::max(rule.round == "none" ? scaled(time) + rule.shift * dt : in_steps(time, rule) * dt, pace);
    }
    double spike_time(double time) const {
        return (due_step(time, rules_.at("source_spike")) - 1 + rules_.at("end_of_step").get<double>()) * dt;
    }
    double event_time(double time, const Rule& rule) const { return (due_step(time, rule) + 0.5) * dt; }

    bool has_row(const Json& every, long row) const {
        if (every.is_null() || every.is_string()) return every.is_null() || row == steps;
        return row % long(std::clamp(std::floor(every.get<double>() / step + 0.5), 1.0, steps + 1.0)) == 0;
    }

    double seconds(double count) const {
        const double scale = std::pow(10.0, 11 - std::floor(std::log10(step * steps / 1000)));
        return std::nearbyint(count * (step / 1000) * scale) / scale;
    }

private:
    const Json& rules_;
    // A reference's clock after each step, as far as it was needed. Arbor asks for cells on several threads.
    mutable std::map<std::pair<double, int>, std::vector<double>> sums_;
    mutable std::mutex sums_lock_;

    double in_steps(double time, const Rule& rule) const {
        const double count = time / step + rule.shift;
        if (rule.round == "up") return std::ceil(count - slack);
        if (rule.round == "down") return std::floor(count + slack);
        return rule.round == "nearest" ? std::floor(count + 0.5) : count;
    }

    double due_step(double time, const Rule& rule) const {
        const double count = std::max(1.0, in_steps(time, rule));
        const long last = std::min(steps, rules_.at("most_summed_steps").get<long>());
        if (rule.sum.is_null() || std::abs(time / step - count) > slack || count > last) return count;
        const double scale = rule.sum.at("scale"), clock = sum_after(count, scale, rule.sum.at("parts"));
        const bool is_due = rule.sum.at("is_due_when_equal").get<bool>() ? clock >= time * scale : clock > time * scale;
        return is_due ? count : count + 1;
    }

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
