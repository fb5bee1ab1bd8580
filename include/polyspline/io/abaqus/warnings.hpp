/// \file
/// Says where an Abaqus model means more than its mesh, so that nothing is lost without a word.
#pragma once

#include <polyspline/io/abaqus/elements.hpp>

#include <map>

namespace polyspline::detail {

struct AbaqusTypeUse {
  int dimension = -1; ///< Of the cells; -1 if they were left out.
  bool has_section = false;
};

/// The element types of a model, in lower case.
using AbaqusTypes = std::map<std::string, AbaqusTypeUse>;

/// What becomes of a family in a mesh of dimension `top`, if the user has to know.
inline const char* abaqus_caveat(AbaqusFamily family, const AbaqusTypeUse& use, int top) {
  using enum AbaqusFamily;
  if (family == infinite) {
    return "are infinite elements, and were left out, so the body ends where they start. Give a "
           "condition there, or extend the mesh.";
  }
  if (family == discrete) {
    return "are springs, masses, connectors or the like, and were left out. Replace them by "
           "conditions where they matter.";
  }
  if (use.dimension < top) {
    // Meshers write plane cells and trusses without a section, only to name a boundary.
    const bool carries_load =
        family == shell || family == beam || family == rigid || use.has_section;
    return carries_load
               ? "are shells, beams or the like beside the body. They only name its faces "
                 "or edges, and neither carry load nor conduct. Mesh them as solids if they matter."
               : nullptr;
  }
  switch (family) {
  case plane_stress:
    return "are of plane stress, but elasticity is solved in plane strain unless you give --plane "
           "stress (in C++, Plane::stress).";
  case axisymmetric:
    return "are axisymmetric, but are solved as a plane section, which is another problem, unless "
           "you give --plane axisymmetric (in C++, Plane::axisymmetric).";
  case shell:
    return "are shells or membranes, but count only as faces, which do not bend. For loads in "
           "their "
           "plane give --plane stress (in C++, Plane::stress); else mesh the wall as a solid.";
  case interface:
    return "are cohesive elements or gaskets, but are solved as ordinary cells. Give them a "
           "material "
           "of their own.";
  case rigid:
    return "are rigid, but are solved as ordinary cells. Remove them, or give them a stiff "
           "material.";
  default:
    return nullptr;
  }
}

/// One warning for all types that share a fate.
inline void warn_of_abaqus_types(const AbaqusTypes& types, RawMesh& raw) {
  const int top = raw.dimension();
  std::map<std::string_view, std::string> types_of;
  for (const auto& [type, use] : types) {
    if (const char* caveat = abaqus_caveat(abaqus_family(type), use, top)) {
      std::string& list = types_of[caveat];
      list += list.empty() ? "" : ", ";
      for (const char c : decoded_name(type)) {
        list += c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
      }
    }
  }
  for (const auto& [caveat, list] : types_of) {
    raw.warnings.push_back(text("The elements ", list, ' ', caveat));
  }
}

/// The keyword as it is usually typed, if it connects nodes that no element does.
inline const char* abaqus_constraint(std::string_view keyword) {
  constexpr std::pair<std::string_view, const char*> constraints[] = {
      {"tie", "*TIE"},
      {"equation", "*EQUATION"},
      {"mpc", "*MPC"},
      {"contact", "*CONTACT"},
      {"contactpair", "*CONTACT PAIR"},
      {"rigidbody", "*RIGID BODY"},
      {"coupling", "*COUPLING"},
      {"kinematiccoupling", "*KINEMATIC COUPLING"},
      {"distributingcoupling", "*DISTRIBUTING COUPLING"},
      {"embeddedelement", "*EMBEDDED ELEMENT"},
      {"cyclicsymmetrymodel", "*CYCLIC SYMMETRY MODEL"}};
  for (const auto& [name, typed] : constraints) {
    if (keyword == name) {
      return typed;
    }
  }
  return nullptr;
}

} // namespace polyspline::detail
