/// \file
/// MEDIT's `.mesh` as text. References become numbered groups.
#pragma once

#include <polyspline/io/gmsh/elements.hpp>
#include <polyspline/io/scanner.hpp>
#include <polyspline/io/tags.hpp>
#include <polyspline/mesh/import/cell_faces.hpp>

namespace polyspline::detail {

struct MeditSection {
  std::string_view keyword;
  ElementKind kind;
};

/// The last two are other spellings, which are only read.
inline constexpr std::array<MeditSection, 16> medit_sections{{
    {"Edges", element_kind(1, 2, 2)},
    {"EdgesP2", element_kind(1, 2, 3)},
    {"Triangles", element_kind(2, 3, 3)},
    {"TrianglesP2", element_kind(2, 3, 6)},
    {"Quadrilaterals", element_kind(2, 4, 4)},
    {"QuadrilateralsQ2", element_kind(2, 4, 9)},
    {"Tetrahedra", element_kind(3, 4, 4)},
    {"TetrahedraP2", element_kind(3, 4, 10)},
    {"Pyramids", element_kind(3, 5, 5)},
    {"PyramidsP2", element_kind(3, 5, 14)},
    {"Prisms", element_kind(3, 6, 6)},
    {"PrismsP2", element_kind(3, 6, 18)},
    {"Hexahedra", element_kind(3, 8, 8)},
    {"HexahedraQ2", element_kind(3, 8, 27)},
    {"Pentahedra", element_kind(3, 6, 6)},
    {"Hexaedra", element_kind(3, 8, 8)},
}};

/// Which of our nodes is node i of a cell, unless the file declares an order. Only the faces of a
/// hex differ.
constexpr int medit_node(int i) {
  return i < 20 ? i : std::array{24, 25, 22, 21, 23, 20, 26}[i - 20];
}

/// The place of one of our nodes in a cell of second order, as a section "...Ordering" gives it:
/// twice its barycentric coordinates in a triangle or a tetrahedron, and twice those along axes.
inline std::vector<int> medit_place(CellType type, int node) {
  using Rows = std::vector<std::vector<int>>;
  static const std::array<Rows, quadratic_types.size()> corners{
      Rows{{0}, {2}},
      Rows{{2, 0, 0}, {0, 2, 0}, {0, 0, 2}},
      Rows{{0, 0}, {2, 0}, {2, 2}, {0, 2}},
      Rows{{2, 0, 0, 0}, {0, 2, 0, 0}, {0, 0, 2, 0}, {0, 0, 0, 2}},
      Rows{{0, 0, 0}, {2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {0, 0, 2}},
      Rows{{2, 0, 0, 0}, {0, 2, 0, 0}, {0, 0, 2, 0}, {2, 0, 0, 2}, {0, 2, 0, 2}, {0, 0, 2, 2}},
      Rows{{0, 0, 0}, {2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {0, 0, 2}, {2, 0, 2}, {2, 2, 2}, {0, 2, 2}}};
  const Rows& own = corners[quadratic_row(type)];
  const auto around = corners_of_node(type, node);
  std::vector<int> place(own[0].size());
  for (std::size_t axis = 0; axis < place.size(); ++axis) {
    for (const int corner : around) {
      place[axis] += own[corner][axis];
    }
    place[axis] /= count(around);
  }
  return place;
}

class MeditParser {
public:
  MeditParser(std::string_view bytes, const std::string& name) : in_(bytes, name, '#') {}

  RawMesh parse() && {
    if (!in_.accept("MeshVersionFormatted") && !same_word(in_.peek(), "Dimension")) {
      in_.fail_expecting("MeshVersionFormatted", in_.word());
    }
    skip_numbers();
    while (!in_.at_end() && !in_.accept("End")) {
      read_section(in_.word());
    }
    if (highest_ > 0) { // Cells may come before their vertices.
      in_.seek(highest_at_);
      in_.checked_index(highest_, 1, count(raw_.points), "vertex");
    }
    order_nodes();
    raw_.groups = groups_of_tags(raw_, references_);
    add_vertex_groups();
    return std::move(raw_);
  }

private:
  void skip_numbers() {
    while (parse_real(in_.peek())) {
      in_.word();
    }
  }

  void read_section(std::string_view keyword) {
    if (same_word(keyword, "Dimension")) {
      dimension_ = in_.integer("the dimension");
      if (dimension_ != 2 && dimension_ != 3) {
        in_.fail(text("the dimension is ", dimension_, ", not 2 or 3"));
      }
      return;
    }
    if (same_word(keyword, "Vertices")) {
      read_vertices();
      return;
    }
    for (const MeditSection& section : medit_sections) {
      if (same_word(keyword, section.keyword)) {
        read_cells(section.kind);
        return;
      }
      if (is_quadratic(section.kind.type) &&
          same_word(keyword, text(section.keyword, "Ordering"))) {
        read_ordering(section.kind);
        return;
      }
    }
    if (const char first = ascii_lower(keyword[0]); first < 'a' || first > 'z') {
      in_.fail(text("expected a keyword, but found ", excerpt(keyword)),
               "Check the count of the section before it.");
    }
    for (const char* stem : {"Triangles", "Quad", "Tetra", "Pyramids", "Prisms", "Hex", "Poly"}) {
      if (begins_with_word(keyword, stem) && !lower_cased(keyword).ends_with("ordering")) {
        in_.fail(text("the cell type ", excerpt(keyword), " is unknown"),
                 "Save the mesh with cells of order 1 or 2, or as VTU.");
      }
    }
    skip_numbers();                                 // Corners, ridges, normals and the like.
    while (!in_.at_end() && in_.rest()[0] == '"') { // BAMG's names and notes.
      const std::size_t end = in_.rest().find('"', 1);
      in_.bytes(end == std::string_view::npos ? in_.rest().size() + 1 : end + 1);
    }
  }

  /// Some programs leave the references out. That shows where each record has its own line.
  bool has_references(Index records, int numbers) {
    const std::size_t start = in_.offset();
    bool bare = true;
    for (Index record = 0; record < std::min(records, 2); ++record) {
      int found = 0;
      for (in_.at_end(); found <= numbers && !in_.at_line_end(); in_.word()) {
        ++found;
      }
      bare &= found == numbers;
    }
    bare &= records > 1 || !parse_real(in_.peek());
    in_.seek(start);
    return !bare;
  }

  Index reference() {
    const std::int64_t value = in_.integer("a reference");
    if (value != static_cast<Index>(value)) {
      in_.fail(text("the reference ", value, " is too large"));
    }
    return static_cast<Index>(value);
  }

  void read_vertices() {
    const auto dimension = static_cast<int>(dimension_);
    const Index size = in_.count(2 * dimension, "vertices");
    const bool referenced = has_references(size, dimension);
    raw_.points.reserve(size);
    for (Index vertex = 0; vertex < size; ++vertex) {
      raw_.points.push_back(in_.point(dimension));
      if (const Index tag = referenced ? reference() : 0; tag != 0) {
        marked_[tag].push_back(count(raw_.points) - 1);
      }
    }
  }

  /// Gmsh 4.8 puts second-order quads and hexes under the keywords of first order. That shows in
  /// the length of their lines, if the length of the section agrees.
  [[nodiscard]] ElementKind actual_kind(const ElementKind& named, Index records) const {
    Scanner ahead = in_;
    int numbers = 0;
    for (ahead.at_end(); numbers <= most_quadratic_nodes + 1 && !ahead.at_line_end();
         ahead.word()) {
      ++numbers;
    }
    const ElementKind kind = element_kind(dimension_of(named.type), named.nodes, numbers - 1);
    if (is_quadratic(named.type) || !is_quadratic(kind.type)) {
      return named;
    }
    std::int64_t total = numbers;
    while (parse_integer(ahead.word())) {
      ++total;
    }
    return total == std::int64_t{records} * numbers ? kind : named;
  }

  void read_cells(const ElementKind& named) {
    const Index size = in_.count(2 * named.nodes, "cells");
    const ElementKind kind = actual_kind(named, size);
    const bool referenced = has_references(size, kind.nodes);
    raw_.reserve(size, kind.kept);
    std::array<Index, most_quadratic_nodes> row{};
    for (Index cell = 0; cell < size; ++cell) {
      for (int i = 0; i < kind.nodes; ++i) {
        const std::int64_t number = in_.integer("the number of a vertex");
        if (number < 1 || number > largest_count) {
          in_.checked_index(number, 1, count(raw_.points), "vertex");
        }
        if (number > highest_) {
          highest_ = number;
          highest_at_ = in_.offset();
        }
        row[i] = static_cast<Index>(number - 1);
      }
      const auto stored = raw_.cells[raw_.add_element(kind, row)];
      for (int i = 0; kind.type != named.type && i < kind.nodes; ++i) {
        stored[i] = row[gmsh_node(kind.type, medit_node(i))];
      }
      references_.push_back(referenced ? reference() : 0);
    }
  }

  void read_ordering(const ElementKind& kind) {
    std::map<std::vector<int>, int> unlisted;
    for (int node = 0; node < kind.nodes; ++node) {
      unlisted[medit_place(kind.type, node)] = node;
    }
    std::vector<int> place = unlisted.begin()->first;
    std::vector<int>& order = orders_[quadratic_row(kind.type)];
    order.resize(in_.count(2 * place.size(), "nodes"));
    for (int& node : order) {
      std::generate(place.begin(), place.end(), [&] { return in_.index(0, 3, "step"); });
      const auto entry = unlisted.extract(place);
      node = entry.empty() ? no_index : entry.mapped();
    }
    if (count(order) != kind.nodes || !unlisted.empty()) {
      in_.fail(text("this ordering does not list each of the ", kind.nodes, " nodes once"));
    }
  }

  void order_nodes() {
    std::vector<Index> given;
    for (Index cell = 0; cell < raw_.cells.size(); ++cell) {
      if (is_quadratic(raw_.types[cell])) {
        const std::vector<int>& order = orders_[quadratic_row(raw_.types[cell])];
        given.assign(raw_.cells[cell].begin(), raw_.cells[cell].end());
        for (int i = 0; i < count(given); ++i) {
          raw_.cells[cell][order.empty() ? medit_node(i) : order[i]] = given[i];
        }
      }
    }
  }

  /// Meshers often give a vertex the reference of whatever it lies in. Such a group must not answer
  /// to the number of a boundary, or a condition there would fix vertices elsewhere.
  void add_vertex_groups() {
    if (marked_.size() > 256 && 2 * marked_.size() > raw_.points.size()) {
      return;
    }
    std::set<int> taken;
    for (const RawGroup& group : raw_.groups) {
      taken.insert(*group.number);
    }
    for (auto& [tag, members] : marked_) {
      if (members.size() < raw_.points.size()) {
        for (Index& member : members) {
          member = raw_.add_cell(CellType::vertex, std::array{member});
        }
        raw_.groups.push_back(taken.contains(tag)
                                  ? RawGroup{text("vertices:", tag), {}, std::move(members)}
                                  : RawGroup{std::to_string(tag), tag, std::move(members)});
      }
    }
  }

  Scanner in_;
  RawMesh raw_;
  std::int64_t dimension_ = 3;
  std::vector<Index> references_;
  std::array<std::vector<int>, quadratic_types.size()> orders_; ///< As the file declares them.
  std::map<Index, std::vector<Index>> marked_;                  ///< The vertices of each reference.
  std::int64_t highest_ = 0;
  std::size_t highest_at_ = 0;
};

inline RawMesh parse_medit(std::string_view bytes, const std::string& name) {
  return MeditParser(bytes, name).parse();
}

} // namespace polyspline::detail
