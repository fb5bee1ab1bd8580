/// \file
/// The parts and sets of an Abaqus model, and how they become one mesh with groups.
#pragma once

#include <polyspline/io/abaqus/deck.hpp>
#include <polyspline/io/abaqus/warnings.hpp>
#include <polyspline/io/numbering.hpp>

#include <set>
#include <unordered_map>

namespace polyspline::detail {

enum class AbaqusSet : char { nodes, elements, surface };

/// One addition to a set. It is resolved at the end, since it may come before its members.
struct AbaqusCard {
  /// A range of numbers, or the name of a set, or of a number within an instance.
  struct Item {
    Index first = 0, last = 0, step = 1;
    std::string name{};
  };

  AbaqusSet kind;
  std::string name;
  AbaqusSet of = kind; ///< What the items name.
  std::string instance{};
  bool internal = false;
  bool generated = false; ///< Ranges may have gaps.
  std::vector<Item> items{};
  std::vector<std::string> faces{}; ///< Of a surface: a label such as "s3" for each item.

  void add(Index number) {
    if (kind != AbaqusSet::surface && !items.empty() && items.back().name.empty() &&
        items.back().last == number - 1) {
      ++items.back().last;
    } else {
      items.push_back({number, number});
    }
  }
};

/// What has its own numbers: a part, an instance of one, or the model outside them.
struct AbaqusPart {
  /// The elements from `first` up to the next block have one type, in lower case.
  struct Block {
    std::string type;
    Index first;
  };

  std::string name;
  std::string origin;                        ///< The name of the part that an instance is of.
  std::array<Numbering, 2> numbering;        ///< Of nodes and of elements.
  std::array<std::vector<Index>, 2> numbers; ///< The inverse.
  RawMesh mesh;                              ///< Its cells list the numbers of nodes.
  std::vector<AbaqusDeck::Place> places;     ///< Of each element.
  std::vector<Block> blocks;
  std::vector<AbaqusCard> cards;
  std::set<std::string> sections; ///< The element sets that have a material, by their keys.
};

/// Puts instances together. The last is the model itself, whose sets may refer to the others.
class AbaqusAssembler {
public:
  AbaqusAssembler(std::vector<AbaqusPart> parts, const AbaqusDeck& deck) {
    for (AbaqusPart& part : parts) {
      by_name_.try_emplace(abaqus_key(part.name), scopes_.size());
      scopes_.push_back({std::move(part), {count(raw_.points), raw_.cells.size()}, {}});
      append(scopes_.back().part, deck);
    }
    elements_ = raw_.cells.size();
    flatten_cavity_faces();
    top_ = raw_.dimension();
    for (Scope& scope : scopes_) {
      for (const AbaqusCard& card : scope.part.cards) {
        resolve(card, scope);
      }
    }
  }

  /// Its first `element_count` cells are the elements. The faces of surfaces follow.
  [[nodiscard]] const RawMesh& raw() const { return raw_; }
  [[nodiscard]] Index element_count() const { return elements_; }

  /// In lower case.
  [[nodiscard]] const std::string& type_of(Index element) const {
    const auto before = [](Index cell, const AbaqusPart::Block& block) {
      return cell < block.first;
    };
    return std::prev(std::upper_bound(blocks_.begin(), blocks_.end(), element, before))->type;
  }

  /// The points or the cells that a name or a number stands for, if it is defined. Inside a `part`
  /// those are of all its instances.
  [[nodiscard]] std::optional<std::vector<Index>> find(AbaqusSet kind, std::string_view typed,
                                                       const std::string& part) const {
    const AbaqusCard::Item item{.name = std::string(typed)};
    std::vector<Index> members;
    bool found = !part.empty() || expand(item, kind, scopes_.back(), members) ||
                 (scopes_.size() == 2 && expand(item, kind, scopes_[0], members));
    for (const Scope& scope : scopes_) {
      if (!part.empty() && (abaqus_key(scope.part.origin) == abaqus_key(part) ||
                            abaqus_key(scope.part.name) == abaqus_key(part))) {
        found = found && expand(item, kind, scope, members);
      }
    }
    return found ? std::optional(members) : std::nullopt;
  }

  RawMesh assemble() && {
    warn_of_abaqus_types(types_in_use(), raw_);
    for (Scope& scope : scopes_) {
      for (auto& [key, set] : scope.sets) {
        // Abaqus/CAE makes hidden element sets to define surfaces. They are no materials.
        if (key.first == AbaqusSet::elements && set.internal &&
            !scope.part.sections.contains(key.second)) {
          continue;
        }
        if (key.first == AbaqusSet::nodes) {
          points_to_cells(set.members);
        }
        const bool plain = &scope == &scopes_.back() ||
                           (scopes_.size() == 2 && !scopes_.back().sets.contains(key));
        const std::string prefix = plain ? "" : text(without_quotes(scope.part.name), '.');
        raw_.groups.push_back({decoded_name(text(prefix, without_quotes(set.name))), std::nullopt,
                               std::move(set.members)});
      }
    }
    return std::move(raw_);
  }

private:
  struct Set {
    std::string name;
    bool internal = false;
    std::vector<Index> members; ///< Points of the whole mesh if it is a node set, else cells.
  };

  struct Scope {
    AbaqusPart part;
    std::array<Index, 2> first; ///< Its first point and cell in the whole mesh.
    std::map<std::pair<AbaqusSet, std::string>, Set> sets;
  };

  void append(AbaqusPart& part, const AbaqusDeck& deck) {
    RawMesh own = std::move(part.mesh);
    for (const AbaqusPart::Block& block : part.blocks) {
      blocks_.push_back({block.type, raw_.cells.size() + block.first});
    }
    for (Index cell = 0; cell < own.cells.size(); ++cell) {
      for (Index& node : own.cells[cell]) {
        const Index position = part.numbering[0].find(node);
        if (position == no_index) {
          deck.fail_at(part.places[cell], text("element ", part.numbers[1][cell], " uses node ",
                                               node, ", which is not defined"));
        }
        node = count(raw_.points) + position;
      }
    }
    if (raw_.points.empty()) {
      raw_ = std::move(own);
      return;
    }
    raw_.points.insert(raw_.points.end(), own.points.begin(), own.points.end());
    for (Index cell = 0; cell < own.cells.size(); ++cell) {
      raw_.add_cell(own.types[cell], own.cells[cell]);
    }
    for (std::size_t dimension = 0; dimension < own.straightened.size(); ++dimension) {
      raw_.straightened[dimension] += own.straightened[dimension];
    }
  }

  /// F3D4 is a tetrahedron of fluid in CalculiX, but beside other solids it is Abaqus's quad.
  void flatten_cavity_faces() {
    const auto is_solid = [](const AbaqusPart::Block& block) {
      return block.type.starts_with("c3d");
    };
    if (std::any_of(blocks_.begin(), blocks_.end(), is_solid)) {
      for (Index element = 0; element < elements_; ++element) {
        if (raw_.types[element] == CellType::tetrahedron && type_of(element) == "f3d4") {
          raw_.types[element] = CellType::polygon;
        }
      }
    }
  }

  [[nodiscard]] AbaqusTypes types_in_use() const {
    AbaqusTypes types;
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      const bool kept =
          blocks_[i].first < (i + 1 < blocks_.size() ? blocks_[i + 1].first : elements_);
      types[blocks_[i].type].dimension = kept ? dimension_of(raw_.types[blocks_[i].first]) : -1;
    }
    for (const Scope& scope : scopes_) {
      for (const auto& [key, set] : scope.sets) {
        if (key.first == AbaqusSet::elements && scope.part.sections.contains(key.second)) {
          for (const Index element : set.members) {
            if (dimension_of(raw_.types[element]) < top_) {
              types[type_of(element)].has_section = true;
            }
          }
        }
      }
    }
    return types;
  }

  void points_to_cells(std::vector<Index>& members) {
    for (Index& member : members) {
      member = raw_.add_cell(CellType::vertex, std::array{member});
    }
  }

  /// Appends the members that an item names. Returns false if some are not defined.
  bool expand(const AbaqusCard::Item& item, AbaqusSet kind, const Scope& scope,
              std::vector<Index>& members) const {
    if (!item.name.empty()) {
      // People leave out the quotes around a name with blanks, too.
      return expand_name(abaqus_key(item.name), kind, scope, members) ||
             expand_name(lower_cased(item.name), kind, scope, members);
    }
    const int which = kind == AbaqusSet::nodes ? 0 : 1;
    const std::vector<Index>& numbers = scope.part.numbers[which];
    const std::int64_t size = (std::int64_t{item.last} - item.first) / item.step + 1;
    const std::size_t before = members.size();
    for (Index i = 0; i < std::min<std::int64_t>(size, count(numbers)); ++i) {
      // Goes through the range or through all that is defined, whichever is shorter.
      const Index number = size < count(numbers) ? item.first + i * item.step : numbers[i];
      const Index position = scope.part.numbering[which].find(number);
      if (position != no_index && number >= item.first && number <= item.last &&
          (number - item.first) % item.step == 0) {
        members.push_back(scope.first[which] + position);
      }
    }
    return std::cmp_equal(members.size() - before, size);
  }

  bool expand_name(const std::string& name, AbaqusSet kind, const Scope& scope,
                   std::vector<Index>& members) const {
    if (const auto set = scope.sets.find({kind, name}); set != scope.sets.end()) {
      members.insert(members.end(), set->second.members.begin(), set->second.members.end());
      return true;
    }
    if (const auto number = parse_integer(name); number && std::in_range<Index>(*number)) {
      const auto only = static_cast<Index>(*number);
      return kind != AbaqusSet::surface && expand({only, only}, kind, scope, members);
    }
    for (std::size_t dot = name.find('.'); dot != std::string::npos && &scope == &scopes_.back();
         dot = name.find('.', dot + 1)) {
      const auto instance = by_name_.find(name.substr(0, dot));
      if (instance != by_name_.end() && instance->second + 1 < scopes_.size()) {
        return expand_name(name.substr(dot + 1), kind, scopes_[instance->second], members);
      }
    }
    return false;
  }

  /// Whether only one element has this face.
  bool is_free(std::span<const Index> face) {
    if (uses_.empty()) {
      Jagged<Index> loops;
      for (Index cell = 0; cell < elements_; ++cell) {
        if (dimension_of(raw_.types[cell]) == top_) {
          raw_.facets(cell, loops);
          for (Index loop = 0; loop < loops.size(); ++loop) {
            ++uses_[vertex_set_hash(loops[loop])];
          }
        }
      }
    }
    return uses_[vertex_set_hash(face)] == 1;
  }

  /// Replaces elements by their faces of one label, or by their free faces if there is none.
  /// Returns false if one has no such face.
  bool elements_to_faces(const std::string& label, std::vector<Index>& members) {
    if (label == "spos" || label == "sneg" || label == "sp" || label == "sn") {
      return true;
    }
    const std::int64_t number = label.empty() ? 0 : parse_integer(label.substr(1)).value_or(-1);
    bool complete = true;
    Jagged<Index> loops;
    for (const Index element : std::exchange(members, {})) {
      const int dimension = dimension_of(raw_.types[element]);
      // CalculiX calls the two sides of a shell S1 and S2, and its edges S3 to S6.
      const bool sides_first = dimension == 2 && label.starts_with('s') &&
                               abaqus_family(type_of(element)) == AbaqusFamily::shell;
      if (sides_first ? number == 1 || number == 2 : label.empty() && dimension < top_) {
        members.push_back(element);
        continue;
      }
      const std::int64_t wanted = sides_first ? number - 2 : number;
      loops.clear();
      if (dimension >= 2) {
        raw_.facets(element, loops);
      }
      complete &= wanted >= 0 && wanted <= loops.size();
      for (Index face = 0; face < loops.size(); ++face) {
        if (wanted == 0 ? is_free(loops[face]) : wanted == face + 1) {
          const auto [known, added] = face_of_.try_emplace({element, face}, raw_.cells.size());
          if (added) {
            raw_.add_cell(static_cast<CellType>(dimension - 1), loops[face]);
          }
          members.push_back(known->second);
        }
      }
    }
    return complete;
  }

  void resolve(const AbaqusCard& card, Scope& scope) {
    const auto instance = by_name_.find(abaqus_key(card.instance));
    const bool own = card.instance.empty() || instance == by_name_.end();
    const Scope& source = own ? scope : scopes_[instance->second];
    Set& set =
        scope.sets
            .try_emplace({card.kind, abaqus_key(card.name)}, Set{card.name, card.internal, {}})
            .first->second;
    bool complete = card.instance.empty() || !own;
    const std::size_t items = complete ? card.items.size() : 0;
    std::vector<Index> members;
    for (std::size_t i = 0; i < items; ++i) {
      members.clear();
      complete &= expand(card.items[i], card.of, source, members) || card.generated;
      if (card.kind == AbaqusSet::surface && card.of == AbaqusSet::nodes) {
        points_to_cells(members);
      } else if (card.kind == AbaqusSet::surface && card.of == AbaqusSet::elements) {
        complete &= elements_to_faces(card.faces[i], members);
      } else if (card.kind != card.of) {
        for (const Index element : std::exchange(members, {})) {
          members.insert(members.end(), raw_.cells[element].begin(), raw_.cells[element].end());
        }
      }
      set.members.insert(set.members.end(), members.begin(), members.end());
      // A set that names itself would otherwise double each time.
      if (set.members.size() > 2 * (raw_.points.size() + raw_.types.size())) {
        std::sort(set.members.begin(), set.members.end());
        set.members.erase(std::unique(set.members.begin(), set.members.end()), set.members.end());
      }
    }
    if (!complete) {
      raw_.warnings.push_back(
          text("The set \"", decoded_name(without_quotes(card.name)),
               "\" names members that are not in the mesh. They are left out."));
    }
  }

  RawMesh raw_;
  Index elements_ = 0;
  int top_ = 0; ///< The highest dimension of an element.
  std::vector<AbaqusPart::Block> blocks_;
  std::vector<Scope> scopes_;
  std::map<std::string, std::size_t> by_name_;
  std::unordered_map<std::uint64_t, int> uses_;
  std::map<std::pair<Index, Index>, Index> face_of_;
};

} // namespace polyspline::detail
