/// \file
/// The cards of a deck: what the readers of its model and of its steps both need.
#pragma once

#include "../text.hpp"
#include "model.hpp"

#include <polyspline/io/abaqus/read.hpp>
#include <polyspline/mesh/facets.hpp>

namespace cli {

using ps::detail::abaqus_key;
using ps::detail::AbaqusSet;

class Cards {
public:
  ps::detail::AbaqusAssembler sets;
  ps::detail::AbaqusDeck lines;
  ps::detail::AbaqusKeyword keyword;
  DeckModel model;
  std::string part; ///< The part or the instance that the keyword is in, if any.
  std::map<std::string, int> amplitudes;

  Cards(std::string_view bytes, const std::string& name)
      : sets(ps::detail::AbaqusParser(bytes, name).model()), lines(bytes, name) {}

  [[noreturn]] void refuse(const std::string& what) const {
    lines.fail(what + " is not supported, and would change the answer",
               "Remove it if the model can do without. The manual lists what `run` honours.");
  }

  /// The value of a parameter, in lower case and without blanks.
  [[nodiscard]] std::string choice(std::string_view name) const {
    return abaqus_key(keyword[name]);
  }

  /// The position of a parameter's value among some that it may be the start of. Without the
  /// parameter that is the first.
  [[nodiscard]] int choose(std::string_view name,
                           std::initializer_list<std::string_view> values) const {
    const std::string given = choice(name);
    const auto* found =
        std::ranges::find_if(values, [&](std::string_view v) { return v.starts_with(given); });
    if (found == values.end()) {
      refuse(text(keyword.typed, " with ", upper_case(std::string(name)), "=", keyword[name]));
    }
    return static_cast<int>(found - values.begin());
  }

  [[nodiscard]] std::string_view field(std::size_t position) const {
    return position < lines.fields().size() ? lines.fields()[position] : "";
  }

  void require_data() {
    if (!lines.next_data()) {
      lines.fail(keyword.typed + " lacks a line of data");
    }
  }

  /// The members of a set, each once.
  [[nodiscard]] std::vector<Index> members(AbaqusSet kind, std::string_view name) const {
    const auto found = name.empty() ? std::nullopt : sets.find(kind, name, part);
    if (!found) {
      const char* what = kind == AbaqusSet::nodes      ? "node or node set"
                         : kind == AbaqusSet::elements ? "element or element set"
                                                       : "surface";
      lines.fail(text("there is no ", what, " \"", name, "\""), "Define it, or correct the name.");
    }
    return ps::detail::distinct(*found);
  }

  /// The same for nodes that must have an element, since they are to bear something.
  [[nodiscard]] std::vector<Index> nodes_of_body(std::string_view name) const {
    std::vector<Index> nodes = members(AbaqusSet::nodes, name);
    if (std::ranges::any_of(nodes, [&](Index node) { return model.around[node].empty(); })) {
      refuse(text(keyword.typed, " on a node of \"", name, "\" that no element has"));
    }
    return nodes;
  }

  [[nodiscard]] std::vector<Index> elements_of_body(std::string_view name) const {
    std::vector<Index> cells = members(AbaqusSet::elements, name);
    for (const Index cell : cells) {
      if (!model.elements.contains(cell)) {
        refuse(text(keyword.typed, " on an element of the type ", upper_case(sets.type_of(cell))));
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
};

} // namespace cli
