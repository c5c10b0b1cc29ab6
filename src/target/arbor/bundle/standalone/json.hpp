// Reads `model.json`. Arbor's wheel has no JSON library, and a bundle should need nothing else.
#pragma once

#include <charconv>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace nmlcc {

struct Json {
    bool is_null = false;
    double number = 0;  // 1 for `true`
    std::string text;
    std::vector<Json> items;        // of an array or an object
    std::vector<std::string> keys;  // of an object

    static Json parse(std::string_view rest) { return value(rest); }

    const Json* find(std::string_view key) const {
        for (std::size_t i = 0; i < keys.size(); ++i) {
            if (keys[i] == key) return &items[i];
        }
        return nullptr;
    }

    const Json& operator[](std::string_view key) const {
        if (auto found = find(key)) return *found;
        throw std::runtime_error("model.json lacks `" + std::string(key) + "`");
    }

    unsigned index() const { return static_cast<unsigned>(number); }
    auto begin() const { return items.begin(); }
    auto end() const { return items.end(); }

private:
    static bool eat(std::string_view& rest, std::string_view token) {
        while (!rest.empty() && std::string_view(" \t\r\n").find(rest[0]) != rest.npos) rest.remove_prefix(1);
        if (!rest.starts_with(token)) return false;
        rest.remove_prefix(token.size());
        return true;
    }

    static void require(bool holds, std::string_view rest) {
        if (!holds) throw std::runtime_error("model.json is damaged before `" + std::string(rest.substr(0, 30)) + "`");
    }

    static Json value(std::string_view& rest) {
        Json json;
        if (bool is_object = eat(rest, "{"); is_object || eat(rest, "[")) {
            while (!eat(rest, is_object ? "}" : "]")) {
                require(json.items.empty() || eat(rest, ","), rest);
                if (is_object) {
                    json.keys.push_back(value(rest).text);
                    require(eat(rest, ":"), rest);
                }
                json.items.push_back(value(rest));
            }
        } else if (eat(rest, "\"")) {
            while (!rest.starts_with('"')) json.text += character(rest);
            rest.remove_prefix(1);
        } else if (eat(rest, "null")) {
            json.is_null = true;
        } else if (eat(rest, "true")) {
            json.number = 1;
        } else if (!eat(rest, "false")) {
            auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), json.number);
            require(error == std::errc(), rest);
            rest.remove_prefix(end - rest.data());
        }
        return json;
    }

    // XML allows no character that would need a `\u` escape.
    static char character(std::string_view& rest) {
        require(rest.size() >= 2, rest);
        char found = rest[0];
        if (found == '\\') {
            auto escape = std::string_view("\"\\/nrt").find(rest[1]);
            require(escape != rest.npos, rest);
            found = "\"\\/\n\r\t"[escape];
            rest.remove_prefix(1);
        }
        rest.remove_prefix(1);
        return found;
    }
};

}  // namespace nmlcc
