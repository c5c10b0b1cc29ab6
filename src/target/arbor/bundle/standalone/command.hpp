// The command line of a bundle's program. CMakeLists.txt defines NMLCC_BUNDLE and NMLCC_KERNELS.
#pragma once

#include <sys/resource.h>

#include <charconv>

#include "simulation.hpp"

namespace nmlcc {

// A mistake on the command line, after which the usage is printed.
struct WrongCall: std::runtime_error {
    using std::runtime_error::runtime_error;
};

enum class Range { positive, any };

// Reads the value of an option, which must be a finite number in `range`.
template <typename Number>
Number number(const std::string& option, const std::string& text, Range range = Range::positive) {
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error == std::errc() && !*end && std::isfinite(value) && (value > 0 || range == Range::any)) return value;
    throw WrongCall("`" + text + "` is not a value for " + option);
}

// Returns the settings of the simulation that the command line names, or else of the first, with its options applied.
inline Settings choose(const std::vector<Settings>& simulations, std::span<const std::string> words) {
    auto chosen = simulations.begin();
    std::vector<std::pair<std::string, std::string>> options;
    for (auto word = words.begin(); word != words.end(); ++word) {
        if (*word == "--write-anywhere") {
            options.emplace_back(*word, "");
        } else if (word->starts_with('-')) {
            if (word + 1 == words.end()) throw WrongCall(*word + " needs a value");
            options.emplace_back(word[0], word[1]);
            ++word;
        } else {
            chosen = std::ranges::find(simulations, *word, &Settings::id);
            if (chosen == simulations.end()) throw WrongCall("there is no simulation `" + *word + "`");
        }
    }
    auto settings = *chosen;
    for (const auto& [option, value]: options) {
        if (option == "--duration") settings.duration = number<double>(option, value);
        else if (option == "--step") settings.step = number<double>(option, value);
        else if (option == "--seed") settings.seed = number<std::uint64_t>(option, value, Range::any);
        else if (option == "--threads") settings.threads = number<unsigned>(option, value);
        else if (option == "--output") settings.output = value;
        else if (option == "--write-anywhere") settings.write_anywhere = true;
        else throw WrongCall("unknown option `" + option + "`");
    }
    return settings;
}

inline std::string usage(const std::vector<Settings>& simulations) {
    std::string text = "usage: main [ID] [--duration MS] [--step MS] [--seed N] [--threads N] [--output FOLDER]\n"
                       "            [--write-anywhere]\n"
                       "ID is one of these, by default the first:";
    for (const auto& settings: simulations) text += " " + settings.id;
    return text + '\n';
}

// Raises the limit on open files as far as it may, since published networks write one file for each cell.
inline void allow_open_files() {
    if (rlimit limit; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

// Runs the command line `words`, and returns the exit status.
inline int main(const std::vector<std::string>& words, const std::vector<Settings>& simulations) try {
    if (std::ranges::count(words, "--help")) {
        std::cout << usage(simulations);
        return 0;
    }
    const auto settings = choose(simulations, words);
    for (int signal: {SIGINT, SIGTERM}) std::signal(signal, [](int received) { stopping_signal = received; });
    allow_open_files();
    run(Model(NMLCC_BUNDLE, settings.id), settings, NMLCC_KERNELS);
    return stopping_signal ? 128 + stopping_signal : 0;
} catch (const WrongCall& error) {
    std::cerr << "error: " << error.what() << '\n' << usage(simulations);
    return 2;
} catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}

}  // namespace nmlcc
