/// \file
/// Convex cells that share their facets, and are split by planes without any rounding.
///
/// A vertex is kept as the planes that meet in it, so its precision never grows or decays.
#pragma once

#include <polyspline/mesher/cut/exact.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace polyspline::detail {

template <int Dim> class ConvexComplex {
public:
  struct Vertex {
    Point<Dim> position;
    std::array<Index, Dim> planes;
    Index tested = no_index; ///< The plane to which `side` refers.
    int side = 0;
    // The vertices that split edges form a list at the larger end of each edge.
    Index first_middle = no_index;
    Index next_middle = no_index;
    Index smaller_end = no_index;
  };
  /// A vertex of a facet and, in 3D, a second plane through the edge from it to the next.
  struct Link {
    Index vertex;
    Index plane;
  };
  using Links = std::vector<Link>;
  /// A convex polygon or a segment. It is oriented like its plane, out of its first cell.
  struct Facet {
    Links loop;
    Index plane;
    std::array<Index, 2> cells{no_index, no_index};
  };

  std::vector<ExactPlane<Dim>> planes;
  Buffer<Vertex> vertices;
  Buffer<Facet> facets;
  std::vector<std::vector<Index>> cells; ///< The facets of each.

  [[nodiscard]] ExactPoint<Dim> exact(const std::array<Index, Dim>& meeting) const {
    std::array<const ExactPlane<Dim>*, Dim> chosen{};
    for (int i = 0; i < Dim; ++i) {
      chosen[i] = &planes[meeting[i]];
    }
    return meet<Dim>(chosen);
  }

  /// The loop of a facet, with the vertices that splits of its neighbours have put on its edges.
  const Links& loop_of(Index facet) {
    Links& loop = facets[facet].loop;
    for (std::size_t i = 0; Dim == 3 && i < loop.size();) {
      const Index found = middle(loop[i].vertex, loop[i + 1 == loop.size() ? 0 : i + 1].vertex);
      if (found == no_index) {
        ++i;
      } else {
        loop.insert(loop.begin() + i + 1, Link{found, loop[i].plane});
      }
    }
    return loop;
  }

  /// About how far a cell reaches from a plane, on the side where that is less.
  [[nodiscard]] double thinner_side(Index cell, Index plane) const {
    double behind = 0;
    double front = 0;
    for (const Index facet : cells[cell]) {
      for (const Link& link : facets[facet].loop) {
        const double distance = planes[plane].distance(vertices[link.vertex].position);
        behind = std::max(behind, -distance);
        front = std::max(front, distance);
      }
    }
    return std::min(behind, front);
  }

  /// Makes the part of a cell in front of a plane a new cell, and returns it. Returns `no_index`
  /// if the plane misses the cell's interior.
  [[gnu::flatten]] Index split(Index cell, Index plane) {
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
    behind.reserve(cells[cell].size());
    cells[front].reserve(cells[cell].size());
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
  /// The vertex that has split an edge, or `no_index`.
  [[nodiscard]] Index middle(Index a, Index b) const {
    Index found = vertices[std::max(a, b)].first_middle;
    while (found != no_index && vertices[found].smaller_end != std::min(a, b)) {
      found = vertices[found].next_middle;
    }
    return found;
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
    Links& loop = facets[facet].loop;
    for (Index i = count(loop) - (Dim == 2 ? 2 : 1); i >= 0; --i) {
      const Link from = loop[i];
      const Link to = loop[(i + 1) % count(loop)];
      if (side(from.vertex, plane) * side(to.vertex, plane) < 0) {
        std::array<Index, Dim> meeting{plane, facets[facet].plane};
        if constexpr (Dim == 3) {
          meeting[2] = from.plane;
        }
        loop.insert(loop.begin() + i + 1, Link{count(vertices), from.plane});
        Vertex vertex{exact(meeting).rounded(), meeting, plane};
        vertex.smaller_end = std::min(from.vertex, to.vertex);
        vertex.next_middle =
            std::exchange(vertices[std::max(from.vertex, to.vertex)].first_middle, count(vertices));
        vertices.push_back(vertex);
      }
    }
  }

  void split_facet(Index index, Index plane) {
    split_edges(index, plane);
    const Links& loop = facets[index].loop;
    const auto has = [&](int sign) {
      return std::any_of(loop.begin(), loop.end(),
                         [&](const Link& link) { return side(link.vertex, plane) == sign; });
    };
    if (!has(-1) || !has(1)) {
      return;
    }
    std::array<Links, 2> halves;
    for (const int half : {0, 1}) {
      const int other = 1 - 2 * half;
      halves[half].reserve(loop.size() + 1);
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
  Links cap(Index cell, Index plane) {
    std::vector<std::pair<Link, Index>> edges; // From a link to a vertex.
    Links loop(Dim == 2 ? 2 : 0);
    edges.reserve(cells[cell].size());
    loop.reserve(cells[cell].size());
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
};

} // namespace polyspline::detail
