/// \file
/// The cards of a deck: what the readers of its model and of its steps both need.
#pragma once

#include "../text.hpp"
#include "model.hpp"

namespace cli {

class Cards {
public:
  ps::DeckMesh mesh;
  ps::DeckReader lines;
  DeckModel model;
  std::string part; ///< The part or the instance that the keyword is in, if any.
  std::map<std::string, int> amplitudes;

  Cards(std::string content, const std::string& name)
      : mesh(content, name), lines(std::move(content), name) {}

  [[noreturn]] void refuse(const std::string& what) const {
    lines.fail(what + " is not supported, and would change the answer",
               "Remove it if the model can do without. The manual lists what `run` honours.");
  }

  /// The value of a parameter, in lower case and without blanks.
  [[nodiscard]] std::string choice(std::string_view name) const {
    return ps::DeckReader::key(lines.value(name));
  }

  /// The position of a parameter's value among some that it may be the start of. Without the
  /// parameter that is the first.
  [[nodiscard]] int choose(std::string_view name,
                           std::initializer_list<std::string_view> values) const {
    const std::string given = choice(name);
    const auto* found =
        std::ranges::find_if(values, [&](std::string_view v) { return v.starts_with(given); });
    if (found == values.end()) {
      refuse(text(lines.typed_keyword(), " with ", upper_case(std::string(name)), "=",
                  lines.value(name)));
    }
    return static_cast<int>(found - values.begin());
  }

  [[nodiscard]] std::string_view field(std::size_t position) const {
    return position < lines.fields().size() ? lines.fields()[position] : "";
  }

  [[nodiscard]] Vector point(std::size_t first) const {
    return {lines.real(first), lines.real(first + 1), lines.real(first + 2)};
  }

  void require_data() {
    if (!lines.next_data()) {
      lines.fail(lines.typed_keyword() + " lacks a line of data");
    }
  }

  [[nodiscard]] std::vector<Index> nodes(std::string_view name) const {
    return defined(mesh.node_set(name, part), "node or node set", name);
  }

  [[nodiscard]] Corners surface(std::string_view name) const {
    return defined(mesh.surface(name, part), "surface", name);
  }

  /// Nodes that must have an element, since they are to bear something.
  [[nodiscard]] std::vector<Index> nodes_of_body(std::string_view name) const {
    std::vector<Index> members = nodes(name);
    if (std::ranges::any_of(members, [&](Index node) { return model.around[node].empty(); })) {
      refuse(text(lines.typed_keyword(), " on a node of \"", name, "\" that no element has"));
    }
    return members;
  }

  [[nodiscard]] std::vector<Index> elements_of_body(std::string_view name) const {
    std::vector<Index> cells =
        defined(mesh.element_set(name, part), "element or element set", name);
    for (const Index cell : cells) {
      if (!model.elements.contains(cell)) {
        refuse(text(lines.typed_keyword(), " on an element of the type ",
                    upper_case(mesh.type(cell))));
      }
    }
    return cells;
  }

  /// A degree of freedom, as the label of a load. Nothing for one that solid elements lack.
  [[nodiscard]] std::optional<int> label_of(Index freedom) const {
    if (freedom == 0 || freedom == 11) {
      return DeckLoad::heat;
    }
    return freedom <= model.dimension ? std::optional<int>(freedom - 1) : std::nullopt;
  }

private:
  template <class Set>
  Set defined(std::optional<Set> set, const char* what, std::string_view name) const {
    if (!set) {
      lines.fail(text("there is no ", what, " \"", name, "\""), "Define it, or correct the name.");
    }
    return *std::move(set);
  }
};

} // namespace cli
