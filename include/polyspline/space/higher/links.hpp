/// \file
/// How free entities follow each other, and the knots that this gives them.
///
/// Two free edges, quadrilaterals or cells are *linked* if the entity between them is their mean,
/// which makes the space C1 there. The link is *full* if the space is to be C(p-1), as it may be
/// where the map is. An entity's knots are found by walking across full links. Where the walk
/// stops, all the remaining knots lie at that place.
#pragma once

#include <polyspline/basis/lattice.hpp>
#include <polyspline/space/dof_map.hpp>

#include <array>

namespace polyspline::detail {

/// The way from a free entity across one of its sides.
struct Link {
  double ratio = 1;       ///< The other's width over its own.
  Index other = no_index; ///< By its number among the free entities.
  bool is_full = false;
  std::array<std::uint8_t, 3> sides{}; ///< The other's side that faces as each lower side does.

  explicit operator bool() const { return other != no_index; }

  /// The other's side that faces as this one does.
  [[nodiscard]] int side(int own) const { return sides[own / 2] ^ own % 2; }
  /// The position in the other's array of `size` along each axis, of what lies at `at` as seen with
  /// one's own axes.
  [[nodiscard]] int position(const Lattice& at, int dimension, int size) const {
    const std::array strides{1, size, size * size};
    int result = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      result += (sides[axis] % 2 == 0 ? at[axis] : size - 1 - at[axis]) * strides[sides[axis] / 2];
    }
    return result;
  }
};

/// Whether a map that is C1 across a link is C2, and so, as a quadratic, as smooth as can be.
template <int Dim>
bool is_twice_smooth(const Skeleton<Dim>& skeleton, const EntityNet<Dim>& own, Index other,
                     int dimension, int axis, const Link& link) {
  const EntityNet<Dim> beyond = entity_net(skeleton, other);
  for (int i = 0; i < power(net_order, dimension); ++i) {
    Lattice at = lattice_at(i, net_order);
    if (at[axis] > 0) {
      continue;
    }
    std::array<std::array<Point<Dim>, net_order>, 2> lines;
    for (; at[axis] < net_order; ++at[axis]) {
      lines[0][at[axis]] = skeleton.points[own[i + at[axis] * power(net_order, axis)]];
      lines[1][at[axis]] = skeleton.points[beyond[link.position(at, dimension, net_order)]];
    }
    const auto bend = [](const auto& x) { return (x[0] - x[1]) + (x[2] - x[1]); };
    if ((link.ratio * link.ratio * bend(lines[0]) - bend(lines[1])).squaredNorm() >
        1e-12 * (lines[1][2] - lines[1][0]).squaredNorm() + 1e-29 * lines[1][1].squaredNorm()) {
      return false;
    }
  }
  return true;
}

/// Writes the links of a free tensor entity. They are full where the mesh's map allows it.
template <int Dim>
void find_links(const Skeleton<Dim>& skeleton, const Buffer<Constraint>& constraints, Index entity,
                const EntityFrame& own, Link* links) {
  const EntityNet<Dim> net = entity_net(skeleton, entity);
  const int middle = power(net_order, own.dimension) / 2;
  for (int side = 0; side < 2 * own.dimension; ++side) {
    const int axis = side / 2;
    const Constraint& mean = constraints[net[middle + (side % 2 * 2 - 1) * power(net_order, axis)]];
    const Index other = mean.a == entity ? mean.b : mean.a;
    if (!mean.is_mean() || (mean.a != entity && mean.b != entity) || constraints[other].is_mean()) {
      continue;
    }
    Link& link = links[side];
    link.other = constraints[other].a;
    link.ratio = mean.a == entity ? 1 / mean.share - 1 : mean.share / (1 - mean.share);
    const EntityFrame beyond = frame_of(skeleton, other);
    const int origin = side % 2 << axis;
    const auto there = static_cast<unsigned>(beyond.find(own.vertices[origin]));
    auto across = static_cast<unsigned>(own.size() - 1);
    const auto side_at = [&](unsigned bit) {
      return 2 * std::countr_zero(bit) + int{(there & bit) != 0};
    };
    for (int along = 0; along < own.dimension; ++along) {
      if (along != axis) {
        const unsigned bit =
            there ^ static_cast<unsigned>(beyond.find(own.vertices[origin + (1 << along)]));
        link.sides[along] = static_cast<std::uint8_t>(side_at(bit));
        across ^= bit;
      }
    }
    link.sides[axis] = static_cast<std::uint8_t>(side_at(across) ^ (1 - side % 2));
    link.is_full = skeleton.mesh.arrays().curve_of.empty() ||
                   is_twice_smooth(skeleton, net, other, own.dimension, axis, link);
  }
}

/// The links of all free entities, 2 Dim for each.
template <int Dim> class Links {
public:
  Links(const Skeleton<Dim>& skeleton, const DofMap& free)
      : links_(std::size_t{2} * Dim * free.size()) {
    parallel_for(free.size(), [&](Index number) {
      std::fill_n(of(number), 2 * Dim, Link{});
      if (const EntityFrame own = frame_of(skeleton, free.entity_of[number]); own.is_tensor) {
        find_links(skeleton, free.constraints, free.entity_of[number], own, of(number));
      }
    });
    // Rounding must not let the two ends of a link disagree.
    parallel_for(free.size(), [&](Index number) {
      for (int side = 0; side < 2 * Dim; ++side) {
        if (Link& link = of(number)[side]; link && link.other < number) {
          link.is_full = of(link.other)[link.side(side) ^ 1].is_full;
        }
      }
    });
  }

  [[nodiscard]] Link* of(Index number) { return &links_[std::size_t{2} * Dim * number]; }
  [[nodiscard]] const Link* of(Index number) const {
    return &links_[std::size_t{2} * Dim * number];
  }

  /// Writes the `Knots` of a free entity. A link that is only C1 repeats the knot at its own end
  /// for all but the last.
  void find_knots(Index number, int degree, double* knots) const {
    for (int side = 0; side < 2 * Dim; ++side) {
      double reach = 1;
      double width = 1;
      for (int k = 0, ahead = side, at = number; k < degree - 1; ++k) {
        const Link& link = of(at)[ahead];
        if (link && (link.is_full || (k == degree - 2 && reach == 1))) {
          width *= link.ratio;
          reach += width;
          ahead = link.side(ahead);
          at = link.other;
        }
        knots[2 * Dim * k + side] = 1 / reach;
      }
    }
  }

private:
  Buffer<Link> links_;
};

/// The shares of a map that is smooth to a millionth agree to a little more than that.
inline bool is_same_knot(double a, double b) {
  return std::abs(a - b) < 1e-5 * a && (a == 1) == (b == 1);
}

} // namespace polyspline::detail
