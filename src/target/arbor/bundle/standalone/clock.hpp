// Fits the model's steps and delays to the way that Arbor keeps time. nmlcc_driver/clock.py explains it.
#pragma once

#include <cmath>
#include <vector>

#include "model.hpp"

namespace nmlcc {

struct Clock {
    static constexpr double slack = 1e-6, end_of_step = 0.999;
    static constexpr long most_summed_steps = 4000000;

    double step, dt, pace = 0;  // a pace of 0 means no connections
    bool follows_references, has_cables = false;
    long steps, steps_per_epoch = 1;
    std::vector<double> jlems_clock, neuron_clock;  // after each step

    Clock(const Settings& settings, const Model& model):
        step(settings.step), dt(step), follows_references(model.data["follows_references"].number),
        steps(follows_references ? std::max(1.0, std::floor(settings.duration / step + 0.5))
                                 : firing_step(settings.duration)) {
        bool has_point_cell = false;
        for (const auto& population: model.data["populations"]) {
            has_point_cell |= population["cell"]["kind"].text == "point" && population["size"].number > 0;
            has_cables |= population["cell"]["kind"].text == "cable" && population["size"].number > 0;
        }
        double in_jlems = 0, in_neuron = 0;
        for (long count = 0; follows_references && count < std::min(steps, most_summed_steps); ++count) {
            jlems_clock.push_back(in_jlems += step * 0.001);
            neuron_clock.push_back(in_neuron = in_neuron + step / 2 + step / 2);
        }
        if (model.connections.rows.empty()) return;
        double least_delay = INFINITY;
        for (const auto& row: model.connections.rows) least_delay = std::fmin(least_delay, row.delay);
        steps_per_epoch = std::clamp(std::floor(delay_in_steps(least_delay, has_point_cell) / 2 + slack), 1.0, 1024.0);
        const double nominal = 2 * steps_per_epoch * step;
        const float nearest = nominal;
        pace = nearest >= nominal ? nearest : std::nextafterf(nearest, INFINITY);
        dt = pace / (2 * steps_per_epoch);
    }

    double at(long count) const {
        return count / steps_per_epoch * (pace ? pace / 2 : dt) + count % steps_per_epoch * dt;
    }
    double stretch(double time) const { return time * (dt / step); }
    double delay_in_steps(double time, bool onto_point_cell) const {
        if (!follows_references) return time / step + 1;
        return onto_point_cell ? std::ceil(time / step - slack) : std::floor(time / step + 1.5 + slack);
    }
    double delay(double time, bool onto_point_cell) const {
        return std::max(follows_references ? delay_in_steps(time, onto_point_cell) * dt : stretch(time) + dt, pace);
    }
    double firing_step(double time) const { return std::max(1.0, std::ceil(time / step - slack)); }
    double due_step(double time, bool in_jlems) const {
        const double count = firing_step(time);
        if (std::abs(time / step - count) > slack || count > jlems_clock.size()) return count;
        const bool has_come = in_jlems ? jlems_clock[count - 1] >= time * 0.001 : neuron_clock[count - 1] > time;
        return has_come ? count : count + 1;
    }
    double spike_time(double time) const { return (due_step(time, !has_cables) - 1 + end_of_step) * dt; }
    double event_time_on_point_cell(double time) const { return (due_step(time, true) + 0.5) * dt; }
    double event_time_on_cable(double time) const {
        return (firing_step(follows_references ? time - step / 2 : time) + 0.5) * dt;
    }

    double seconds(double count) const {
        const double scale = std::pow(10.0, 11 - std::floor(std::log10(step * steps / 1000)));
        return std::nearbyint(count * (step / 1000) * scale) / scale;
    }
};

}  // namespace nmlcc
