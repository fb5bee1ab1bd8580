/// \file
/// Adaptive quadrature, for loads that are narrower than the cells or faces that carry them.
///
/// Boxes of parameters are halved where the Gauss rule and a Simpson rule disagree. The latter has
/// points next to the box's border, and so sees what reaches in from a neighbour, but none on it,
/// so that a jump along the border costs nothing.
#pragma once

#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/error.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/space/sharing.hpp>

#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// A quadrature point of a patch.
template <int Dim, int K> struct PatchPoint {
  Point<K> parameters;
  Point<Dim> position;
  Point<Dim> normal; ///< Of a facet.
  double weight;
};

/// The division of some patches of K dimensions. All parts of a space must make theirs together.
template <int Dim, int K> class Subdivision {
public:
  /// Writes the integrand, as one number, at points of a patch.
  using Integrand = std::function<void(Index patch, std::span<const Point<Dim>>, double*)>;

  /// `elsewhere` is the integral of the integrand's magnitude over the rest of this part.
  Subdivision(std::vector<Net<Dim, K>> patches, const Integrand& integrand, double elsewhere,
              const Sharing& sharing);

  /// The integral of the magnitude over all parts.
  [[nodiscard]] double magnitude() const { return magnitude_; }
  [[nodiscard]] bool is_divided(Index patch) const { return count(boxes_of_[patch]) > 1; }
  [[nodiscard]] double integral(Index patch) const { return sum(patch, &Box::integral); }

  /// Calls `visit(std::span<const PatchPoint>)` with the Gauss points of each box of a patch, of
  /// which there are `order` along each axis.
  template <class Visit> void for_each_box(Index patch, int order, const Visit& visit) const {
    for (const Box& box : boxes_of_[patch]) {
      const auto points = map<most_net_size<K>>(box, cube_rule<K>(order));
      visit(std::span<const PatchPoint<Dim, K>>(points).first(power(order, K)));
    }
  }

  /// A sentence about a load that is called `name` if its integral has not settled, or else none.
  [[nodiscard]] std::string warning(const std::string& name) const {
    if (!(doubt_ > tolerated_doubt * magnitude_)) {
      return {};
    }
    return text("The integral of ", name, " may be off by ", std::ceil(100 * doubt_ / magnitude_),
                "%, because it varies on a scale far below the cells. Refine the mesh there, or "
                "give it on a group.");
  }

private:
  static constexpr double tolerance = 1e-3; ///< Of Simpson's rule. Gauss's does much better.
  static constexpr double tolerated_doubt = 0.01;
  static constexpr double spare_boxes = 50'000; ///< Besides one for each patch; about 0.1 s.
  static constexpr int most_rounds = 40;
  static constexpr double smallest_box = 1e-6;

  struct Box {
    Index patch;
    Point<K> origin;
    double size;
    double integral = 0;
    double magnitude = 0;
    double error = 0;
  };

  static const Quadrature<K>& simpson_rule() {
    static const Quadrature<K> rule = [] {
      constexpr double reach = 0.499;
      constexpr double outer = 1 / (24 * reach * reach);
      Quadrature<K> result = cube_rule<K>(net_order);
      for (int q = 0; q < net_size<K>; ++q) {
        result.weights[q] = 1;
        for (int axis = 0; axis < K; ++axis) {
          const int side = digit(q, net_order, axis) - 1;
          result.points[q][axis] = 0.5 + side * reach;
          result.weights[q] *= side == 0 ? 1 - 2 * outer : outer;
        }
      }
      return result;
    }();
    return rule;
  }

  template <int Room = net_size<K>>
  [[nodiscard]] std::array<PatchPoint<Dim, K>, Room> map(const Box& box,
                                                         const Quadrature<K>& rule) const {
    std::array<PatchPoint<Dim, K>, Room> points;
    const double volume = std::pow(box.size, K);
    for (int q = 0; q < std::min(Room, count(rule.points)); ++q) {
      const Point<K> at = box.origin + box.size * rule.points[q];
      const auto jet = evaluate_net(patches_[box.patch].data(), at);
      points[q] = {at, jet.value, Point<Dim>::Zero(), volume * rule.weights[q]};
      if constexpr (K == Dim) {
        points[q].weight *= determinant<Dim>(jet.derivative);
      } else {
        const Point<Dim> area = area_vector<Dim>(jet.derivative);
        points[q].weight *= area.norm();
        points[q].normal = area.norm() > 0 ? area / area.norm() : area;
      }
    }
    return points;
  }

  void estimate(const Integrand& integrand, Box& box) const {
    const std::array rules{map(box, cube_rule<K>(net_order)), map(box, simpson_rule())};
    std::array<Point<Dim>, 2 * std::size_t{net_size<K>}> positions;
    std::array<double, 2 * std::size_t{net_size<K>}> values{};
    for (int q = 0; q < 2 * net_size<K>; ++q) {
      positions[q] = rules[q / net_size<K>][q % net_size<K>].position;
    }
    integrand(box.patch, positions, values.data());
    std::array<double, 2> volumes{};
    double simpson = 0;
    for (int q = 0; q < net_size<K>; ++q) {
      box.integral += rules[0][q].weight * values[q];
      box.magnitude += std::abs(rules[0][q].weight * values[q]);
      simpson += rules[1][q].weight * values[net_size<K> + q];
      volumes = {volumes[0] + rules[0][q].weight, volumes[1] + rules[1][q].weight};
    }
    // What the rules make of the map alone is no error of the load.
    box.error = simpson - box.integral - (volumes[1] - volumes[0]) * values[net_size<K> / 2];
  }

  [[nodiscard]] double sum(Index patch, double Box::*term) const {
    double total = 0;
    for (const Box& box : boxes_of_[patch]) {
      total += box.*term;
    }
    return total;
  }

  /// Replaces the boxes with more than some error by their children, which it moves to the end.
  /// Returns the position of the first.
  static Index halve(std::vector<Box>& boxes, double limit) {
    std::vector<Box> children;
    std::erase_if(boxes, [&](const Box& box) {
      if (!is_worse(box, limit)) {
        return false;
      }
      for (int corner = 0; corner < corner_count<K>; ++corner) {
        Box& child = children.emplace_back(Box{box.patch, box.origin, box.size / 2});
        for (int axis = 0; axis < K; ++axis) {
          child.origin[axis] += digit(corner, 2, axis) * child.size;
        }
      }
      return true;
    });
    boxes.insert(boxes.end(), children.begin(), children.end());
    return count(boxes) - count(children);
  }

  static bool is_worse(const Box& box, double limit) {
    return std::abs(box.error) > limit && box.size > smallest_box;
  }

  std::vector<Net<Dim, K>> patches_;
  Jagged<Box> boxes_of_;
  double magnitude_ = 0;
  double doubt_ = 0;
};

template <int Dim, int K>
Subdivision<Dim, K>::Subdivision(std::vector<Net<Dim, K>> patches, const Integrand& integrand,
                                 double elsewhere, const Sharing& sharing)
    : patches_(std::move(patches)) {
  std::vector<Box> boxes;
  boxes.reserve(patches_.size());
  for (Index patch = 0; patch < count(patches_); ++patch) {
    boxes.push_back({patch, Point<K>::Zero(), 1});
  }
  double spare = spare_boxes + sharing.total(count(patches_));
  bool settled = false;
  for (Index round = 0, first_new = 0;; ++round) {
    parallel_for(
        count(boxes) - first_new, [&](Index i) { estimate(integrand, boxes[first_new + i]); }, 64);
    double magnitude = elsewhere;
    double error = 0;
    double worst = 0;
    for (const Box& box : boxes) {
      magnitude += box.magnitude;
      error += std::abs(box.error);
      worst = std::max(worst, std::abs(box.error));
    }
    magnitude_ = sharing.total(magnitude);
    settled = sharing.total(error) <= tolerance * magnitude_;
    const double limit = sharing.largest(worst) / 7.3; // No power of two, lest rounding decide.
    const double halved = sharing.total(static_cast<double>(std::count_if(
        boxes.begin(), boxes.end(), [&](const Box& box) { return is_worse(box, limit); })));
    spare -= corner_count<K> * halved;
    if (settled || halved == 0 || spare < 0 || round == most_rounds) {
      break;
    }
    first_new = halve(boxes, limit);
  }
  boxes_of_ = bucket_sort<Box>(count(patches_), [&](const auto& put) {
    for (const Box& box : boxes) {
      put(box.patch, box);
    }
  });
  // Along a jump, the errors of a patch's boxes mostly cancel, and so do their estimates.
  for (Index patch = 0; patch < count(patches_) && !settled; ++patch) {
    doubt_ += std::abs(sum(patch, &Box::error));
  }
  doubt_ = sharing.total(doubt_);
}

} // namespace polyspline::detail
