/// \file
/// The Bernstein coefficients of any degree p. They lie on a lattice: p - 1 along each axis inside
/// an edge, a quadrilateral or a hex, and those with positive barycentric coordinates inside a
/// triangle or a tetrahedron. A polytope has as many inside as a simplex.
///
/// The coefficient in *slot* s of entity e has the number e + s times the number of entities, so
/// that of a quadratic is its entity. A point of a lattice is a weighted mean of vertices. That
/// carries it from one entity to another, however the two are turned.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/mesh/kernel.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <vector>

namespace polyspline::detail {

/// From 0 to p along each axis. In a simplex they are the weights of the vertices after the first.
using Lattice = std::array<int, 3>;

constexpr Lattice lattice_at(int position, int base, int offset = 0) {
  return {position % base + offset, position / base % base + offset,
          position / base / base + offset};
}

/// The vertices of an entity that is no polytope. Those of a tensor entity have axis 0 fastest.
struct EntityFrame {
  std::array<Index, 8> vertices;
  int dimension;
  bool is_tensor;

  [[nodiscard]] int size() const { return is_tensor ? 1 << dimension : dimension + 1; }
  [[nodiscard]] int find(Index vertex) const {
    int corner = 0;
    while (vertices[corner] != vertex) {
      ++corner;
    }
    return corner;
  }

  /// The weight of a corner in the point `at`, whose coordinates go up to `whole`.
  template <class T> [[nodiscard]] T weight(int corner, const std::array<T, 3>& at, T whole) const {
    T result = is_tensor ? 1 : whole;
    for (int axis = 0; axis < dimension; ++axis) {
      if (is_tensor) {
        result *= (corner >> axis & 1) != 0 ? at[axis] : whole - at[axis];
      } else {
        result = corner == axis + 1 ? at[axis] : corner == 0 ? result - at[axis] : result;
      }
    }
    return result;
  }

  /// Where a point of this lattice lies in that of another entity, whose closure must hold it.
  [[nodiscard]] Lattice carry(const Lattice& at, const EntityFrame& to, int degree) const {
    Lattice result{};
    int total = 0;
    for (int corner = 0; corner < size(); ++corner) {
      if (const int share = weight(corner, at, degree); share > 0) {
        const int there = to.find(vertices[corner]);
        total += share;
        for (int axis = 0; axis < to.dimension; ++axis) {
          result[axis] += share * (to.is_tensor ? there >> axis & 1 : int{there == axis + 1});
        }
      }
    }
    for (int& coordinate : result) {
      coordinate = coordinate * degree / std::max(total, 1);
    }
    return result;
  }

  /// The slot of an inner point, or for a point on the border that of the nearest.
  [[nodiscard]] int slot(const Lattice& at, int degree) const {
    int result = 0;
    for (int axis = dimension - 1; axis >= 0; --axis) {
      result = result * (degree - 1) + std::clamp(at[axis], 1, degree - 1) - 1;
    }
    return result;
  }

  /// Calls `visit(slot, at)` on each inner point.
  template <class Visit> void for_each_inner(int degree, const Visit& visit) const {
    for (int slot = 0; slot < power(degree - 1, dimension); ++slot) {
      if (const Lattice at = lattice_at(slot, degree - 1, 1);
          is_tensor || weight(0, at, degree) > 0) {
        visit(slot, at);
      }
    }
  }
};

/// A polytope gets those of a simplex, without their vertices.
template <int Dim> EntityFrame frame_of(const Skeleton<Dim>& skeleton, Index entity) {
  const Topology<Dim>& topology = skeleton.topology;
  if (entity < topology.first[1]) {
    return {{entity}, 0, true};
  }
  if (const Index cell = entity - topology.first[Dim]; cell >= 0) {
    EntityFrame corners{{}, Dim, skeleton.mesh.shape(cell) == Shape::tensor};
    if (skeleton.mesh.shape(cell) != Shape::polytope) {
      std::ranges::copy(skeleton.mesh.cell(cell), corners.vertices.begin());
    }
    return corners;
  }
  const auto v = topology.vertices_of(entity);
  return v.size() == 2   ? EntityFrame{{v[0], v[1]}, 1, true}
         : v.size() == 3 ? EntityFrame{{v[0], v[1], v[2]}, 2, false}
                         : EntityFrame{{v[0], v[1], v[3], v[2]}, 2, true};
}

/// The points of a simplex: its vertices, then those inside the edges (0 1), (0 2), (1 2), (0 3),
/// (1 3), (2 3), then those inside the faces and the cell.
[[gnu::noinline]] inline std::vector<Lattice> simplex_lattice(int dimension, int degree) {
  const EntityFrame simplex{{}, dimension, false};
  std::vector<Lattice> points;
  for (int vertices = 1; vertices <= dimension + 1; ++vertices) {
    for (unsigned set = 1; set < 2U << static_cast<unsigned>(dimension); ++set) {
      for (int k = 0; std::popcount(set) == vertices && k < power(degree + 1, dimension); ++k) {
        const Lattice at = lattice_at(k, degree + 1);
        bool is_inside = true;
        for (int corner = 0; corner <= dimension; ++corner) {
          const int share = simplex.weight(corner, at, degree);
          is_inside = is_inside && ((set >> corner & 1U) != 0 ? share > 0 : share == 0);
        }
        if (is_inside) {
          points.push_back(at);
        }
      }
    }
  }
  return points;
}

/// The position in a quadratic net of the entity that holds a point of a tensor lattice.
constexpr int position_in_net(const Lattice& at, int degree) {
  int position = 0;
  for (int axis = 2; axis >= 0; --axis) {
    position = net_order * position + (at[axis] == 0 ? 0 : at[axis] < degree ? 1 : 2);
  }
  return position;
}

/// The coefficient inside `entity` at a point of the lattice of `corners`.
template <int Dim>
Index coefficient_at(const Skeleton<Dim>& skeleton, const EntityFrame& corners, const Lattice& at,
                     Index entity) {
  if (skeleton.degree == net_degree || entity < skeleton.topology.first[1]) {
    return entity;
  }
  const EntityFrame own = frame_of(skeleton, entity);
  return entity + skeleton.topology.entity_count() *
                      own.slot(corners.carry(at, own, skeleton.degree), skeleton.degree);
}

/// Appends the coefficients of a simplex, in the order of `points`, or those of a polytope.
template <int Dim>
void append_coefficients(const Skeleton<Dim>& skeleton, Index cell, std::span<const Lattice> points,
                         std::vector<Index>& list) {
  const Topology<Dim>& topology = skeleton.topology;
  if (skeleton.mesh.shape(cell) == Shape::simplex) {
    const EntityFrame corners = frame_of(skeleton, topology.cell_entity(cell));
    for (const Lattice& at : points) {
      std::array<Index, Dim + 1> support{};
      std::size_t size = 0;
      for (int corner = 0; corner <= Dim; ++corner) {
        support[size] = corners.vertices[corner];
        size += corners.weight(corner, at, skeleton.degree) > 0 ? 1 : 0;
      }
      const Index entity =
          size > Dim ? topology.cell_entity(cell) : topology.find(std::span(support).first(size));
      list.push_back(coefficient_at(skeleton, corners, at, entity));
    }
  } else if (skeleton.mesh.shape(cell) == Shape::polytope) {
    const auto before = std::ssize(list);
    const auto add = [&](Index entity) {
      frame_of(skeleton, entity).for_each_inner(skeleton.degree, [&](int slot, const Lattice&) {
        list.push_back(entity + slot * topology.entity_count());
      });
    };
    for (const Index facet : topology.cell_facets[cell]) {
      topology.for_each_in_closure(topology.facet_entity(facet), add);
    }
    std::sort(list.begin() + before, list.end());
    list.erase(std::unique(list.begin() + before, list.end()), list.end());
    add(topology.cell_entity(cell));
  }
}

/// Gives a skeleton a degree above 2.
template <int Dim> void raise_degree(Skeleton<Dim>& skeleton, int degree) {
  if (1.0 * skeleton.topology.entity_count() * power(degree - 1, Dim) >
      std::numeric_limits<Index>::max()) {
    throw InputError(text(skeleton.mesh.cell_count(), " cells are too many for degree ", degree,
                          " in one process. Refine less, or use MPI."));
  }
  skeleton.degree = degree;
  const std::vector<Lattice> points = simplex_lattice(Dim, degree);
  skeleton.cell_coefficients = Jagged<Index>::generate(
      skeleton.mesh.cell_count(),
      [&](Index cell, auto& list, int) { append_coefficients(skeleton, cell, points, list); }, 256);
}

/// Those of a simplex in the order of its lattice. Those of a polytope: the ones on its boundary in
/// increasing order, and then any inside.
template <int Dim>
std::span<const Index> coefficients_of(const Skeleton<Dim>& skeleton, Index cell) {
  return (skeleton.degree == net_degree ? skeleton.cell_entities
                                        : skeleton.cell_coefficients)[cell];
}

template <int Dim> Index coefficient_count(const Skeleton<Dim>& skeleton, Index cell) {
  return skeleton.mesh.shape(cell) == Shape::tensor ? power(skeleton.degree + 1, Dim)
                                                    : count(coefficients_of(skeleton, cell));
}

/// Coefficient i of any cell.
template <int Dim> Index cell_coefficient(const Skeleton<Dim>& skeleton, Index cell, Index i) {
  if (skeleton.degree == net_degree || skeleton.mesh.shape(cell) != Shape::tensor) {
    return coefficients_of(skeleton, cell)[i];
  }
  const Lattice at = lattice_at(i, skeleton.degree + 1);
  return coefficient_at(skeleton, frame_of(skeleton, skeleton.topology.cell_entity(cell)), at,
                        skeleton.cell_entities[cell][position_in_net(at, skeleton.degree)]);
}

/// The weights of a quadratic's three Bernstein coefficients in its blossom at some knots.
inline std::array<double, net_order> blossom_weights(std::span<const double> knots) {
  double sum = 0;
  double pairs = 0;
  for (const double knot : knots) {
    pairs += sum * knot;
    sum += knot;
  }
  const double mean = sum / count(knots);
  const double square = 2 * pairs / (count(knots) * (count(knots) - 1));
  return {1 - 2 * mean + square, 2 * (mean - square), square};
}

using BlossomWeights = std::array<std::array<double, net_order>, 3>;

/// The sum of the control points of a tensor entity, under some weights along each axis.
template <int Dim>
Point<Dim> blossom(const Skeleton<Dim>& skeleton, Index entity, const BlossomWeights& weights) {
  const int dimension = skeleton.topology.dimension_of(entity);
  const EntityNet<Dim> entities = entity_net(skeleton, entity);
  const Point<Dim>& origin = skeleton.points[entity];
  Point<Dim> sum = Point<Dim>::Zero();
  for (int i = 0; i < power(net_order, dimension); ++i) {
    const Lattice at = lattice_at(i, net_order);
    double weight = 1;
    for (int axis = 0; axis < dimension; ++axis) {
      weight *= weights[axis][at[axis]];
    }
    sum += weight * (skeleton.points[entities[i]] - origin);
  }
  return origin + sum;
}

/// A polytope's inner coefficients are values at points near its centre. They let it hold the
/// polynomials that vanish on all its faces.
template <int Dim> Point<Dim> inner_point(const Mesh<Dim>& mesh, Index cell, int slot, int degree) {
  const Point<Dim> apex = star_centre(mesh, cell);
  double nearest = HUGE_VAL;
  for (const Index vertex : mesh.cell(cell)) {
    nearest = std::min(nearest, (mesh.vertex(vertex) - apex).norm());
  }
  const Lattice at = lattice_at(slot, degree - 1, 1);
  const Point<3> offset(at[0], at[1], at[2]);
  return apex +
         nearest / degree *
             (Point<Dim>(offset.data()) - Point<Dim>(Point<Dim>::Constant(degree / (Dim + 1.0))));
}

/// A coefficient of the function x.
template <int Dim> Point<Dim> control_point(const Skeleton<Dim>& skeleton, Index coefficient) {
  const Topology<Dim>& topology = skeleton.topology;
  const int degree = skeleton.degree;
  if (degree == net_degree) {
    return skeleton.points[coefficient];
  }
  const Index entity = coefficient % topology.entity_count();
  const int slot = coefficient / topology.entity_count();
  if (const Index cell = entity - topology.first[Dim];
      cell >= 0 && skeleton.mesh.shape(cell) == Shape::polytope) {
    return inner_point(skeleton.mesh, cell, slot, degree);
  }
  const EntityFrame corners = frame_of(skeleton, entity);
  const Lattice at = lattice_at(slot, degree - 1, 1);
  if (corners.is_tensor) {
    BlossomWeights weights{};
    for (int axis = 0; axis < corners.dimension; ++axis) {
      std::array<double, most_degree> knots{};
      std::fill_n(knots.begin(), at[axis], 1);
      weights[axis] = blossom_weights(std::span(knots).first(degree));
    }
    return blossom(skeleton, entity, weights);
  }
  const Point<Dim>& origin = skeleton.points[corners.vertices[0]];
  Point<Dim> sum = Point<Dim>::Zero();
  for (int j = 0; j < corners.size(); ++j) {
    for (int i = 0; i <= j; ++i) {
      const std::array edge{corners.vertices[i], corners.vertices[j]};
      const int first = corners.weight(i, at, degree);
      const double pairs = i == j ? first * (first - 1) : 2 * first * corners.weight(j, at, degree);
      sum += pairs * (skeleton.points[i == j ? edge[0] : topology.find(edge)] - origin);
    }
  }
  return origin + sum / (degree * (degree - 1));
}

/// The value of a Bernstein polynomial on a simplex at `t`, and its slopes along the parameters.
template <int K, class T>
std::array<T, 4> simplex_bernstein(int degree, const Lattice& at, const std::array<T, 3>& t) {
  std::array<T, 4> jet{T{} + 1};
  int factors = 0;
#pragma GCC unroll 4
  for (int corner = 0; corner <= K; ++corner) {
    const T hat = corner == 0 ? 1 - t[0] - t[1] - t[2] : t[corner - 1];
    const int exponent = corner == 0 ? degree - at[0] - at[1] - at[2] : at[corner - 1];
    for (int k = 1; k <= exponent; ++k) {
      const double scale = 1.0 * ++factors / k;
#pragma GCC unroll 3
      for (int axis = 0; axis < K; ++axis) {
        const double slope = corner == 0 ? -1 : int{corner == axis + 1};
        jet[axis + 1] = scale * (jet[axis + 1] * hat + slope * jet[0]);
      }
      jet[0] *= scale * hat;
    }
  }
  return jet;
}

} // namespace polyspline::detail
