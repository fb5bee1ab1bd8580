/// \file
/// Star-shaping by splitting. A polygon is split along diagonals. Not every polyhedron can be
/// split between its own vertices, so it is cut by a plane, and its neighbours get the new ones.
#pragma once

#include <polyspline/mesh/repair/editor.hpp>
#include <polyspline/mesh/repair/merge.hpp>

#include <functional>

namespace polyspline::detail {

/// Which splits are wanted.
enum class Cuts : std::uint8_t {
  final, ///< Only those that leave every part star-shaped.
  any,   ///< Also those that are a step towards that.
};

/// Replaces a cell by its parts.
template <int Dim>
void replace_cell(MeshEditor<Dim>& editor, Index cell, const std::vector<Jagged<Index>>& parts) {
  editor.set_facets(cell, parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) {
    editor.add_cell(cell, parts[i]);
  }
}

/// Splits a polygon into well star-shaped pieces, unless it crosses itself.
inline bool split_cell(MeshEditor<2>& editor, Index cell, Cuts /*cuts*/) {
  Loop loop;
  editor.for_each_facet(cell, [&](std::span<const Index> side) { loop.push_back(side[0]); });
  if (const std::vector<Loop> loops = chain(editor.facets(cell)); loops.size() == 1) {
    loop = loops[0];
  }
  Polygon polygon;
  for (const Index vertex : loop) {
    polygon.push_back(editor.points()[vertex]);
  }
  Partition partition(polygon);
  partition.join([&](const Loop& piece) {
    return best_viewpoint<2>(shell_of<2>(polygon.data(), sides_of(piece))).depth > 0.2;
  });
  const Jagged<Index> pieces = partition.pieces(loop);
  if (pieces.size() < 2) {
    return false;
  }
  std::vector<Jagged<Index>> parts(pieces.size());
  for (Index i = 0; i < pieces.size(); ++i) {
    parts[i] = sides_of(pieces[i]);
  }
  replace_cell(editor, cell, parts);
  return true;
}

/// A plane, with the slab around it in which vertices count as lying on it.
struct Blade {
  Point<3> point;
  Point<3> normal;
  double thickness = 0;

  [[nodiscard]] double height(const Point<3>& x) const { return normal.dot(x - point); }
  [[nodiscard]] int side(const Point<3>& x) const {
    return int{height(x) > thickness} - int{height(x) < -thickness};
  }
};

/// Cuts one polyhedron with a plane.
class PlaneCut {
public:
  PlaneCut(MeshEditor<3>& editor, Index cell, Blade blade)
      : editor_(editor), cell_(cell), blade_(std::move(blade)) {}

  /// The parts, or none if the section crosses or touches itself. Either way the faces and
  /// edges that cross the plane are split, but the cell is not replaced.
  std::vector<Jagged<Index>> parts() {
    for_each_crossing_face([&](std::span<const Index> loop) { make_convex(loop); });
    for (const HalfEdges edges(editor_.facets(cell_)); const HalfEdge& edge : edges.all()) {
      if (side(edge.from) < 0 && side(edge.to) > 0) {
        split_edge(edge.from, edge.to);
      }
    }
    for_each_crossing_face([&](std::span<const Index> loop) { split_face(loop); });

    std::array<Jagged<Index>, 2> halves;
    editor_.for_each_facet(cell_, [&](std::span<const Index> loop) {
      const bool faces_down = FaceShape(editor_.points(), loop).area().dot(blade_.normal) < 0;
      halves[reaches(loop, 1) || (!reaches(loop, -1) && faces_down) ? 1 : 0].push_back(loop);
    });
    if (!add_caps(halves)) {
      return {};
    }
    std::vector<Jagged<Index>> result = components(halves[0]);
    for (Jagged<Index>& part : components(halves[1])) {
      result.push_back(std::move(part));
    }
    return result;
  }

private:
  [[nodiscard]] int side(Index vertex) const { return blade_.side(editor_.points()[vertex]); }
  [[nodiscard]] bool reaches(std::span<const Index> loop, int sign) const {
    return std::any_of(loop.begin(), loop.end(), [&](Index v) { return side(v) == sign; });
  }

  template <class Visit> void for_each_crossing_face(const Visit& visit) {
    const Jagged<Index> faces = editor_.facets(cell_);
    for (Index face = 0; face < faces.size(); ++face) {
      if (reaches(faces[face], -1) && reaches(faces[face], 1)) {
        visit(faces[face]);
      }
    }
  }

  void make_convex(std::span<const Index> loop) {
    const FaceShape face(editor_.points(), loop);
    if (!face.is_planar()) {
      editor_.replace_face(cell_, loop, face.fan(face.mean()));
    } else if (face.convexity() < -1e-9) {
      if (Jagged<Index> pieces = face.convex_pieces(face.size()); pieces.size() > 1) {
        editor_.replace_face(cell_, loop, {std::move(pieces), {}});
      }
    }
  }

  /// Puts a vertex into every face at an edge. A warped face would change its volume with that, so
  /// it becomes its fan first.
  void split_edge(Index a, Index b) {
    const double low = blade_.height(editor_.points()[a]);
    const double t = low / (low - blade_.height(editor_.points()[b]));
    const Index middle = editor_.add_vertex((1 - t) * editor_.points()[a] + t * editor_.points()[b],
                                            std::array{a, b});
    editor_.rename(std::array{a, b}, {{0, 2, 4}, {a, middle, middle, b}});
    for (const Index cell : editor_.cells_at(a)) {
      for (const auto& [from, to] : {std::pair(a, b), std::pair(b, a)}) {
        for (bool is_open = true; is_open;) {
          const Jagged<Index> faces = editor_.facets(cell);
          const Index found = HalfEdges(faces).face(from, to);
          is_open = found != no_index;
          if (is_open) {
            insert_vertex(cell, faces[found], to, middle);
          }
        }
      }
    }
  }

  void insert_vertex(Index cell, std::span<const Index> loop, Index before, Index vertex) {
    const FaceShape face(editor_.points(), loop);
    if (loop.size() > 3 && !face.is_planar()) {
      editor_.replace_face(cell, loop, face.fan(face.mean()));
      return;
    }
    Loop longer(loop.begin(), loop.end());
    longer.insert(std::find(longer.begin(), longer.end(), before), vertex);
    FacePieces pieces;
    pieces.loops.push_back(longer);
    editor_.replace_face(cell, loop, std::move(pieces));
  }

  /// Splits a convex face at the two ends of its run of vertices below the plane.
  void split_face(std::span<const Index> face) {
    Loop loop(face.begin(), face.end());
    const auto is_below = [&](Index v) { return side(v) < 0; };
    std::rotate(loop.begin(),
                std::find_if(loop.begin(), loop.end(), [&](Index v) { return side(v) > 0; }),
                loop.end());
    const auto first = std::find_if(loop.begin(), loop.end(), is_below) - 1;
    const auto last = std::find_if(loop.rbegin(), loop.rend(), is_below).base();
    if (last == loop.end() || first == loop.begin()) {
      return;
    }
    FacePieces pieces;
    pieces.loops.push_back(std::span(first, last + 1));
    loop.erase(first + 1, last);
    pieces.loops.push_back(loop);
    editor_.replace_face(cell_, face, std::move(pieces));
  }

  /// Joins a hole to the cap around it, by the shortest slit that leaves a proper polygon.
  bool bridge(const Loop& hole, std::vector<Loop>& caps) const {
    constexpr Index most_attempts = 20;
    std::vector<std::tuple<double, Index, Index, Index>> slits;
    for (Index cap = 0; cap < count(caps); ++cap) {
      for (Index i = 0; i < count(caps[cap]); ++i) {
        for (Index j = 0; j < count(hole); ++j) {
          slits.emplace_back((editor_.points()[caps[cap][i]] - editor_.points()[hole[j]]).norm(),
                             cap, i, j);
        }
      }
    }
    std::sort(slits.begin(), slits.end());
    slits.resize(std::min(count(slits), most_attempts));
    for (const auto& [length, cap, i, j] : slits) {
      Loop joined(caps[cap].begin(), caps[cap].begin() + i + 1);
      joined.insert(joined.end(), hole.begin() + j, hole.end());
      joined.insert(joined.end(), hole.begin(), hole.begin() + j + 1);
      joined.insert(joined.end(), caps[cap].begin() + i, caps[cap].end());
      if (!Partition(FaceShape(editor_.points(), joined).outline()).empty()) {
        caps[cap] = joined;
        return true;
      }
    }
    return false;
  }

  bool add_caps(std::array<Jagged<Index>, 2>& halves) const {
    const HalfEdges edges(halves[0]);
    Jagged<Index> rim;
    for (const HalfEdge& edge : edges.all()) {
      if (edges.face(edge.to, edge.from) == no_index) {
        rim.push_back({edge.to, edge.from});
      }
    }
    std::vector<Loop> caps = chain(rim);
    const auto is_hole = [&](const Loop& loop) {
      return FaceShape(editor_.points(), loop).area().dot(blade_.normal) <= 0;
    };
    const auto first_hole = std::stable_partition(caps.begin(), caps.end(), std::not_fn(is_hole));
    const std::vector<Loop> holes(first_hole, caps.end());
    caps.erase(first_hole, caps.end());
    for (const Loop& hole : holes) {
      if (!bridge(hole, caps)) {
        return false;
      }
    }
    for (const Loop& cap : caps) {
      const FaceShape face(editor_.points(), cap);
      Jagged<Index> pieces = face.convex_pieces(face.is_planar() ? face.size() : 4);
      if (pieces.empty()) {
        return false;
      }
      for (Index i = 0; i < pieces.size(); ++i) {
        halves[0].push_back(pieces[i]);
        std::reverse(pieces[i].begin(), pieces[i].end());
        halves[1].push_back(pieces[i]);
      }
    }
    return !caps.empty();
  }

  MeshEditor<3>& editor_;
  Index cell_;
  Blade blade_;
};

/// Planes through the sharpest and the most central reflex edges, and through the middle.
inline std::vector<Blade> blades_for(const Point<3>* points, const Jagged<Index>& faces) {
  const RoundFrame<3> frame(shell_of<3>(points, faces));
  const HalfEdges edges(faces);
  std::vector<std::array<Blade, 3>> through_edge;
  std::array<std::vector<std::pair<double, Index>>, 2> rankings;
  for (const HalfEdge& edge : edges.all()) {
    const Index other = edges.face(edge.to, edge.from);
    if (edge.from > edge.to || other == no_index) {
      continue;
    }
    const Point<3> along = points[edge.to] - points[edge.from];
    const auto normal = [&](Index face) -> Point<3> {
      return cross(along, cross(FaceShape(points, faces[face]).area(), along)).normalized();
    };
    const Point<3> left = normal(edge.face);
    const Point<3> right = normal(other);
    if (cross(left, right).dot(along) < -1e-6 * along.norm()) {
      const Point<3> middle = points[edge.from] + along / 2;
      rankings[0].emplace_back(-(left - right).norm() * along.norm(), count(through_edge));
      rankings[1].emplace_back(frame.local(middle).norm(), count(through_edge));
      through_edge.push_back(
          {{{middle, (left - right).normalized()}, {middle, left}, {middle, right}}});
    }
  }
  std::vector<Blade> blades;
  std::vector<Index> used;
  for (auto& ranking : rankings) {
    std::sort(ranking.begin(), ranking.end());
    ranking.resize(std::min(count(ranking), 2));
    for (const auto& [rank, edge] : ranking) {
      if (!holds(used, edge)) {
        used.push_back(edge);
        blades.insert(blades.end(), through_edge[edge].begin(), through_edge[edge].end());
      }
    }
  }
  for (int axis = 0; axis < 3; ++axis) {
    blades.push_back({frame.origin, Point<3>::Unit(axis)});
  }
  return blades;
}

/// How bad a set of parts is: by what stays hidden, then by slivers and shallow kernels. Infinite
/// if they are not proper cells.
inline double cost_of_parts(const Point<3>* points, const std::vector<Jagged<Index>>& parts,
                            double volume) {
  double cost = parts.size() < 2 ? std::numeric_limits<double>::infinity() : 0;
  for (const Jagged<Index>& part : parts) {
    const double share = enclosed_volume<3>(points, part) / volume;
    if (!(share > 1e-9) || !HalfEdges(part).is_closed_surface()) {
      return std::numeric_limits<double>::infinity();
    }
    const Viewpoint<3> view = best_viewpoint<3>(shell_of<3>(points, part));
    cost += 100 * view.hidden * share + (view.depth > 1e-6 ? 0 : 1) +
            std::max(0.2 - std::max(view.depth, 0.0), 0.0) - 0.05 * std::log(share) +
            0.002 * part.size();
  }
  return cost;
}

/// Splits a polyhedron into its separate pieces, or else by the best of a few planes.
inline bool split_cell(MeshEditor<3>& editor, Index cell, Cuts cuts) {
  const Jagged<Index> faces = editor.facets(cell);
  const double volume = enclosed_volume<3>(editor.points(), faces);
  if (!(volume > 0)) {
    return false;
  }
  if (const auto parts = components(faces);
      std::isfinite(cost_of_parts(editor.points(), parts, volume))) {
    replace_cell(editor, cell, parts);
    return true;
  }
  // The planes are tried on a copy of the cell, numbered in the same order.
  Mesh<3> alone;
  Jagged<Index> local = faces;
  const std::vector<Index> vertices = distinct(faces.items);
  renumber(local.items, vertices);
  for (const Index vertex : vertices) {
    alone.arrays().add_vertex(editor.points()[vertex]);
  }
  alone.arrays().add_polyhedron(local);

  std::optional<Blade> best;
  double least = std::numeric_limits<double>::infinity();
  // A thick blade makes no short edges. A thin one is for cells with finer features than that.
  for (const double thickness : {0.03, 1e-3, 1e-8}) {
    for (Blade blade : blades_for(editor.points(), faces)) {
      for (const Point<3>& point : alone.arrays().vertices) {
        blade.thickness = std::max(blade.thickness, thickness * std::abs(blade.height(point)));
      }
      MeshEditor<3> trial(alone);
      const auto parts = PlaneCut(trial, 0, blade).parts();
      if (const double cost =
              cost_of_parts(trial.points(), parts, volume) - 0.01 * std::log(thickness);
          cost < least) {
        least = cost;
        best = blade;
      }
    }
    if (least < 1) {
      break;
    }
  }
  if (cuts == Cuts::final && least >= 1) {
    return false;
  }
  const auto parts = best ? PlaneCut(editor, cell, *best).parts() : std::vector<Jagged<Index>>();
  if (!parts.empty()) {
    replace_cell(editor, cell, parts);
  }
  return !parts.empty();
}

} // namespace polyspline::detail
