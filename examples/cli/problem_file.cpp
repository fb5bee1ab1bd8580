// Problem files: the options in TOML, with tables of materials and of boundaries.

#include "options.hpp"
#include "text.hpp"

#include <polyspline/mesh/names.hpp>

#include <toml++/toml.h>

#include <charconv>

namespace cli {
namespace {

using polyspline::InputError;

std::string key_of(const Option& option) {
  std::string key = option.name;
  std::replace(key.begin(), key.end(), '-', '_');
  return key;
}

class ProblemFile {
public:
  explicit ProblemFile(std::string path) : path_(std::move(path)) {}

  Request read(const std::string& content) {
    const toml::table root = parse(content);
    std::vector<std::string> keys{"mesh", "material", "boundary", "probes"};
    for (const Option& option : options()) {
      keys.push_back(key_of(option));
    }
    check_keys(root, keys);
    if (!root.contains("mesh")) {
      throw InputError(path_ + ": there is no mesh. Add a line such as mesh = \"part.msh\".");
    }
    for (const auto& [key, node] : root) {
      if (key == "mesh") {
        const std::string name = word(node);
        request_.input = is_grid(name) ? name : beside(name);
      } else if (key != "material" && key != "boundary") {
        add_top_level(key == "probes" ? "probe" : key.str(), node);
      }
    }
    add_tables(root, "material",
               {"where", "conductivity", "reaction", "young", "poisson_ratio", "source", "density",
                "capacity", "orthotropic", "stiffness", "axes", "expansion", "temperature",
                "thickness"});
    add_tables(root, "boundary",
               {"where", "dirichlet", "neumann", "pressure", "robin", "force", "moment", "slide",
                "periodic"});
    return request_;
  }

private:
  [[nodiscard]] toml::table parse(const std::string& content) const {
    try {
      return toml::parse(content);
    } catch (const toml::parse_error& error) {
      fail(error.source(), text(error.description(), ". Write valid TOML, with text in quotes."));
    }
  }

  [[noreturn]] void fail(const toml::source_region& place, const std::string& message) const {
    throw InputError(text(path_, ":", place.begin.line, ": ", message));
  }

  [[nodiscard]] std::string beside(const std::string& name) const {
    return (std::filesystem::path(path_).parent_path() / name).string();
  }

  void check_keys(const toml::table& table, const std::vector<std::string>& known) const {
    for (const auto& entry : table) {
      const std::string key(entry.first.str());
      if (std::find(known.begin(), known.end(), key) == known.end()) {
        const std::string guess = polyspline::did_you_mean(key, known);
        std::string list;
        for (const std::string& other : known) {
          list += (list.empty() ? "" : ", ") + other;
        }
        fail(entry.first.source(), text("the key \"", key, "\" is unknown here.",
                                        guess.empty() ? " Use one of: " + list + "." : guess,
                                        " Keys of the whole problem go before the first table."));
      }
    }
  }

  /// A value as the command line would have it. An array is a list of components.
  [[nodiscard]] std::string word(const toml::node& node) const {
    std::string result;
    if (node.is_string()) {
      result = node.as_string()->get();
    } else if (node.is_integer()) {
      result = std::to_string(node.as_integer()->get());
    } else if (node.is_floating_point()) {
      std::array<char, 32> digits{};
      std::to_chars(&digits.front(), &digits.back(), node.as_floating_point()->get());
      result = digits.data();
    } else if (node.is_array()) {
      for (const toml::node& component : *node.as_array()) {
        result += (result.empty() ? "" : ", ") + word(component);
      }
    } else {
      fail(node.source(), "give a number, text in quotes, or an array of them.");
    }
    return result;
  }

  /// Adds one use of an option, whose first values are `words` and whose others are in `node`.
  Given& add(const Option& option, std::vector<std::string> words, const toml::node& node) {
    const auto missing = option.arity() - std::ssize(words);
    if (missing == 0 && node.is_boolean()) {
      words.emplace_back(node.as_boolean()->get() ? "true" : "false");
    } else if (missing == 1) {
      const bool is_file = key_of(option) == "output" ||
                           (key_of(option) == "temperature" && extension_of(word(node)) == ".toml");
      words.push_back(is_file ? beside(word(node)) : word(node));
    } else if (missing > 1 && node.is_array() && std::ssize(*node.as_array()) == missing) {
      for (const toml::node& value : *node.as_array()) {
        words.push_back(word(value));
      }
    } else {
      const std::string_view values = option.values;
      fail(node.source(),
           text(key_of(option), missing == 0 ? " takes true or false" : " takes an array of ",
                values.substr(missing == 0    ? values.size()
                              : words.empty() ? 0
                                              : values.find(' ') + 1),
                "."));
    }
    return request_.given.emplace_back(
        Given{&option, std::move(words),
              text(path_, ":", node.source().begin.line, ": ", key_of(option))});
  }

  static const Option& option_of(std::string_view key) {
    return *std::find_if(options().begin(), options().end(),
                         [&](const Option& option) { return key_of(option) == key; });
  }

  /// An option that repeats may have an array of its uses.
  void add_top_level(std::string_view key, const toml::node& node) {
    const Option& option = option_of(key);
    const toml::array* uses = node.as_array();
    const bool is_place_alone = option.has_place() && option.arity() == 1;
    if (option.repeats() && uses != nullptr &&
        (uses->empty() || uses->front().is_array() || is_place_alone)) {
      for (const toml::node& use : *uses) {
        add(option, {}, use);
      }
    } else {
      add(option, {}, node);
    }
  }

  void add_tables(const toml::table& root, const std::string& name,
                  const std::vector<std::string>& keys) {
    const toml::node* list = root.get(name);
    if (list == nullptr) {
      return;
    }
    if (!list->is_array_of_tables()) {
      fail(list->source(), text("start each ", name, " with the line [[", name, "]]."));
    }
    for (const toml::node& entry : *list->as_array()) {
      const toml::table& table = *entry.as_table();
      check_keys(table, keys);
      const std::string where = table.contains("where") ? word(*table.get("where")) : "";
      if (where.empty() || table.size() == 1) {
        fail(table.source(), text("this ", name,
                                  " is incomplete. Give \"where\", and a key such "
                                  "as \"",
                                  keys[1], "\"."));
      }
      for (const auto& [key, node] : table) {
        if (key != "where" && name == "material") {
          add(option_of(key.str()), {}, node).cells = where;
        } else if (key != "where") {
          add(option_of(key.str()), {where}, node);
        }
      }
    }
  }

  std::string path_;
  Request request_;
};

} // namespace

Request parse_problem_file(const std::string& content, const std::string& path) {
  return ProblemFile(path).read(content);
}

} // namespace cli
