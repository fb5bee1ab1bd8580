/// \file
/// Convex cells that share their facets, and are split by planes without any rounding.
///
/// A vertex is kept as the planes that meet in it, so its precision never grows or decays.
#pragma once

#include <polyspline/mesher/exact.hpp>

#include <algorithm>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

template <int Dim> class ConvexComplex {
public:
  struct Vertex {
    Point<Dim> position;
    std::array<Index, Dim> planes;
    Index tested = no_index; ///< The plane to which `side` refers.
    int side = 0;
  };
  /// A vertex of a facet and, in 3D, a second plane through the edge from it to the next.
  struct Link {
    Index vertex;
    Index plane;
  };
  /// A convex polygon or a segment. It is oriented like its plane, out of its first cell.
  struct Facet {
    std::vector<Link> loop;
    Index plane;
    std::array<Index, 2> cells{no_index, no_index};
  };

  std::vector<Plane<Dim>> planes;
  std::vector<Vertex> vertices;
  std::vector<Facet> facets;
  std::vector<std::vector<Index>> cells; ///< The facets of each.

  [[nodiscard]] ExactPoint<Dim> exact(const std::array<Index, Dim>& meeting) const {
    std::array<const Plane<Dim>*, Dim> chosen{};
    for (int i = 0; i < Dim; ++i) {
      chosen[i] = &planes[meeting[i]];
    }
    return meet<Dim>(chosen);
  }

  /// The loop of a facet, with the vertices that splits of its neighbours have put on its edges.
  const std::vector<Link>& loop_of(Index facet) {
    std::vector<Link>& loop = facets[facet].loop;
    for (std::size_t i = 0; Dim == 3 && i < loop.size();) {
      const auto found = middles_.find(edge_key(loop[i], loop[(i + 1) % loop.size()]));
      if (found == middles_.end()) {
        ++i;
      } else {
        loop.insert(loop.begin() + i + 1, Link{found->second, loop[i].plane});
      }
    }
    return loop;
  }

  /// Makes the part of a cell in front of a plane a new cell, and returns it. Returns `no_index`
  /// if the plane misses the cell's interior.
  Index split(Index cell, Index plane) {
    int least = 0;
    int most = 0;
    for (const Index facet : cells[cell]) {
      for (const Link& link : facets[facet].loop) {
        least = std::min(least, side(link.vertex, plane));
        most = std::max(most, side(link.vertex, plane));
      }
    }
    if (least == 0 || most == 0) {
      return no_index;
    }
    for (Index i = count(cells[cell]) - 1; i >= 0; --i) {
      split_facet(cells[cell][i], plane);
    }
    const Index front = count(cells);
    cells.emplace_back();
    std::vector<Index> behind;
    for (const Index index : cells[cell]) {
      Facet& facet = facets[index];
      if (std::any_of(facet.loop.begin(), facet.loop.end(),
                      [&](const Link& link) { return side(link.vertex, plane) > 0; })) {
        facet.cells[facet.cells[0] == cell ? 0 : 1] = front;
        cells[front].push_back(index);
      } else {
        behind.push_back(index);
      }
    }
    cells[cell] = std::move(behind);
    facets.push_back({cap(cell, plane), plane, {cell, front}});
    cells[cell].push_back(count(facets) - 1);
    cells[front].push_back(count(facets) - 1);
    return front;
  }

private:
  static std::uint64_t edge_key(const Link& a, const Link& b) {
    return static_cast<std::uint64_t>(std::min(a.vertex, b.vertex)) << 32U |
           static_cast<std::uint64_t>(std::max(a.vertex, b.vertex));
  }

  int side(Index index, Index plane) {
    Vertex& vertex = vertices[index];
    if (vertex.tested != plane) {
      vertex.tested = plane;
      const bool is_own = std::count(vertex.planes.begin(), vertex.planes.end(), plane) > 0;
      vertex.side =
          is_own ? 0 : planes[plane].side(vertex.position, [&] { return exact(vertex.planes); });
    }
    return vertex.side;
  }

  /// Puts a vertex wherever an edge of a facet crosses the plane.
  void split_edges(Index facet, Index plane) {
    loop_of(facet);
    std::vector<Link>& loop = facets[facet].loop;
    for (Index i = count(loop) - (Dim == 2 ? 2 : 1); i >= 0; --i) {
      const Link from = loop[i];
      const Link to = loop[(i + 1) % count(loop)];
      if (side(from.vertex, plane) * side(to.vertex, plane) < 0) {
        std::array<Index, Dim> meeting{plane, facets[facet].plane};
        if constexpr (Dim == 3) {
          meeting[2] = from.plane;
          middles_.emplace(edge_key(from, to), count(vertices));
        }
        loop.insert(loop.begin() + i + 1, Link{count(vertices), from.plane});
        vertices.push_back({exact(meeting).rounded(), meeting});
      }
    }
  }

  void split_facet(Index index, Index plane) {
    split_edges(index, plane);
    const std::vector<Link>& loop = facets[index].loop;
    const auto has = [&](int sign) {
      return std::any_of(loop.begin(), loop.end(),
                         [&](const Link& link) { return side(link.vertex, plane) == sign; });
    };
    if (!has(-1) || !has(1)) {
      return;
    }
    std::array<std::vector<Link>, 2> halves;
    for (const int half : {0, 1}) {
      const int other = 1 - 2 * half;
      for (std::size_t i = 0; i < loop.size(); ++i) {
        if (side(loop[i].vertex, plane) != other) {
          const bool leaves = side(loop[(i + 1) % loop.size()].vertex, plane) == other;
          halves[half].push_back({loop[i].vertex, leaves ? plane : loop[i].plane});
        }
      }
    }
    facets[index].loop = std::move(halves[0]);
    facets.push_back({std::move(halves[1]), facets[index].plane, facets[index].cells});
    for (const Index cell : facets[index].cells) {
      if (cell != no_index) {
        cells[cell].push_back(count(facets) - 1);
      }
    }
  }

  /// The loop that closes a cell whose part in front of the plane has been taken away.
  std::vector<Link> cap(Index cell, Index plane) {
    std::vector<std::pair<Link, Index>> edges; // From a link to a vertex.
    std::vector<Link> loop(Dim == 2 ? 2 : 0);
    for (const Index index : cells[cell]) {
      const Facet& facet = facets[index];
      const bool is_outward = facet.cells[0] == cell;
      for (Index i = 0; i < count(facet.loop); ++i) {
        const Index a = facet.loop[i].vertex;
        const Index b = facet.loop[(i + 1) % count(facet.loop)].vertex;
        if (Dim == 2 && side(a, plane) == 0) {
          loop[is_outward ? 1 - i : i] = {a, facet.plane};
        } else if (side(a, plane) == 0 && side(b, plane) == 0) {
          edges.emplace_back(Link{is_outward ? b : a, facet.plane}, is_outward ? a : b);
        }
      }
    }
    for (auto edge = edges.begin(); edge != edges.end(); ++edge) {
      loop.push_back(edge->first);
      const auto next = std::find_if(edge + 1, edges.end(), [&](const auto& other) {
        return other.first.vertex == edge->second;
      });
      if (next != edges.end()) {
        std::iter_swap(edge + 1, next);
      }
    }
    return loop;
  }

  std::unordered_map<std::uint64_t, Index> middles_; ///< The vertex that split each edge.
};

} // namespace polyspline::detail
