/// \file
/// The normal of a smooth patch at each of its vertices, from the vertices around it.
///
/// In tangent coordinates y, with the height z, the quadric
///
///     z = linear(y) + quadratic(y) + z linear(y) + c z^2
///
/// is fitted to a few rings of neighbours. That is exact on spheres, cylinders and cones, however
/// long and thin the facets are, and also at the border of a patch, where all neighbours lie on one
/// side. A mean of the facets' normals would leave a corner at each plane of symmetry.
#pragma once

#include <polyspline/mesh/facets.hpp>
#include <polyspline/mesh/shell.hpp>
#include <polyspline/mesher/surface/patches.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> using CornerNormals = std::vector<std::array<Point<Dim>, Dim>>;

/// A vertex near another one.
template <int Dim> struct Neighbour {
  Point<Dim> offset;
  double weight;
};

/// Tangents along which points with this `spread`, their mean of x x^T, have coordinates that are
/// uncorrelated and of size 1.
template <int Dim>
std::array<Point<Dim>, Dim - 1> even_tangents(const Point<Dim>& normal, const Tensor<Dim>& spread) {
  int least = 0;
  for (int axis = 1; axis < Dim; ++axis) {
    least = std::abs(normal[axis]) < std::abs(normal[least]) ? axis : least;
  }
  std::array<Point<Dim>, Dim - 1> tangents;
  for (int k = 0; k < Dim - 1; ++k) {
    tangents[k] = area_vector<Dim>(normal, k == 0 ? Point<Dim>(Point<Dim>::Unit(least))
                                                  : spread * tangents[0]);
    tangents[k] = tangents[k] / std::sqrt(tangents[k].dot(spread * tangents[k]));
  }
  return tangents;
}

/// The normal at the origin of the quadric through some points, in the side of a first `guess`.
template <int Dim>
Point<Dim> quadric_normal(const std::vector<Neighbour<Dim>>& neighbours, const Point<Dim>& guess) {
  Tensor<Dim> spread = Tensor<Dim>::Zero();
  double height = 0;
  double slope = 0;
  for (const Neighbour<Dim>& neighbour : neighbours) {
    const double z = neighbour.offset.dot(guess);
    const Point<Dim> tangent = neighbour.offset - z * guess;
    spread += outer(tangent, tangent) / count(neighbours);
    height = std::max(height, std::abs(z));
    slope = std::max(slope, std::abs(z) / neighbour.offset.norm());
  }
  if (!(height > 0)) {
    return guess;
  }

  const auto frame = even_tangents<Dim>(guess, spread);
  constexpr int linear = Dim - 1;
  constexpr int quadratic = linear + Dim * (Dim - 1) / 2;
  constexpr int size = quadratic + Dim;
  Tensor<size> gram = Tensor<size>::Zero();
  Point<size> moments = Point<size>::Zero();
  double squares = 0;
  for (const Neighbour<Dim>& neighbour : neighbours) {
    const double z = neighbour.offset.dot(guess) / height;
    Point<size> terms;
    for (int i = 0, next = linear; i < linear; ++i) {
      terms[i] = frame[i].dot(neighbour.offset);
      for (int j = 0; j <= i; ++j) {
        terms[next++] = terms[i] * terms[j];
      }
      terms[quadratic + i] = slope * z * terms[i]; // Scaled so that the coefficients are about 1.
    }
    terms[size - 1] = slope * slope * z * z;
    for (int j = 0; j < size; ++j) {
      add_multiple(&gram(0, j), neighbour.weight * terms[j], terms.data(), size);
    }
    add_multiple(moments.data(), neighbour.weight * z, terms.data(), size);
    squares += neighbour.weight * z * z;
  }
  // What the points leave open stays small. The worse the first fit, the more the second trusts
  // the low terms alone.
  Point<size> coefficients;
  Tensor<size> damped;
  double damping = 1e-10;
  for (int pass = 0; pass < 2; ++pass) {
    damping +=
        pass == 0 ? 0 : std::max(squares - dot(coefficients.data(), moments.data(), size), 0.0);
    damped = gram;
    for (int i = linear; i < size; ++i) {
      damped(i, i) += i < quadratic ? damping / 10 : damping;
    }
    coefficients = moments;
    if (!solve_definite<size>(damped, coefficients)) {
      return guess;
    }
  }
  const auto tilt_of = [&](const Point<size>& fit) {
    Point<Dim> tilt = Point<Dim>::Zero();
    for (int i = 0; i < linear; ++i) {
      tilt += height * fit[i] * frame[i];
    }
    return tilt;
  };
  // Two rows of vertices, as at the ends of long facets, cannot tell a slope from a bend between
  // them. In such a direction, where the fit has a large variance, the facets are right.
  Point<Dim> tilt = tilt_of(coefficients);
  Point<Dim> open = Point<Dim>::Zero();
  double variance = 0.02;
  for (int i = 0; i < linear; ++i) {
    Point<size> response = Point<size>::Zero();
    response[i] = damping / 10;
    if (solve_definite<size>(damped, response) && response[i] > variance) {
      variance = response[i];
      open = tilt_of(response).normalized();
    }
  }
  tilt -= tilt.dot(open) * open;
  return (guess - tilt).normalized();
}

/// Finds the normals at the corners of all facets. *Corner* Dim f + i is vertex i of facet f, and a
/// *fan* is the corners at one vertex that no sharp edge or border of a patch divides.
template <int Dim> class NormalFinder {
public:
  CornerNormals<Dim> normals;

  NormalFinder(const Surface<Dim>& surface, const Ridges<Dim>& ridges,
               const std::vector<Point<Dim>>& facet_normals, const PatchFinder<Dim>& patches)
      : normals(surface.facets.size()), surface_(surface), facet_normals_(facet_normals) {
    const Index corners = Dim * count(surface.facets);
    DisjointSets fans(corners);
    for (Index side = 0; side < corners; ++side) {
      const Index other = ridges.across(side);
      if (other != no_index && patches.of_facet[side / Dim] == patches.of_facet[other / Dim] &&
          facet_normals[side / Dim].dot(facet_normals[other / Dim]) > sharp_cosine) {
        for (int k = 0; k < Dim * Dim; ++k) {
          const Index a = side - side % Dim + k / Dim;
          const Index b = other - other % Dim + k % Dim;
          if (vertex_at(a) == vertex_at(b)) {
            fans.join(a, b);
          }
        }
      }
    }
    for (Index corner = 0; corner < corners; ++corner) {
      fan_of_.push_back({fans.find(corner)});
    }
    corners_ = transpose(fan_of_, corners);
    const auto find = [&](Index fan) {
      if (!corners_[fan].empty()) {
        const bool is_flat = patches.is_flat[patches.of_facet[fan / Dim]] != 0;
        const Point<Dim> normal = is_flat ? mean_normal(fan) : fitted_normal(fan);
        for (const Index corner : corners_[fan]) {
          normals[corner / Dim][corner % Dim] = normal;
        }
      }
    };
    parallel_for(corners, find, 512);
  }

private:
  [[nodiscard]] Index vertex_at(Index corner) const {
    return surface_.facets[corner / Dim][corner % Dim];
  }

  /// Weighted by the facets' areas over their squared sides, which is exact on a sphere.
  [[nodiscard]] Point<Dim> mean_normal(Index fan) const {
    Point<Dim> sum = Point<Dim>::Zero();
    for (const Index corner : corners_[fan]) {
      const Corners<Dim> x = corners_of(surface_, corner / Dim);
      double weight = x.area().norm();
      for (int i = 1; i < Dim; ++i) {
        weight /= (x[(corner + i) % Dim] - x[corner % Dim]).squaredNorm();
      }
      sum += (std::isfinite(weight) ? weight : 0) * facet_normals_[corner / Dim];
    }
    return sum.squaredNorm() > 0 ? sum.normalized() : facet_normals_[fan / Dim];
  }

  [[nodiscard]] Point<Dim> fitted_normal(Index fan) const {
    if (!surface_.normals.empty()) {
      const Point<Dim>& given = surface_.normals[fan / Dim][fan % Dim];
      if (const double cosine = given.dot(facet_normals_[fan / Dim]); std::abs(cosine) > 0.5) {
        return cosine > 0 ? given : -given;
      }
    }
    constexpr Index enough = Dim == 2 ? 4 : 12;
    constexpr Index most = 200;
    const Point<Dim> guess = mean_normal(fan);
    std::vector<Index> reached{fan};
    std::vector<Neighbour<Dim>> neighbours;
    double weight = 1;
    for (Index done = 0; done < count(reached) && count(neighbours) < enough; weight /= 10) {
      for (const Index ring = count(reached); done < ring; ++done) {
        for (const Index corner : corners_[reached[done]]) {
          for (int i = 1; i < Dim && count(reached) < most; ++i) {
            const Index next = fan_of_.items[corner - corner % Dim + (corner + i) % Dim];
            const Point<Dim> offset =
                surface_.vertices[vertex_at(next)] - surface_.vertices[vertex_at(fan)];
            if (!holds(reached, next) && offset.squaredNorm() > 0) {
              reached.push_back(next);
              neighbours.push_back({offset, weight});
            }
          }
        }
      }
    }
    const Point<Dim> normal = neighbours.empty() ? guess : quadric_normal(neighbours, guess);
    // Gentle kinks turn no facet away from its vertices by much more than half of one.
    constexpr double least_cosine = 0.95;
    const auto is_near = [&](Index corner) {
      const Point<Dim>& own = facet_normals_[corner / Dim];
      return normal.dot(own) >= std::min(least_cosine, guess.dot(own));
    };
    return std::ranges::all_of(corners_[fan], is_near) ? normal : guess;
  }

  const Surface<Dim>& surface_;
  const std::vector<Point<Dim>>& facet_normals_;
  Jagged<Index> fan_of_;  ///< For each corner, the first corner of its fan.
  Jagged<Index> corners_; ///< Of each fan.
};

} // namespace polyspline::detail
