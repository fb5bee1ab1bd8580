/// \file
/// The faces of the part, and the WHEREs face:N and face:X,Y,Z.
#pragma once

#include "report.hpp"
#include "settings.hpp"

#include <polyspline/mesher/surface.hpp>

#include <functional>

namespace cli {

/// In the coordinates of the reports, with z = 0 in the plane.
struct PartFaces {
  std::vector<FaceReport> list;
  /// The number of the face that is nearest to a point, among those that face its way.
  std::function<int(const ps::Point<3>& point, const ps::Point<3>& outward)> nearest;

  /// Moves them as `normalize` moves a mesh in this box.
  void normalize(const ps::Point<3>& origin, double length, int dimension);
};

/// Finds the faces, if the command shows or names any. Each that a condition names becomes a group
/// of the surface or the mesh, under the very words of the condition.
template <int Dim> PartFaces find_faces(ps::Surface<Dim>& surface, const Settings& settings);
template <int Dim> PartFaces find_faces(ps::Mesh<Dim>& mesh, const Settings& settings);

} // namespace cli
