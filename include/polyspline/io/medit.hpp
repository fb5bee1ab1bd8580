/// \file
/// MEDIT's `.mesh` as text. References become numbered groups.
#pragma once

#include <polyspline/io/scanner.hpp>
#include <polyspline/io/tags.hpp>
#include <polyspline/mesh/import/cell_faces.hpp>

namespace polyspline::detail {

struct MeditSection {
  std::string_view keyword;
  ElementKind kind;
};

inline constexpr std::array<MeditSection, 16> medit_sections{{
    {"Edges", element_kind(1, 2, 2)},
    {"Triangles", element_kind(2, 3, 3)},
    {"Quadrilaterals", element_kind(2, 4, 4)},
    {"QuadrilateralsQ2", element_kind(2, 4, 9)},
    {"Tetrahedra", element_kind(3, 4, 4)},
    {"Pyramids", element_kind(3, 5, 5)},
    {"Prisms", element_kind(3, 6, 6)},
    {"Hexahedra", element_kind(3, 8, 8)},
    {"HexahedraQ2", element_kind(3, 8, 27)},
    {"EdgesP2", element_kind(1, 2, 3)},
    {"TrianglesP2", element_kind(2, 3, 6)},
    {"TetrahedraP2", element_kind(3, 4, 10)},
    {"PyramidsP2", element_kind(3, 5, 14)},
    {"PrismsP2", element_kind(3, 6, 18)},
    {"Pentahedra", element_kind(3, 6, 6)},
    {"Hexaedra", element_kind(3, 8, 8)},
}};

/// Which of our nodes is node i of a cell, unless the file declares an order. Only the faces of a
/// hex differ.
constexpr int medit_node(int i) {
  return i < 20 ? i : std::array{24, 25, 22, 21, 23, 20, 26}[i - 20];
}

/// The nodes of a second-order quad or hex as positions in a net.
inline std::span<const int> quadratic_positions(int dimension) {
  return dimension == 2 ? std::span<const int>(node_in_net<2>) : node_in_net<3>;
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
        read_ordering(dimension_of(section.kind.type));
        return;
      }
    }
    if (const char first = ascii_lower(keyword[0]); first < 'a' || first > 'z') {
      in_.fail(text("expected a keyword, but found ", excerpt(keyword)),
               "Check the count of the section before it.");
    }
    for (const char* stem : {"Triangles", "Quad", "Tetra", "Pyramids", "Prisms", "Hex", "Poly"}) {
      if (begins_with_word(keyword, stem)) {
        in_.fail(text("the cell type ", excerpt(keyword), " is unknown"),
                 "Save the mesh with cells of order 1 or 2, or as VTU.");
      }
    }
    skip_numbers(); // Corners, ridges, normals and the like.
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

  void read_cells(const ElementKind& kind) {
    const Index size = in_.count(2 * kind.nodes, "cells");
    const bool referenced = has_references(size, kind.nodes);
    raw_.reserve(size, kind.kept);
    std::array<Index, 27> row{};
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
      raw_.add_element(kind, row);
      references_.push_back(referenced ? reference() : 0);
    }
  }

  /// The place (i, j, k) of each node in the cell.
  void read_ordering(int dimension) {
    const auto positions = quadratic_positions(dimension);
    std::vector<int>& order = orders_[dimension - 2];
    order.resize(in_.count(2 * dimension, "nodes"));
    for (int& node : order) {
      int position = 0;
      for (int axis = 0; axis < dimension; ++axis) {
        position += power(3, axis) * in_.index(0, 3, "step");
      }
      node = static_cast<int>(std::find(positions.begin(), positions.end(), position) -
                              positions.begin());
    }
    if (order.size() != positions.size() || repeats_vertex(order)) {
      in_.fail(text("this ordering does not list each of the ", positions.size(), " nodes once"));
    }
  }

  void order_nodes() {
    std::vector<Index> given;
    for (Index cell = 0; cell < raw_.cells.size(); ++cell) {
      if (is_quadratic(raw_.types[cell])) {
        const std::vector<int>& order = orders_[dimension_of(raw_.types[cell]) - 2];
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
  std::array<std::vector<int>, 2> orders_;     ///< As declared for quads and for hexes.
  std::map<Index, std::vector<Index>> marked_; ///< The vertices of each reference.
  std::int64_t highest_ = 0;
  std::size_t highest_at_ = 0;
};

inline RawMesh parse_medit(std::string_view bytes, const std::string& name) {
  return MeditParser(bytes, name).parse();
}

} // namespace polyspline::detail
