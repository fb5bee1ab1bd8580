/// \file
/// Moves the inner control points of a fitted map so that it is as near to quadratic as it can be.
///
/// The error of a cubic comes from the fourth derivative of the solution along the map. That has a
/// term in the solution's curvature times the map's third derivative, which on a real mesh is by
/// far the largest. So some steps of conjugate gradients lower the sum of its squares. They take
/// out what is rough, and leave the points near where they were.
#pragma once

#include <polyspline/core/conjugate_gradients.hpp>
#include <polyspline/space/discretisation.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> class Fairing {
public:
  /// The unknowns that are `movable` must have all their cells among `cells`.
  Fairing(const Discretisation<Dim>& space, std::vector<Index> cells,
          const std::vector<char>& movable)
      : space_(space),
        schedule_(make_schedule(space.mesh, space.dofs, space.local_indices, std::move(cells), 4)),
        weights_(space.mesh.cell_count()), scales_(std::size_t{Dim} * movable.size()) {
    const Box<Dim> box = bounding_box(space.mesh);
    const double whole = (box.max - box.min).norm();
    for (const Index cell : schedule_.cells) {
      const auto corners = space.mesh.cell(cell);
      const double size =
          (space.mesh.vertex(corners.back()) - space.mesh.vertex(corners[0])).norm();
      weights_[cell] = std::pow(size / whole, Dim + 2); // Its part in the squared error.
      for (int slot = 0; slot < power(space.degree - 1, Dim); ++slot) {
        const Index dof = space.dofs.higher->unknown_in(space.topology.cell_entity(cell), slot);
        for (int axis = 0; axis < Dim && movable[dof] != 0; ++axis) {
          scales_[Dim * dof + axis] += weights_[cell];
        }
      }
    }
  }

  void apply(Buffer<Point<Dim>>& points) const {
    // On a rough mesh they lower the error by a third, for a fifth more time. Four times as many
    // make that a half.
    constexpr int steps = 20;
    const Index size = count(scales_);
    ConjugateGradients<double> iteration(
        size,
        [&](const double* x, double* y) {
          set_zero(y, size);
          add_forces(x, 1, y);
        },
        [&](const double* r, double* z) {
          parallel_for(size, [&](Index i) { z[i] = scales_[i] > 0 ? r[i] / scales_[i] : 0; });
        });
    set_zero(iteration.residual.data(), size);
    add_forces(points[0].data(), -1, iteration.residual.data());
    std::vector<double> moves(size);
    for (int step = 0;
         step < steps && iteration.step(moves.data()) == ConjugateGradients<double>::Step::taken;) {
      ++step;
    }
    combine(1, moves.data(), 1, points[0].data(), size);
  }

private:
  /// Adds `sign` times the gradient of the sum of the squared third differences along all lines.
  void add_forces(const double* x, double sign, double* y) const {
    schedule_.run([&](Index begin, Index end, int /*thread*/) {
      for (const Index cell : std::span(schedule_.cells).subspan(begin, end - begin)) {
        const auto local_indices = space_.local_indices[cell];
        Coefficients net;
        Coefficients forces;
        for (Index i = 0; i < count(local_indices); ++i) {
          net[i] = forces[i] = Point<Dim>::Zero();
          space_.dofs.expand(local_indices[i], [&](Index dof, double weight) {
            net[i] += weight * Point<Dim>(x + Dim * dof);
          });
        }
        insert_knots<false>(cell, net);
        for_each_line([&](int /*axis*/, int first, int stride) {
          constexpr std::array difference{-1.0, 3.0, -3.0, 1.0};
          for (int from = first; from <= first + (space_.degree - 3) * stride; from += stride) {
            Point<Dim> third = Point<Dim>::Zero();
            for (int k = 0; k < 4; ++k) {
              third += sign * weights_[cell] * difference[k] * net[from + k * stride];
            }
            for (int k = 0; k < 4; ++k) {
              forces[from + k * stride] += difference[k] * third;
            }
          }
        });
        insert_knots<true>(cell, forces);
        for (Index i = 0; i < count(local_indices); ++i) {
          space_.dofs.expand(local_indices[i], [&](Index dof, double weight) {
            add_multiple(y + Dim * dof, weight, forces[i].data(), Dim);
          });
        }
      }
    });
  }

  using Coefficients = std::array<Point<Dim>, most_net_size<Dim>>;

  template <class Visit> void for_each_line(const Visit& visit) const {
    const int order = space_.sweeps->order;
    for (int axis = 0, stride = 1; axis < Dim; ++axis, stride *= order) {
      for (int block = 0; block < space_.sweeps->size; block += stride * order) {
        for (int first = block; first < block + stride; ++first) {
          visit(axis, first, stride);
        }
      }
    }
  }

  /// From control points to Bernstein coefficients, or if `Back` the transpose.
  template <bool Back> void insert_knots(Index cell, Coefficients& net) const {
    const auto knots = space_.knots_of(cell);
    if (std::ranges::min(knots) == 1) {
      return;
    }
    for_each_line([&](int axis, int first, int stride) {
      for_each_insertion<Dim, Back>(space_.degree, &knots[2 * axis],
                                    [&](int i, int j, double weight) {
                                      Point<Dim>& own = net[first + i * stride];
                                      Point<Dim>& other = net[first + j * stride];
                                      if constexpr (Back) {
                                        other += (1 - weight) * own;
                                        own = weight * own;
                                      } else {
                                        own = other + weight * (own - other);
                                      }
                                    });
    });
  }

  const Discretisation<Dim>& space_;
  Schedule schedule_;
  std::vector<double> weights_; ///< For each cell.
  std::vector<double> scales_;  ///< For each coordinate of each unknown; 0 if it stays.
};

} // namespace polyspline::detail
