/// \file
/// The element types of Abaqus and CalculiX: their shapes, and what they mean beyond a shape.
#pragma once

#include <polyspline/io/encoding.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <charconv>

namespace polyspline::detail {

enum class AbaqusFamily : char {
  continuum, ///< Solids, and plane cells that mean nothing but their shape.
  plane_stress,
  axisymmetric,
  shell, ///< Membranes too.
  beam,
  interface, ///< Cohesive elements and gaskets.
  rigid,
  fluid,    ///< Faces of a cavity in Abaqus, but solids in CalculiX.
  discrete, ///< Springs, masses and the like, which have no shape.
  infinite,
};

/// The family of an element type, which is in lower case.
inline AbaqusFamily abaqus_family(std::string_view type) {
  using enum AbaqusFamily;
  // The first row that fits is right.
  constexpr std::pair<AbaqusFamily, std::string_view> rows[] = {
      {infinite, "cin acin "},
      {discrete, "mass rotary spring dashpot conn gap dgap dcoup joint heatcap itt pc3d "},
      {plane_stress, "cps "},
      {axisymmetric, "cax cgax dcax dccax acax sax dsax max mgax "},
      {continuum, "sc sfm "},
      {shell, "s ds m3d "},
      {beam, "b2 b3 pipe frame elbow "},
      {interface, "coh gk "},
      {rigid, "r2d r3d rb rax "},
      {fluid, "f2d f3d fax "}};
  for (auto [family, prefixes] : rows) {
    for (; !prefixes.empty(); prefixes.remove_prefix(prefixes.find(' ') + 1)) {
      if (type.starts_with(prefixes.substr(0, prefixes.find(' ')))) {
        return family;
      }
    }
  }
  return type == "d" ? discrete : continuum;
}

/// The kind of an element from its name in lower case: a family, a count of nodes and options.
/// It has no nodes if it has no shape, like a spring.
inline std::optional<ElementKind> abaqus_element(std::string_view type) {
  const AbaqusFamily family = abaqus_family(type);
  if (family == AbaqusFamily::discrete || family == AbaqusFamily::infinite) {
    return ElementKind{};
  }
  if (family == AbaqusFamily::beam) { // Order 2 has a middle node.
    const bool quadratic = type.find("22") != type.npos || type.find("32") != type.npos;
    return element_kind(1, 2, quadratic ? 3 : 2);
  }
  for (const std::string_view prefix : {"sax", "dsax", "max", "mgax"}) { // These give their order.
    if (type.starts_with(prefix)) {
      return element_kind(1, 2, type.substr(prefix.size()).starts_with('2') ? 3 : 2);
    }
  }
  if (type.starts_with("stri") || type == "f3d3") {
    return element_kind(2, 3, type.ends_with('3') ? 3 : 6);
  }
  // The families of lines, of faces and of solids.
  constexpr std::array<std::string_view, 3> families{
      " t2d t3d r2d rb2d rb3d dc1d dcc1d ac1d rax f2d fax ",
      " cps cpe cpeg cax cgax dcax dccax acax dc2d dcc2d ac2d coh2d cohax gkps gkpe gkax s ds m3d "
      "r3d sfm3d ",
      " c3d dc3d dcc3d ac3d coh3d ec3d emc3d fc3d f3d q3d gk3d sc css "};
  std::size_t length = type.find_first_of("0123456789");
  length += length != type.npos && type.substr(length + 1).starts_with('d') ? 2 : 0;
  int nodes = 0;
  if (length >= type.size()) {
    return std::nullopt;
  }
  std::from_chars(type.data() + length, type.data() + type.size(), nodes);
  constexpr std::array<std::array<int, 3>, 18> shapes{{{1, 2, 2},
                                                       {1, 2, 3},
                                                       {2, 3, 3},
                                                       {2, 3, 6},
                                                       {2, 4, 4},
                                                       {2, 4, 8},
                                                       {2, 4, 9},
                                                       {3, 4, 4},
                                                       {3, 4, 10},
                                                       {3, 5, 5},
                                                       {3, 5, 13},
                                                       {3, 5, 14},
                                                       {3, 6, 6},
                                                       {3, 6, 15},
                                                       {3, 6, 18},
                                                       {3, 8, 8},
                                                       {3, 8, 20},
                                                       {3, 8, 27}}};
  for (const auto& [dimension, corners, size] : shapes) {
    if (size == nodes &&
        families[dimension - 1].find(text(' ', type.substr(0, length), ' ')) != type.npos) {
      return element_kind(dimension, corners, nodes);
    }
  }
  return std::nullopt;
}

} // namespace polyspline::detail
