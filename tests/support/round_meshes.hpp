/// \file
/// A quarter of a thick ring in every kind of cell, of first or second order.
#pragma once

#include <polyspline/mesh/builder.hpp>

#include <map>
#include <numbers>
#include <vector>

namespace polyspline::testing {

/// How each box of a grid is divided.
enum class Kind : std::uint8_t { tensor, simplex, prism, pyramid };

template <int Dim> std::vector<Kind> all_kinds() {
  return Dim == 2 ? std::vector{Kind::tensor, Kind::simplex}
                  : std::vector{Kind::tensor, Kind::simplex, Kind::prism, Kind::pyramid};
}

/// The parts of a box. Corner (i, j, k) is i + 2j + 4k, and 8 is the middle.
template <int Dim> std::vector<std::vector<int>> parts_of_box(Kind kind) {
  if (Dim == 2) {
    return kind == Kind::tensor ? std::vector<std::vector<int>>{{0, 1, 3, 2}}
                                : std::vector<std::vector<int>>{{0, 1, 3}, {0, 3, 2}};
  }
  switch (kind) {
  case Kind::tensor:
    return {{0, 1, 3, 2, 4, 5, 7, 6}};
  case Kind::simplex:
    return {{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}};
  case Kind::prism:
    return {{0, 1, 3, 4, 5, 7}, {0, 3, 2, 4, 7, 6}};
  default:
    return {{0, 1, 3, 2, 8}, {4, 5, 7, 6, 8}, {0, 1, 5, 4, 8},
            {2, 3, 7, 6, 8}, {0, 2, 6, 4, 8}, {1, 3, 7, 5, 8}};
  }
}

/// Between the radii 1 and `outer`, from the x axis to the y axis, and in 3D one box high.
struct Ring {
  Kind kind = Kind::tensor;
  int order = 2;
  int across = 2;
  int around = 6;
  double outer = 2;
  double height = 0.5;

  template <int Dim> [[nodiscard]] double measure() const {
    return std::numbers::pi / 4 * (outer * outer - 1) * (Dim == 2 ? 1 : height);
  }

  template <int Dim> [[nodiscard]] Mesh<Dim> mesh() const {
    using Place = std::array<int, 3>; // In eighths of a box.
    MeshBuilder<Dim> builder;
    std::map<Place, Index> numbers;
    const auto vertex = [&](const Place& at) {
      const double radius = 1 + (outer - 1) * at[0] / (8 * across);
      const double angle = std::numbers::pi / 2 * at[1] / (8 * around);
      const Point<3> x(radius * std::cos(angle), radius * std::sin(angle), height * at[2] / 8);
      return numbers.contains(at) ? numbers[at] : numbers[at] = builder.add_vertex(x.head<Dim>());
    };
    for (int box = 0; box < across * around; ++box) {
      for (const std::vector<int>& part : parts_of_box<Dim>(kind)) {
        const int corners = detail::count(part);
        const auto& type = *std::ranges::find_if(detail::quadratic_types, [&](const auto& known) {
          return known.corners == corners && detail::dimension_of(known.type) == Dim;
        });
        std::vector<Index> nodes;
        for (int node = 0; node < (order == 1 ? corners : type.all_nodes); ++node) {
          Place at{8 * (box % across), 8 * (box / across), 0};
          const auto among = detail::corners_of_node(type.type, node);
          for (int k = 0; k < Dim * detail::count(among); ++k) {
            const int corner = part[among[k / Dim]];
            at[k % Dim] +=
                (corner == 8 ? 4 : 8 * detail::digit(corner, 2, k % Dim)) / detail::count(among);
          }
          nodes.push_back(vertex(at));
        }
        order == 1 ? builder.add_cell(nodes) : builder.add_curved_cell(nodes);
      }
    }
    return builder.build();
  }
};

} // namespace polyspline::testing
