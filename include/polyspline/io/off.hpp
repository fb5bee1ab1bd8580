/// \file
/// Geomview's OFF as text, also with colours, normals and texture coordinates.
#pragma once

#include <polyspline/io/scanner.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

namespace polyspline::detail {

inline RawMesh parse_off(std::string_view bytes, const std::string& name) {
  Scanner in(bytes, name, '#');
  in.at_end();
  const std::string header = lower_cased(in.peek());
  const std::size_t keyword = header.find("off");
  std::int64_t dimension = 3;
  if (keyword != std::string::npos) { // The keyword is optional, and a count may cling to it.
    const std::string_view prefix = in.bytes(keyword + 3).substr(0, keyword);
    if (prefix.find('4') != std::string_view::npos || in.accept("binary")) {
      in.fail("OFF in binary or with four coordinates cannot be read", "Save it as plain OFF.");
    }
    if (prefix.ends_with('n') && in.at_line_end()) {
      const std::size_t start = in.offset();
      const std::int64_t first = in.integer("a count");
      if (in.at_line_end()) {
        dimension = first;
      } else {
        in.seek(start);
      }
    }
  }
  if (dimension != 2 && dimension != 3) {
    in.fail(text("the dimension is ", dimension, ", not 2 or 3"));
  }
  RawMesh raw;
  raw.points.resize(in.count(4, "vertices"));
  const Index faces = in.count(4, "faces");
  in.line();
  for (Point<3>& point : raw.points) {
    point = in.point(static_cast<int>(dimension));
    in.line();
  }
  for (Index face = 0; face < faces; ++face) {
    const Index size = in.count(2, "vertices of a face");
    if (size == 0) {
      in.fail(text("face ", face, " has no vertices"));
    }
    for (Index i = 0; i < size; ++i) {
      raw.cells.items.push_back(in.index(0, count(raw.points), "vertex"));
    }
    raw.cells.close_row();
    raw.types.push_back(static_cast<CellType>(std::min(size - 1, 2)));
    in.line();
  }
  return raw;
}

} // namespace polyspline::detail
