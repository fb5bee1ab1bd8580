/// \file
/// Finds where the coefficients of a form jump. The solution has a kink there, which a C1 function
/// cannot follow.
///
/// The search runs along paths from the middle of a cell to that of its facet, and on to the middle
/// of the next cell. Places on a path are counted from -1 to 1, with the facet at 0.
#pragma once

#include <polyspline/assembly/patches.hpp>
#include <polyspline/assembly/probing.hpp>
#include <polyspline/forms/form.hpp>
#include <polyspline/space/sharing.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

namespace polyspline::detail {

struct Jumps {
  std::vector<Index> facets;    ///< Those across which the stiffness jumps.
  std::vector<Index> cut_cells; ///< Those with such a jump between their quadrature points.
  std::vector<Index> crossed;   ///< The cells through which any coefficient's jump runs.
};

/// What it finds at a facet or a cell depends only on the cells there, so the parts of a divided
/// mesh agree. They must search together.
template <int Dim> class JumpSearch {
public:
  JumpSearch(const Skeleton<Dim>& skeleton, const std::vector<Index>& material,
             const Integrand<Dim>& integrand, const Sharing& sharing)
      : skeleton_(skeleton), material_(material), integrand_(integrand), sharing_(sharing),
        middles_(skeleton.mesh.cell_count()), at_middles_(middles_.size()) {
    const Mesh<Dim>& mesh = skeleton.mesh;
    parallel_for(mesh.cell_count(), [&](Index cell) {
      const Point<Dim> half = Point<Dim>::Constant(0.5);
      middles_[cell] = mesh.shape(cell) == Shape::tensor
                           ? evaluate_net(net(mesh, cell).data(), half).value
                           : centre(mesh, mesh.cell(cell));
      at_middles_[cell] = terms(cell, middles_[cell]);
    });
    for (const Terms& values : at_middles_) {
      for (const int term : {stiffness, lower_order}) {
        largest_[term] = std::fmax(largest_[term], std::abs(values[term]));
      }
    }
    sharing.maximum(largest_);
  }

  [[nodiscard]] Jumps run() const {
    const Topology<Dim>& topology = skeleton_.topology;
    const double suspects = parallel_sum(
        topology.facet_count(), [&](Index facet) { return is_suspect(facet); }, 256);
    if (sharing_.total(suspects) == 0) {
      return {};
    }
    std::vector<Finding> found(topology.facet_count());
    parallel_for(
        topology.facet_count(), [&](Index facet) { found[facet] = examine(facet); }, 256);
    Jumps jumps;
    for (Index facet = 0; facet < topology.facet_count(); ++facet) {
      if (found[facet].across) {
        jumps.facets.push_back(facet);
      }
      for (int side = 0; side < 2; ++side) {
        if (found[facet].cuts[side]) {
          jumps.cut_cells.push_back(topology.facet_cells[facet][side]);
        }
        if (found[facet].crosses[side]) {
          jumps.crossed.push_back(topology.facet_cells[facet][side]);
        }
      }
    }
    return jumps;
  }

private:
  /// A blend of the entries of C that couple derivatives, and one of the rest. A jump in those
  /// leaves the solution C1.
  using Terms = std::array<double, 2>;
  static constexpr int stiffness = 0;
  static constexpr int lower_order = 1;

  static constexpr double rim = 0.2;       ///< No Gauss point of a hex is nearer to its facet.
  static constexpr double on_facet = 0.02; ///< A jump this near to a facet runs along it.

  struct Finding {
    bool across = false;
    std::array<bool, 2> cuts{}; ///< For each of the facet's cells.
    std::array<bool, 2> crosses{};
  };

  /// A stretch of the path between the middles of two cells through a point of their facet.
  struct Path {
    std::array<Index, 2> cells;
    Point<Dim> through;
    double from;
    double to;
  };
  using Places = std::array<std::optional<double>, 2>; ///< Of the jump of each term.

  /// NaN where the form is not defined: assembly tells if that is so at a point that it needs.
  [[nodiscard]] Terms terms(Index cell, const Point<Dim>& x) const {
    const int size = integrand_.size();
    std::array<double, power(Dim * (Dim + 1), 2)> c;
    try {
      integrand_.evaluate({no_index, material_[cell], {&x, 1}}, c.data());
    } catch (const InputError&) {
      return {NAN, NAN};
    }
    Terms sums{};
    for (int k = 0; k < size; ++k) {
      for (int l = 0; l < size; ++l) {
        const bool derivatives = k % (Dim + 1) != 0 && l % (Dim + 1) != 0;
        sums[derivatives ? stiffness : lower_order] += (10 + 3 * k + l * l) * c[k * size + l];
      }
    }
    return sums;
  }

  [[nodiscard]] Terms terms(const Path& path, double share) const {
    const double place = share == 1 ? path.to : path.from + share * (path.to - path.from);
    const Index cell = path.cells[place < 0 ? 0 : 1];
    return std::abs(place) == 1
               ? at_middles_[cell]
               : terms(cell, path.through + std::abs(place) * (middles_[cell] - path.through));
  }

  [[nodiscard]] Places search(const Path& path) const {
    const std::array first{terms(path, 0), terms(path, 1.0 / 3), terms(path, 2.0 / 3),
                           terms(path, 1)};
    Places places;
    for (const int term : {stiffness, lower_order}) {
      const std::array values{first[0][term], first[1][term], first[2][term], first[3][term]};
      const double nearby = std::max(std::abs(values[0]), std::abs(values[3]));
      const JumpSizes sizes{std::max(1e-3 * nearby, 1e-13 * largest_[term]),
                            0.1 * std::max(nearby, largest_[term])};
      if (const auto share =
              find_jump(values, sizes, [&](double t) { return terms(path, t)[term]; })) {
        places[term] = path.from + *share * (path.to - path.from);
      }
    }
    return places;
  }

  [[nodiscard]] bool is_inside_material(Index facet) const {
    const auto [a, b] = skeleton_.topology.facet_cells[facet];
    return b != no_index && material_[a] == material_[b];
  }

  [[nodiscard]] Path path(Index facet, double from, double to) const {
    const Topology<Dim>& topology = skeleton_.topology;
    return {topology.facet_cells[facet], facet_middle(skeleton_, topology.facet_entity(facet)),
            from, to};
  }

  /// A quick look, which is all that smooth coefficients cost.
  [[nodiscard]] bool is_suspect(Index facet) const {
    const auto jumps = [&](double from, double to) {
      return search(path(facet, from, to)) != Places{};
    };
    if (is_inside_material(facet)) {
      return jumps(-1, 1);
    }
    return jumps(-1, -on_facet) || (!skeleton_.topology.is_boundary(facet) && jumps(1, on_facet));
  }

  /// Whether a jump that misses the middle of a facet passes through its vertices, as a circle does
  /// through those of a polygon.
  [[nodiscard]] bool meets_vertices(Index facet, int term) const {
    const auto vertices = skeleton_.topology.facet_vertices[facet];
    return std::all_of(vertices.begin(), vertices.end(), [&](Index vertex) {
      const auto& cells = skeleton_.topology.facet_cells[facet];
      return search({cells, skeleton_.mesh.vertex(vertex), -on_facet, on_facet})[term].has_value();
    });
  }

  [[nodiscard]] Finding examine(Index facet) const {
    Finding finding;
    const bool inside = is_inside_material(facet);
    for (int side = 0; side < (skeleton_.topology.is_boundary(facet) ? 1 : 2); ++side) {
      const double sign = 2 * side - 1;
      const Places deep = search(path(facet, sign, sign * rim));
      finding.cuts[side] = deep[stiffness].has_value();
      finding.crosses[side] = deep != Places{};
    }
    if (inside) {
      const Places near = search(path(facet, -rim, rim));
      finding.across = near[stiffness].has_value();
      for (const int term : {stiffness, lower_order}) {
        if (near[term] && std::abs(*near[term]) > on_facet && !meets_vertices(facet, term)) {
          finding.crosses[*near[term] < 0 ? 0 : 1] = true;
        }
      }
    }
    return finding;
  }

  const Skeleton<Dim>& skeleton_;
  const std::vector<Index>& material_;
  const Integrand<Dim>& integrand_;
  const Sharing& sharing_;
  std::vector<Point<Dim>> middles_;
  std::vector<Terms> at_middles_;
  Terms largest_{};
};

} // namespace polyspline::detail
