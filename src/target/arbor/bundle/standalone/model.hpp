// A simulation's data, as the bundle stores it. Times are in ms, voltages in mV and currents in nA.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <span>

#include "json.hpp"

namespace nmlcc {

namespace fs = std::filesystem;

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

struct Settings {
    std::string id;
    double duration, step, celsius;
    std::uint64_t seed;
    std::vector<Clamp> clamps;
    unsigned threads = 0;  // as many as help
    fs::path output{};
};

inline std::string read_file(const fs::path& path) {
    std::ifstream file(path, std::ios::binary);
    std::string bytes(file ? fs::file_size(path) : 0, '\0');
    if (!file.read(bytes.data(), bytes.size())) throw std::runtime_error("cannot read " + path.string());
    return bytes;
}

// Rows sorted by cell.
template <typename Row>
struct Table {
    std::vector<Row> rows;

    explicit Table(const fs::path& path) {
        const auto bytes = read_file(path);
        // The header is one line, after a magic string and its own length.
        const auto start = bytes.find('\n', 10) + 1;
        rows.resize((bytes.size() - start) / sizeof(Row));
        const bool is_whole = bytes.find("'shape': (" + std::to_string(rows.size()) + ",)") < start;
        if (!is_whole) throw std::runtime_error(path.string() + " is damaged");
        if (!rows.empty()) std::memcpy(rows.data(), bytes.data() + start, rows.size() * sizeof(Row));
    }

    std::span<const Row> on(unsigned gid) const {
        return std::ranges::equal_range(rows, gid, {}, [](const Row& row) { return row.gid; });
    }
};

struct Model {
    static constexpr unsigned format = 1;

    fs::path bundle, folder;
    Json data = Json::parse(read_file(folder / "model.json"));
    Table<Placement> placements{folder / "placements.npy"};
    Table<Detector> detectors{folder / "detectors.npy"};
    Table<Connection> connections{folder / "connections.npy"};
    Table<Junction> junctions{folder / "junctions.npy"};
    Table<Clamp> clamps{folder / "clamps.npy"};
    Table<Stream> streams{folder / "streams.npy"};
    std::vector<const Json*> populations;  // for each cell
    std::size_t compartments = 0;

    Model(const fs::path& bundle, const std::string& id): bundle(bundle), folder(bundle / "net" / id) {
        if (data["format"].index() != format) {
            throw std::runtime_error(folder.string() + " has another format than this program: build it again");
        }
        for (const auto& population: data["populations"]) {
            populations.insert(populations.end(), population["size"].index(), &population);
            compartments += population["size"].number * population["cell"]["compartments"].number;
        }
    }
    Model(const Model&) = delete;

    unsigned size() const { return populations.size(); }
    // Roughly what one step costs.
    std::size_t work() const { return 1 + compartments + placements.rows.size(); }
    const Json& cell(unsigned gid) const { return (*populations.at(gid))["cell"]; }
    const std::string& kind(unsigned gid) const { return cell(gid)["kind"].text; }
    const Json& device(const Placement& placement) const { return data["devices"].items.at(placement.device); }

    // A cell's path, as in `pop[3]`.
    std::string describe(unsigned gid) const {
        const auto& population = *populations.at(gid);
        const auto& ids = population["instance_ids"].items;
        const unsigned position = gid - population["first_gid"].index();
        const std::uint64_t id = ids.empty() ? position : ids.at(position).number;
        return population["id"].text + "[" + std::to_string(id) + "]";
    }
};

}  // namespace nmlcc
