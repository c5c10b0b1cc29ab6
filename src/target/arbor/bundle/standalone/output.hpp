// NeuroML's output files. Each grows under a temporary name, and takes its own only when the run is complete.
#pragma once

#include <unistd.h>

#include <charconv>
#include <map>

#include <arbor/spike.hpp>

#include "clock.hpp"

namespace nmlcc {

// The values of each probe in one batch of steps.
using Samples = std::vector<std::vector<double>>;

// Returns the shortest text that reads back as the same number.
inline std::string shortest(double value) {
    char digits[32];
    return {digits, std::to_chars(digits, std::end(digits), value).ptr};
}

// Throws if the way to the file `name` leaves `folder` through a symbolic link, since a repository can carry a link to
// any folder. A link in place of the file itself is replaced, and not followed.
inline void refuse_links(const fs::path& folder, const fs::path& name) {
    const auto inside = fs::weakly_canonical(fs::current_path() / folder);
    auto way = folder;
    for (const auto& step: name.parent_path()) {
        way /= step;
        if (!fs::is_symlink(way)) continue;
        std::error_code dangles;
        const auto relative = fs::canonical(way, dangles).lexically_relative(inside);
        if (relative.empty() || *relative.begin() == "..") {
            throw std::runtime_error("`" + (folder / name).string() + "` would leave its folder through the " +
                                     "symbolic link `" + way.string() + "`. --write-anywhere allows it");
        }
    }
}

// A file that is written under a temporary name. It is removed again unless `complete` gives it its real name.
class OutputFile {
public:
    const Json& description;
    const fs::path path;

    OutputFile(const Json& description, const Settings& settings):
        description(description), path(settings.output / description.at("name").get<std::string>()) {
        if (!settings.write_anywhere) refuse_links(settings.output, description.at("name").get<std::string>());
        fs::create_directories(fs::absolute(path).parent_path());
        // Opening it would follow a link that has this name.
        fs::remove(partial_);
        file_.open(partial_, std::ios::binary);
        check();
    }
    OutputFile(const OutputFile&) = delete;

    ~OutputFile() {
        std::error_code ignored;
        fs::remove(partial_, ignored);
    }

    void write(const std::string& text) {
        file_ << text;
        check();
    }

    void close() {
        file_.close();
        check();
    }

    void complete() { fs::rename(partial_, path); }

private:
    fs::path partial_ = path.string() + "." + std::to_string(getpid()) + ".partial";
    std::ofstream file_;

    void check() const {
        if (!file_) throw std::runtime_error("cannot write " + path.string() + ": " + std::strerror(errno));
    }
};

// A column of a file: `offset` plus the sum of its terms. If `above` is not null, it is 1 above that and otherwise 0.
struct Trace {
    std::vector<std::pair<unsigned, double>> terms;  // each a probe and its factor
    double offset;
    Json above;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Trace, terms, offset, above)

// Returns a file's rows for the batch of steps from `first` up to `end`. Each has the time and every trace, in SI
// units.
inline std::string trace_rows(const Json& file, const Samples& samples, const Clock& clock, long first, long end) {
    const std::vector<Trace> traces = file.at("columns");
    std::string text;
    for (long step = first; step < end; ++step) {
        if (!clock.has_row(file, step)) continue;
        text += shortest(clock.seconds(step));
        for (const auto& trace: traces) {
            double sum = 0;
            for (const auto& [probe, factor]: trace.terms) sum += samples.at(probe).at(step - first) * factor;
            const double value = trace.offset + sum;
            text += '\t' + shortest(trace.above.is_null() ? value : value > trace.above.get<double>());
        }
        text += '\n';
    }
    return text;
}

// Turns spikes into the text of one event file, which lists either the spikes or their mean rates in bins.
class SpikeFormat {
public:
    SpikeFormat(const Json& file, const Model& model, const Clock& clock):
        model_(model), clock_(clock), time_first_(file.at("time_first")), sources_(file.at("sources").size()) {
        if (file.contains("start")) start_ = std::ceil(file.at("start").get<double>() / clock.step - clock.slack);
        if (const auto& bin = file.at("rate_bin"); !bin.is_null()) {
            steps_per_bin_ = bin.get<double>() / clock.step;
            counts_.resize(std::ceil((clock.steps - clock.slack) / steps_per_bin_));
        }
        for (const auto& source: file.at("sources")) {
            ids_[{source.at("gid").get<unsigned>(), source.at("index").get<unsigned>()}].push_back(source.at("id"));
        }
    }

    // Returns the rows for the spikes of one batch, in the order of their times. A file of rates only counts them.
    std::string rows(const std::vector<arb::spike>& spikes) {
        std::vector<std::pair<double, Source>> listed;
        for (const auto& [source, time]: spikes) {
            const double steps = steps_until(time, source.gid);
            const Source key{source.gid, source.index};
            if (start_ < steps && steps <= clock_.steps && ids_.contains(key)) listed.emplace_back(steps, key);
        }
        std::ranges::sort(listed);
        std::string text;
        for (const auto& [steps, source]: listed) {
            if (!counts_.empty()) {
                const std::size_t bin = std::max(0.0, (steps - clock_.slack) / steps_per_bin_);
                counts_[std::min(bin, counts_.size() - 1)] += ids_.at(source).size();
                continue;
            }
            const auto time = shortest(clock_.seconds(steps));
            for (const auto& id: ids_.at(source)) text += (time_first_ ? time + '\t' + id : id + '\t' + time) + '\n';
        }
        return text;
    }

    // Returns the rows of a file of rates, each with a bin's start and the mean rate of the sources. A file of spikes
    // has none.
    std::string ending() const {
        std::string text;
        for (std::size_t bin = 0; bin < counts_.size(); ++bin) {
            const double start = bin * steps_per_bin_, missed = std::max(start_ - start, 0.0);
            const double steps = std::min(steps_per_bin_, clock_.steps - start) - missed;
            if (steps <= clock_.slack) continue;
            const double rate = counts_[bin] / (steps * clock_.step / 1000 * sources_);
            text += shortest(clock_.seconds(start + missed)) + '\t' + shortest(rate) + '\n';
        }
        return text;
    }

private:
    using Source = std::pair<unsigned, unsigned>;  // a cell, and the number of a detector on it

    const Model& model_;
    const Clock& clock_;
    bool time_first_;
    double sources_, steps_per_bin_ = 0;
    double start_ = -1;  // the last row whose spikes are left out
    std::map<Source, std::vector<std::string>> ids_;
    std::vector<double> counts_;

    // Returns the time of a cell's spike in steps. It moves to the end of its step, unless the cell's timing keeps it.
    double steps_until(double time, unsigned gid) const {
        const double steps = time / clock_.dt;
        return steps - std::floor(steps) < model_.population(gid).timing.keeps_time_before ? steps : std::ceil(steps);
    }
};

}  // namespace nmlcc
