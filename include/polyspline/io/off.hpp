/// \file
/// Geomview's OFF as text or binary, also with colours, normals and texture coordinates.
///
/// Writers follow the specification loosely, so each layout that occurs is tried in turn. The first
/// that ends where the file does is right.
#pragma once

#include <polyspline/io/scanner.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

namespace polyspline::detail {

struct OffLayout {
  /// In text: each vertex has a line, whose rest is skipped. In binary: the numbers are big-endian.
  bool usual_vertices;
  /// A colour follows each face: the rest of its line, or a count and that many numbers.
  bool coloured_faces;
};

class OffParser {
public:
  OffParser(std::string_view bytes, const std::string& name, OffLayout layout)
      : in_(bytes, name, '#'), layout_(layout) {}

  RawMesh parse() {
    read_keyword();
    RawMesh raw;
    raw.points.resize(size(4, "vertices"));
    const Index faces = size(4, "faces");
    skip_edge_count();
    std::generate(raw.points.begin(), raw.points.end(), [&] { return vertex(); });
    for (Index face = 0; face < faces; ++face) {
      read_face(raw);
    }
    return raw;
  }

  /// Whether `parse` has used the whole file.
  bool at_end() { return in_.is_binary() ? in_.rest().size() < 4 : in_.at_end(); }

private:
  std::int64_t integer(const char* what) {
    return in_.is_binary() ? in_.binary<std::int32_t>() : in_.integer(what);
  }
  double real() { return in_.is_binary() ? in_.binary<float>() : in_.real("a coordinate"); }
  Index size(std::size_t bytes_each, const char* what) {
    return in_.checked_count(integer("a count"), bytes_each, what);
  }

  /// Whether a single word is on the next line that has any.
  [[nodiscard]] bool word_stands_alone() const {
    Scanner ahead = in_;
    ahead.word();
    return ahead.at_line_end();
  }

  /// The keyword [ST][C][N][4][n]OFF is optional, and a count may cling to it.
  void read_keyword() {
    in_.at_end();
    const std::size_t length = lower_cased(in_.peek()).find("off");
    if (length == std::string::npos) {
      return;
    }
    const std::string_view prefix = in_.bytes(length + 3).substr(0, length);
    if (in_.accept("binary")) {
      in_.line();
      in_.set_binary(layout_.usual_vertices ? std::endian::big : std::endian::little);
    }
    const bool any_dimension =
        prefix.ends_with('n') && (in_.is_binary() || (in_.at_line_end() && word_stands_alone()));
    const std::string letters = lower_cased(prefix.substr(0, length - (any_dimension ? 1 : 0)));
    const auto has = [&](char letter) { return letters.find(letter) != std::string::npos; };
    homogeneous_ = has('4');
    extras_ = (has('s') ? 2 : 0) + (has('c') ? 4 : 0) + (has('n') ? 3 : 0);
    dimension_ = any_dimension ? integer("the dimension") : 3;
    if (dimension_ != 2 && dimension_ != 3) {
      in_.fail(text("the dimension is ", dimension_, ", not 2 or 3"));
    }
  }

  void skip_edge_count() {
    if (in_.is_binary()) {
      in_.bytes(4);
    } else if (!in_.at_line_end() || word_stands_alone()) {
      in_.word();
    }
  }

  Point<3> vertex() {
    Point<3> point = Point<3>::Zero();
    for (int axis = 0; axis < dimension_; ++axis) {
      point[axis] = in_.checked_coordinate(real());
    }
    if (homogeneous_) {
      const double weight = real();
      point = point.unaryExpr([&](double x) { return in_.checked_coordinate(x / weight); });
    }
    if (layout_.usual_vertices && !in_.is_binary()) {
      in_.line();
      return point;
    }
    for (int extra = 0; extra < extras_; ++extra) {
      real();
    }
    return point;
  }

  void read_face(RawMesh& raw) {
    const Index corners = size(2, "vertices of a face");
    if (corners == 0) {
      in_.fail(text("face ", raw.cells.size(), " has no vertices"));
    }
    for (Index i = 0; i < corners; ++i) {
      raw.cells.items.push_back(
          in_.checked_index(integer("an index"), 0, count(raw.points), "vertex"));
    }
    raw.cells.close_row();
    raw.types.push_back(static_cast<CellType>(std::min(corners - 1, 2)));
    if (layout_.coloured_faces && in_.is_binary()) {
      in_.bytes(sizeof(float) * size(sizeof(float), "components of a colour"));
    } else if (layout_.coloured_faces) {
      in_.line();
    }
  }

  Scanner in_;
  OffLayout layout_;
  std::int64_t dimension_ = 3;
  bool homogeneous_ = false;
  int extras_ = 0; ///< The numbers that follow the coordinates of a vertex.
};

inline RawMesh parse_off(std::string_view bytes, const std::string& name) {
  constexpr std::array<OffLayout, 4> layouts{
      {{true, true}, {false, true}, {true, false}, {false, false}}};
  for (const OffLayout layout : layouts) {
    try {
      OffParser parser(bytes, name, layout);
      if (RawMesh raw = parser.parse(); parser.at_end()) {
        return raw;
      }
    } catch (const InputError&) {
      continue; // If no layout fits, the fault is reported for the usual one.
    }
  }
  OffParser parser(bytes, name, layouts[0]);
  RawMesh raw = parser.parse();
  raw.warnings.emplace_back("The file goes on after its last face, and the rest was left out. If "
                            "faces are missing, correct their count at the top.");
  return raw;
}

} // namespace polyspline::detail
