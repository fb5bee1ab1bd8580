/// \file
/// STL as text or binary. Equal corners become one point, and named solids become groups.
#pragma once

#include <polyspline/io/numbering.hpp>
#include <polyspline/io/scanner.hpp>
#include <polyspline/io/tags.hpp>

namespace polyspline::detail {

inline constexpr std::size_t stl_header_size = 84;
inline constexpr std::size_t stl_triangle_size = 50;

/// Binary files may start with "solid" too. What tells is whether their count fits their size:
/// four bytes of text make a count of at least 150 million.
inline bool has_binary_stl_size(std::string_view bytes) {
  if (bytes.size() < stl_header_size) {
    return false;
  }
  const std::size_t triangles =
      load_bytes<std::uint32_t>(bytes.data() + stl_header_size - 4, std::endian::little);
  return triangles > 0 && (bytes.size() - stl_header_size) / stl_triangle_size == triangles;
}

inline RawMesh parse_stl(std::string_view bytes, const std::string& name) {
  Scanner in(bytes, name);
  RawMesh raw;
  PointIndex known;
  const auto add_corner = [&](const Point<3>& point) {
    const auto [entry, added] = known.try_emplace(point, count(raw.points));
    if (added) {
      raw.points.push_back(point);
    }
    raw.cells.items.push_back(entry->second);
  };
  const auto close_facet = [&] {
    raw.cells.close_row();
    raw.types.push_back(CellType::polygon);
  };
  if (has_binary_stl_size(bytes) || !begins_with_word(in.peek(), "solid") ||
      bytes.substr(0, stl_header_size).find('\0') != std::string_view::npos) {
    in.set_binary(std::endian::little);
    in.bytes(stl_header_size - 4);
    const Index size = in.checked_count(in.binary<std::uint32_t>(), stl_triangle_size, "triangles");
    known.reserve(size / 2);
    for (Index triangle = 0; triangle < size; ++triangle) {
      in.bytes(12); // The normal.
      for (int corner = 0; corner < 3; ++corner) {
        Point<3> point;
        for (double& x : point) {
          x = in.checked_coordinate(in.binary<float>());
        }
        add_corner(point);
      }
      in.bytes(2); // The colour.
      close_facet();
    }
    return raw;
  }
  NamedGroups names;
  while (!in.at_end()) {
    in.expect("solid");
    const std::string_view solid = in.line();
    const Index group = solid.empty() ? no_index : names.find(without_quotes(solid), raw);
    if (in.accept("color")) {
      in.line();
    }
    while (in.accept("facet")) {
      // The normal is often nonsense, such as -1.#IND.
      while (!in.at_end() && !same_word(in.word(), "outer")) {
      }
      in.expect("loop");
      for (int corners = 0; corners < 3 || !in.accept("endloop"); ++corners) {
        in.expect("vertex");
        add_corner(in.point());
      }
      in.expect("endfacet");
      close_facet();
      if (group != no_index) {
        raw.groups[group].cells.push_back(raw.cells.size() - 1);
      }
    }
    if (const std::string_view last = in.word(); !begins_with_word(last, "end")) {
      in.fail_expecting("facet or endsolid", last);
    }
    in.line();
  }
  return raw;
}

} // namespace polyspline::detail
