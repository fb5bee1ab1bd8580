/// \file
/// The page that shows a part or a result in a browser: one file, which needs no network.
#pragma once

#include "faces.hpp"

#include <polyspline/space/skin.hpp>

namespace cli {

/// All values are at the points of a skin, with z = 0 in the plane.
struct Page {
  struct Field {
    std::string name;
    std::vector<double> values;
  };
  /// A solution, a mode or a time. The reader steps through several.
  struct Step {
    std::string name;
    std::vector<Field> fields = {};              ///< The first is shown first.
    std::vector<ps::Point<3>> displacement = {}; ///< Empty if the body keeps its shape.
  };
  /// A support or a load.
  struct Mark {
    std::string name;
    bool is_support;
    std::vector<Index> points;
    std::vector<ps::Point<3>> forces = {}; ///< At those points; empty if it has no direction.
    std::vector<double> pressures = {};    ///< Likewise, for a load along the normal.
  };

  std::vector<ps::Point<3>> points;
  std::vector<std::array<Index, 3>> triangles;
  std::vector<std::array<Index, 2>> outline;
  std::vector<Step> steps;
  std::vector<Mark> marks;

  template <int Dim> static ps::Point<3> in_space(const ps::Point<Dim>& point) {
    return {point[0], point[1], Dim == 3 ? point[Dim - 1] : 0};
  }

  template <int Dim>
  explicit Page(const ps::Skin<Dim>& skin) : triangles(skin.triangles), outline(skin.outline) {
    for (const ps::Point<Dim>& point : skin.points) {
      points.push_back(in_space(point));
    }
  }

  /// Writes it, with the text and the warnings of a `report`.
  void write(const Settings& settings, const PartFaces& faces, const Output& report) const;
};

} // namespace cli
