/// \file
/// One test for every basis, ours or yours: it measures how far a basis is from what a space
/// assumes of it.
#pragma once

#include <polyspline/basis/lagrange.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/mesh/measure.hpp>
#include <polyspline/mesh/repair.hpp>
#include <polyspline/mesh/repair/faces.hpp>

#include <cmath>
#include <functional>
#include <limits>
#include <span>
#include <vector>

namespace polyspline {

/// The largest errors of a basis, on a cell scaled to size 1. A sound basis has all of them below
/// about 1e-6. One that is not finite somewhere has infinite defects.
struct BasisDefects {
  double unity = 0;       ///< Of the sum of the functions from 1.
  double polynomials = 0; ///< Of the closest combination from each monomial up to `degree`.
  double gradients = 0;   ///< Of the gradients from central differences of the values.
  double positions = 0;   ///< Of the sum of each function times its unknown's point from x.
  double traces = 0;      ///< Of a conforming basis from what its neighbours see of it.

  /// The largest of them.
  [[nodiscard]] double worst() const {
    return std::max({unity, polynomials, gradients, positions, traces});
  }
};

namespace detail {

inline void raise_defect(double& defect, const Matrix& errors) {
  defect = errors.allFinite() ? std::max(defect, errors.cwiseAbs().maxCoeff())
                              : std::numeric_limits<double>::infinity();
}

/// What is left of each column of `targets` outside the span of the columns of `values`.
inline Matrix outside_span(Matrix values, Matrix targets) {
  const double negligible = 1e-11 * values.norm();
  for (Eigen::Index step = 0; step < values.cols(); ++step) { // Gram-Schmidt, longest first.
    Eigen::Index pivot = 0;
    const double length = values.colwise().norm().maxCoeff(&pivot);
    if (length <= negligible) {
      break;
    }
    const Eigen::VectorXd unit = values.col(pivot) / length;
    for (Matrix* matrix : {&values, &targets}) {
      for (Eigen::Index j = 0; j < matrix->cols(); ++j) {
        matrix->col(j) -= unit.dot(matrix->col(j)) * unit;
      }
    }
  }
  return targets;
}

/// A basis whose type is no longer known, at some points of its domain.
template <int Dim> class BasisSamples {
public:
  template <Basis B>
  BasisSamples(const B& basis, std::span<const Point<Dim>> points)
      : tabulate_([&basis](std::span<const Point<Dim>> at, Table<Dim>& table) {
          basis.tabulate(at, table);
        }),
        points_(points), degree_(B::degree) {
    if (count(points) <= basis.size()) {
      throw InputError(text("a basis of ", basis.size(), " functions cannot be checked at ",
                            points.size(), " points. Give more points than functions."));
    }
    for (const Point<Dim>& point : points) {
      box_.extend(point);
    }
    tabulate_(points, table_);
    if (table_.values().rows() != count(points) || table_.values().cols() != basis.size()) {
      throw InputError("tabulate left the table at the wrong size. Begin it with "
                       "table.resize(points.size(), size()).");
    }
  }

  void check_functions(BasisDefects& defects) {
    raise_defect(defects.unity, table_.values().rowwise().sum().array() - 1);
    raise_defect(defects.polynomials, outside_span(table_.values(), monomials()));
    const double step = 1e-5 * size();
    for (int axis = 0; axis < Dim; ++axis) {
      const Matrix slopes = (moved(axis, step) - moved(axis, -step)) / (2 * step);
      raise_defect(defects.gradients, size() * (slopes - table_.derivatives(axis)));
    }
  }

  void check_positions(const std::vector<Point<Dim>>& positions, BasisDefects& defects) {
    Matrix errors = Matrix::Zero(Dim, count(points_));
    for (Index q = 0; q < count(points_); ++q) {
      for (Index i = 0; i < count(positions); ++i) {
        add_multiple(&errors(0, q), table_.values()(q, i) / size(),
                     (positions[i] - points_[q]).data(), Dim);
      }
    }
    raise_defect(defects.positions, errors);
  }

private:
  [[nodiscard]] double size() const { return (box_.max - box_.min).maxCoeff(); }

  [[nodiscard]] Matrix monomials() const {
    Matrix result = Matrix::Ones(count(points_), power(degree_ + 1, Dim));
    for (int k = 0; k < result.cols(); ++k) {
      for (int axis = 0, total = 0; axis < Dim; ++axis) {
        const int exponent = digit(k, degree_ + 1, axis);
        total += exponent;
        for (Index q = 0; q < count(points_) && total <= degree_; ++q) {
          result(q, k) *= std::pow((points_[q][axis] - box_.min[axis]) / size(), exponent);
        }
      }
    }
    return result;
  }

  [[nodiscard]] Matrix moved(int axis, double step) const {
    std::vector<Point<Dim>> points(points_.begin(), points_.end());
    for (Point<Dim>& point : points) {
      point[axis] += step;
    }
    Table<Dim> table;
    tabulate_(points, table);
    return table.values();
  }

  std::function<void(std::span<const Point<Dim>>, Table<Dim>&)> tabulate_;
  std::span<const Point<Dim>> points_;
  int degree_;
  Box<Dim> box_;
  Table<Dim> table_;
};

/// What the neighbours of a cell expect of its basis, in the coordinates of that basis.
template <int Dim> struct CellExpectations {
  std::vector<Point<Dim>> positions; ///< Of the unknowns.
  std::vector<Point<Dim>> inside;
  std::vector<Point<Dim>> boundary;
  Matrix traces; ///< The boundary's points by the unknowns.

  CellExpectations(const Skeleton<Dim>& skeleton, Index index, Unknowns unknowns, Domain domain) {
    const bool by_vertex = unknowns == Unknowns::vertices;
    const Cell<Dim> cell(skeleton, index);
    std::vector<Index> all(cell.size());
    for (Index i = 0; i < cell.size(); ++i) {
      all[i] = cell_coefficient(skeleton, index, i);
    }
    const std::span<const Index> entities = by_vertex ? skeleton.mesh.cell(index) : all;
    const auto position_in = [](std::span<const Index> list, Index entity) {
      return static_cast<Index>(std::find(list.begin(), list.end(), entity) - list.begin());
    };
    const auto point = [&](Index i) {
      Point<Dim> result = cell.control_point(i);
      for (int axis = 0; axis < Dim && domain == Domain::reference; ++axis) {
        result[axis] = 1.0 * digit(i, cell.degree() + 1, axis) / cell.degree();
      }
      return result;
    };
    for (const Index entity : entities) {
      positions.push_back(point(position_in(all, entity)));
    }
    Boundary<Dim> rule;
    cell.boundary(rule);
    boundary.assign(rule.points.size(), Point<Dim>::Zero());
    traces.setZero(count(boundary), count(entities));
    for (Index q = 0; q < count(boundary); ++q) {
      for (const auto& term : rule.traces[q]) {
        boundary[q] += term.value * point(term.function);
        if (by_vertex) {
          for_each_vertex(skeleton, all[term.function], [&](Index vertex, double weight) {
            traces(q, position_in(entities, vertex)) += weight * term.value;
          });
        } else {
          traces(q, term.function) += term.value;
        }
      }
    }
    const Point<Dim> middle = skeleton.mesh.shape(index) == Shape::polytope
                                  ? star_centre(skeleton.mesh, index)
                              : skeleton.mesh.shape(index) == Shape::tensor
                                  ? (point(0) + point(cell.size() - 1)) / 2
                                  : centre(skeleton.mesh, skeleton.mesh.cell(index));
    for (const double share : {0.2, 0.45, 0.7, 0.9}) {
      for (const Point<Dim>& end : boundary) {
        inside.emplace_back(middle + share * (end - middle));
      }
    }
  }
};

} // namespace detail

/// Checks the sum, the polynomials and the gradients of one basis at points inside its domain. Give
/// several times as many points as it has functions.
template <Basis B>
BasisDefects check_basis(const B& basis, std::span<const Point<B::dimension>> points) {
  BasisDefects defects;
  detail::BasisSamples<B::dimension>(basis, points).check_functions(defects);
  return defects;
}

/// Checks all of `BasisDefects` on each cell of a mesh that `Policy` accepts, after the repair that
/// a space would make. The cells' knots are all 1. Throws `InputError` if it accepts none, or gives
/// one the wrong number of functions.
template <class Policy, int Dim> BasisDefects check_basis(const Mesh<Dim>& mesh) {
  using B = decltype(Policy::make(std::declval<const Cell<Dim>&>()));
  static_assert(detail::explain_basis<B>());
  auto skeleton = detail::make_skeleton(detail::split_large_faces(repair(mesh).mesh));
  if constexpr (constexpr int degree = detail::trace_degree_of<Policy>(); degree > 2) {
    detail::raise_degree(skeleton, degree);
  }
  BasisDefects defects;
  bool any = false;
  for (Index index = 0; index < skeleton.mesh.cell_count(); ++index) {
    const Cell<Dim> cell(skeleton, index);
    if (!Policy::accepts(cell)) {
      continue;
    }
    any = true;
    detail::check_domain(Policy::name, index, cell.shape(), B::domain);
    const B basis = Policy::make(cell);
    detail::check_fit(Policy::name, index, basis.size(),
                      Policy::unknowns == Unknowns::vertices ? cell.vertex_count() : cell.size());
    const detail::CellExpectations<Dim> expected(skeleton, index, Policy::unknowns, B::domain);
    detail::BasisSamples<Dim> samples(basis, expected.inside);
    samples.check_functions(defects);
    samples.check_positions(expected.positions, defects);
    if (Policy::conforming) {
      Table<Dim> table;
      basis.tabulate(expected.boundary, table);
      detail::raise_defect(defects.traces, table.values() - expected.traces);
    }
  }
  if (!any) {
    throw InputError(detail::text("the element \"", Policy::name,
                                  "\" accepts no cell of the mesh. Check it on another."));
  }
  return defects;
}

} // namespace polyspline
