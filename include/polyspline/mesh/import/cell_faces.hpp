/// \file
/// The faces of one polyhedron: making them agree, and recognising the standard shapes.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <algorithm>
#include <tuple>
#include <vector>

namespace polyspline::detail {

inline bool repeats_vertex(std::span<const Index> vertices) {
  if (vertices.size() > 16) {
    std::vector<Index> sorted(vertices.begin(), vertices.end());
    std::sort(sorted.begin(), sorted.end());
    return std::adjacent_find(sorted.begin(), sorted.end()) != sorted.end();
  }
  bool repeats = false;
  for (std::size_t i = 1; i < vertices.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      repeats |= vertices[i] == vertices[j];
    }
  }
  return repeats;
}

/// Copies a closed loop without its edges of no length (a, a) and its spikes (a, b, a).
inline void collapse_loop(std::span<const Index> loop, std::vector<Index>& result) {
  result.clear();
  for (const Index vertex : loop) {
    if (result.size() > 1 && result[result.size() - 2] == vertex) {
      result.pop_back();
    } else if (result.empty() || result.back() != vertex) {
      result.push_back(vertex);
    }
  }
  std::size_t first = 0;
  while (result.size() - first > 2) {
    if (result[first] == result.back() || result[first] == result[result.size() - 2]) {
      result.pop_back();
    } else if (result[first + 1] == result.back()) {
      ++first;
    } else {
      break;
    }
  }
  result.erase(result.begin(), result.begin() + static_cast<std::ptrdiff_t>(first));
}

/// Which of some things must be turned over, so that each pair of neighbours agrees.
class Turns {
public:
  explicit Turns(Index size) : sets_(2 * size) {}

  /// Records that exactly one of a and b must be turned, or else both or neither. Returns false if
  /// that contradicts what is known.
  bool relate(Index a, Index b, bool exactly_one) {
    sets_.join(2 * a, 2 * b + (exactly_one ? 1 : 0));
    sets_.join(2 * a + 1, 2 * b + (exactly_one ? 0 : 1));
    return sets_.find(2 * a) != sets_.find(2 * a + 1);
  }
  /// The first of the things that are connected with this one.
  Index leader(Index thing) { return sets_.find(2 * thing) / 2; }
  /// Whether a thing must be turned if its leader is not.
  bool turned(Index thing) { return sets_.find(2 * thing) % 2 == 1; }

private:
  DisjointSets sets_;
};

/// Works on one polyhedron after another, and keeps its scratch space in between.
class CellFaces {
public:
  /// Takes the faces of a cell, leaving out what has collapsed.
  void assign(const Jagged<Index>& loops) {
    faces_.clear();
    for (Index face = 0; face < loops.size(); ++face) {
      collapse_loop(loops[face], loop_);
      if (loop_.size() > 2) {
        faces_.push_back(loop_);
      }
    }
  }

  [[nodiscard]] const Jagged<Index>& faces() const { return faces_; }

  /// Turns faces until all point outwards or all inwards. Returns what is wrong with the cell, or
  /// nothing if it is a closed surface.
  std::string orient(std::span<const Point<3>> points) {
    for (Index face = 0; face < faces_.size(); ++face) {
      if (repeats_vertex(faces_[face])) {
        return "has a face that passes through one vertex twice. Split that face.";
      }
    }
    list_sides();
    Turns turns(faces_.size());
    bool orientable = true;
    for (std::size_t i = 0, end = 0; i < sides_.size(); i = end) {
      end = end_of_edge(i);
      if ((end - i) % 2 == 1) {
        const std::string edge = text("its edge from ", place<3>(points[sides_[i].low]), " to ",
                                      place<3>(points[sides_[i].high]));
        return end - i == 1 ? text("is open: ", edge, " has only one face. Add the missing face.")
                            : text("is not manifold: ", edge, " has ", end - i,
                                   " faces. Remove the extra face, or split the cell.");
      }
      if (end - i == 2) {
        orientable &= turns.relate(sides_[i].face, sides_[i + 1].face,
                                   sides_[i].rising == sides_[i + 1].rising);
      }
    }
    // A cell may touch itself along an edge, if the faces there pair off.
    for (std::size_t i = 0, end = 0; i < sides_.size(); i = end) {
      end = end_of_edge(i);
      int balance = 0;
      for (std::size_t j = i; j < end; ++j) {
        balance += sides_[j].rising == turns.turned(sides_[j].face) ? 1 : -1;
        orientable &= turns.leader(sides_[j].face) == 0;
      }
      orientable &= balance == 0;
    }
    if (!orientable) {
      return "is not manifold: its faces do not form one closed surface. Split the cell.";
    }
    for (Index face = 0; face < faces_.size(); ++face) {
      if (turns.turned(face)) {
        std::reverse(faces_[face].begin(), faces_[face].end());
      }
    }
    return {};
  }

  /// The type of a cell whose faces agree. Unless it is `polyhedron`, `corners` receives them such
  /// that `standard_faces` gives the same faces.
  CellType recognise(std::vector<Index>& corners) const {
    Index triangles = 0;
    Index quads = 0;
    for (Index face = 0; face < faces_.size(); ++face) {
      triangles += faces_[face].size() == 3 ? 1 : 0;
      quads += faces_[face].size() == 4 ? 1 : 0;
    }
    const bool pointed = triangles == 4 && quads <= 1;
    const bool extruded = (triangles == 2 && quads == 3) || (triangles == 0 && quads == 6);
    if (triangles + quads != faces_.size() || !(pointed || extruded)) {
      return CellType::polyhedron;
    }
    const int base_size = quads == 1 || quads == 6 ? 4 : 3;
    Index base = 0;
    while (count(faces_[base]) != base_size) {
      ++base;
    }
    corners.assign(faces_[base].rbegin(), faces_[base].rend());
    for (int i = 0; i < (pointed ? 1 : base_size); ++i) {
      corners.push_back(before(corners[i], corners[(i + 1) % base_size]));
    }
    const auto is_corner = [&](Index vertex) {
      return std::find(corners.begin(), corners.end(), vertex) != corners.end();
    };
    if (repeats_vertex(corners) ||
        !std::all_of(faces_.items.begin(), faces_.items.end(), is_corner)) {
      return CellType::polyhedron;
    }
    return element_kind(3, count(corners), count(corners)).type;
  }

private:
  struct Side {
    Index low, high, face;
    bool rising;
  };

  void list_sides() {
    sides_.clear();
    for (Index face = 0; face < faces_.size(); ++face) {
      Index from = faces_[face].back();
      for (const Index to : faces_[face]) {
        sides_.push_back({std::min(from, to), std::max(from, to), face, from < to});
        from = to;
      }
    }
    std::sort(sides_.begin(), sides_.end(), [](const Side& a, const Side& b) {
      return a.low != b.low ? a.low < b.low : a.high < b.high;
    });
  }

  [[nodiscard]] std::size_t end_of_edge(std::size_t first) const {
    std::size_t end = first;
    while (end < sides_.size() && sides_[end].low == sides_[first].low &&
           sides_[end].high == sides_[first].high) {
      ++end;
    }
    return end;
  }

  /// The vertex that precedes a in the face that runs from a to b.
  [[nodiscard]] Index before(Index a, Index b) const {
    for (Index face = 0; face < faces_.size(); ++face) {
      const auto loop = faces_[face];
      for (std::size_t i = 0; i < loop.size(); ++i) {
        if (loop[(i + 1) % loop.size()] == a && loop[(i + 2) % loop.size()] == b) {
          return loop[i];
        }
      }
    }
    return a;
  }

  Jagged<Index> faces_;
  std::vector<Index> loop_;
  std::vector<Side> sides_;
};

} // namespace polyspline::detail
