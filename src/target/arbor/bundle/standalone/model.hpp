// A simulation's data, as the bundle stores it. Times are in ms, voltages in mV and currents in nA.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <span>

#include <nlohmann/json.hpp>

namespace nmlcc {

namespace fs = std::filesystem;
using Json = nlohmann::json;

// Each of these structs is a row of one of the bundle's tables. docs/bundles.md in nmlcc describes their columns.
#pragma pack(push, 1)
struct Placement {
    std::uint32_t gid, branch;
    double position;
    std::uint32_t device;
    double weight;
};

struct Detector {
    std::uint32_t gid, branch;
    double position, threshold;
};

struct Connection {
    std::uint32_t gid, index, source_gid, source_index;
    double weight, delay;
};

struct Junction {
    std::uint32_t gid, index, peer_gid, peer_index;
};

// The random numbers of the placement with this index.
struct Stream {
    std::uint32_t gid, index, name, place;
};

// An injected current. It ramps to its final amplitude, and is a sine if it has a frequency in kHz.
struct Clamp {
    std::uint32_t gid, branch;
    double position, delay, duration, amplitude, final_amplitude = amplitude, frequency = 0, phase = 0;
};
#pragma pack(pop)

// A table's bytes are copied into these rows, so each must be as long as its columns, with no padding.
static_assert(sizeof(Placement) == 28 && sizeof(Detector) == 24 && sizeof(Connection) == 32);
static_assert(sizeof(Junction) == 16 && sizeof(Stream) == 16 && sizeof(Clamp) == 64);

// What main.cpp and the command line say about how one simulation runs.
struct Settings {
    std::string id;
    double duration, step, celsius;
    std::uint64_t seed;
    std::vector<Clamp> clamps;
    unsigned threads = 0;  // 0 means as many as help
    fs::path output{};
    bool write_anywhere = false;  // results may leave `output` through a symbolic link
};

inline std::string read_file(const fs::path& path) {
    std::ifstream file(path, std::ios::binary);
    std::string bytes(file ? fs::file_size(path) : 0, '\0');
    if (!file.read(bytes.data(), bytes.size())) throw std::runtime_error("cannot read " + path.string());
    return bytes;
}

// The rows of a `.npy` file, which are sorted by cell.
template <typename Row>
struct Table {
    std::vector<Row> rows;

    explicit Table(const fs::path& path) {
        const auto bytes = read_file(path);
        // The header is one line, after a magic string and its own length.
        const auto start = bytes.find('\n', 10) + 1;
        rows.resize((bytes.size() - start) / sizeof(Row));
        const bool is_whole = bytes.find("'shape': (" + std::to_string(rows.size()) + ",") < start;
        if (!is_whole) throw std::runtime_error(path.string() + " is damaged");
        if (!rows.empty()) std::memcpy(rows.data(), bytes.data() + start, rows.size() * sizeof(Row));
    }

    // Returns the rows of one cell.
    std::span<const Row> on(unsigned gid) const {
        return std::ranges::equal_range(rows, gid, {}, [](const Row& row) { return row.gid; });
    }
};

inline Json read_json(const fs::path& path) try {
    return Json::parse(read_file(path));
} catch (const Json::parse_error& error) {
    throw std::runtime_error(path.string() + " is damaged: " + error.what());
}

// Turns a time into a number of steps. docs/bundles.md in nmlcc describes it.
struct Rule {
    double shift;
    std::string round;
    Json sum;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Rule, shift, round, sum)

struct Timing {
    Rule delay, event;
    double keeps_time_before;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Timing, delay, event, keeps_time_before)

struct Population {
    std::string id;
    unsigned first_gid, size, stream;
    std::vector<std::uint64_t> instance_ids;
    Timing timing;
    Json cell;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Population, id, first_gid, size, stream, instance_ids, timing, cell)

struct Grouping {
    long groups, steps_per_batch, threads_above_steps, most_threads;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Grouping, groups, steps_per_batch, threads_above_steps, most_threads)

// One simulation of a bundle: its `model.json` and its tables.
struct Model {
    static constexpr unsigned format = 2;

    fs::path bundle, folder;
    const Json data = checked(read_json(folder / "model.json"));
    const std::vector<Population> populations = data.at("populations");
    const Grouping grouping = data.at("grouping");
    Table<Placement> placements{folder / "placements.npy"};
    Table<Detector> detectors{folder / "detectors.npy"};
    Table<Connection> connections{folder / "connections.npy"};
    Table<Junction> junctions{folder / "junctions.npy"};
    Table<Clamp> clamps{folder / "clamps.npy"};
    Table<Stream> streams{folder / "streams.npy"};

    Model(const fs::path& bundle, const std::string& id): bundle(bundle), folder(bundle / "net" / id) {
        for (const auto& population: populations) {
            population_of_.insert(population_of_.end(), population.size, &population);
        }
    }
    Model(const Model&) = delete;

    unsigned size() const { return population_of_.size(); }
    const Population& population(unsigned gid) const { return *population_of_.at(gid); }
    const Json& cell(unsigned gid) const { return population(gid).cell; }
    std::string kind(unsigned gid) const { return cell(gid).at("kind"); }
    const Json& device(const Placement& placement) const { return data.at("devices").at(placement.device); }

    // Returns a cell's path, as in `pop[3]`.
    std::string describe(unsigned gid) const {
        const Population& cells = population(gid);
        const unsigned position = gid - cells.first_gid;
        const std::uint64_t instance = cells.instance_ids.empty() ? position : cells.instance_ids.at(position);
        return cells.id + "[" + std::to_string(instance) + "]";
    }

private:
    std::vector<const Population*> population_of_;  // by cell

    // Returns the contents of `model.json`, or throws if they have a format that this program does not read.
    Json checked(Json contents) const {
        if (contents.at("format") == format) return contents;
        throw std::runtime_error(folder.string() + " has another format than this program: build it again");
    }
};

}  // namespace nmlcc
