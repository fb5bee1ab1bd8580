/// \file
/// What is seen of a body from outside, as triangles for a picture.
#pragma once

#include <polyspline/mesh/kernel.hpp>
#include <polyspline/space/any_space.hpp>

#include <array>
#include <vector>

namespace polyspline {

/// Triangles over the boundary of a solid, or over all of a plane body. Their points lie on the
/// curved cells of a space, so a field can be evaluated there. It keeps the space alive.
template <int Dim> class Skin {
public:
  std::vector<Point<Dim>> points;              ///< The positions that the triangles name.
  std::vector<std::array<Index, 3>> triangles; ///< Counter-clockwise as seen from outside.
  std::vector<std::array<Index, 2>> outline;   ///< In 2D the boundary, with the body on its left.
  std::vector<Index> cells;                    ///< The cell of each triangle.

  /// Edges are halved, which shows their curvature and quadratic fields, unless there are more than
  /// `most_halved` faces.
  explicit Skin(AnySpace<Dim> space, Index most_halved = 25'000)
      : space_(std::move(space)), point_of_(data().topology.entity_count(), detail::no_index) {
    const auto& topology = data().topology;
    const std::vector<Index> facets = detail::boundary_facets(topology);
    halves_ = (Dim == 2 ? data().mesh.cell_count() : detail::count(facets)) <= most_halved;
    for (const Index facet : facets) {
      const auto loop = topology.facet_vertices[facet];
      if constexpr (Dim == 3) {
        add_polygon(loop, topology.facet_entity(facet));
        cells.resize(triangles.size(), topology.facet_cells[facet][0]);
      } else if (halves_) {
        outline.push_back({vertex(loop[0]), middle(loop[0], loop[1])});
        outline.push_back({middle(loop[0], loop[1]), vertex(loop[1])});
      } else {
        outline.push_back({vertex(loop[0]), vertex(loop[1])});
      }
    }
    for (Index cell = 0; Dim == 2 && cell < data().mesh.cell_count(); ++cell) {
      std::vector<Index> loop(data().mesh.cell(cell).begin(), data().mesh.cell(cell).end());
      if (data().mesh.shape(cell) == Shape::tensor) {
        std::swap(loop[2], loop[3]);
      }
      add_polygon(loop, topology.cell_entity(cell));
      cells.resize(triangles.size(), cell);
    }
  }

  /// The positions in `points` of those that lie on a part of the mesh, borders included.
  [[nodiscard]] std::vector<Index> points_on(const Where& where) const {
    std::vector<Index> found;
    for (const Index entity : detail::select_entities(data(), where, 0)) {
      if (point_of_[entity] != detail::no_index) {
        found.push_back(point_of_[entity]);
      }
    }
    return found;
  }

private:
  [[nodiscard]] const detail::Discretisation<Dim>& data() const {
    return *detail::Access::data(space_);
  }

  Index point(Index entity, const Point<Dim>& position) {
    if (point_of_[entity] == detail::no_index) {
      point_of_[entity] = detail::count(points);
      points.push_back(position);
    }
    return point_of_[entity];
  }

  Index vertex(Index entity) { return point(entity, data().points[entity]); }

  [[nodiscard]] Index edge(Index a, Index b) const {
    return data().topology.find(std::array{a, b});
  }

  /// The control points of the map are its Bernstein coefficients.
  Index middle(Index a, Index b) {
    const auto& x = data().points;
    const Index entity = edge(a, b);
    return point(entity, (x[a] + 2 * x[entity] + x[b]) / 4);
  }

  /// A point that sees the whole border of a face, or of a plane cell.
  Index hub(std::span<const Index> loop, Index entity) {
    const auto& x = data().points;
    if (Dim == 2 && data().mesh.shape(entity - data().topology.first[Dim]) == Shape::polytope) {
      return point(entity, detail::star_centre(data().mesh, entity - data().topology.first[Dim]));
    }
    if (loop.size() != 4) {
      return point(entity, detail::centre(data().mesh, loop));
    }
    Point<Dim> sum = 4 * x[entity];
    for (int i = 0; i < 4; ++i) {
      sum += x[loop[i]] + 2 * x[edge(loop[i], loop[(i + 1) % 4])];
    }
    return point(entity, sum / 16);
  }

  void add_polygon(std::span<const Index> loop, Index entity) {
    std::vector<Index> ring;
    for (std::size_t i = 0; i < loop.size(); ++i) {
      ring.push_back(vertex(loop[i]));
      if (halves_) {
        ring.push_back(middle(loop[i], loop[(i + 1) % loop.size()]));
      }
    }
    const auto add = [&](int a, int b, int c) { triangles.push_back({ring[a], ring[b], ring[c]}); };
    if (loop.size() == 3 && halves_) {
      add(5, 0, 1);
      add(1, 2, 3);
      add(3, 4, 5);
      add(1, 3, 5);
    } else if (ring.size() <= 4) {
      for (int i = 2; i < detail::count(ring); ++i) {
        add(0, i - 1, i);
      }
    } else {
      const Index centre = hub(loop, entity);
      for (std::size_t i = 0; i < ring.size(); ++i) {
        triangles.push_back({centre, ring[i], ring[(i + 1) % ring.size()]});
      }
    }
  }

  AnySpace<Dim> space_;
  std::vector<Index> point_of_; ///< For each entity.
  bool halves_ = true;
};

} // namespace polyspline
