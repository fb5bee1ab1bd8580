/// \file
/// Mends cells that their curvature turns inside out. One whose facets still bound a sound shape
/// becomes a polytope, which needs no Jacobian. The edges and faces of any other give way towards
/// flat, in that cell and in all that share them.
#pragma once

#include <polyspline/mesh/curve/cell_map.hpp>
#include <polyspline/mesh/repair/editor.hpp>

#include <string>
#include <vector>

namespace polyspline::detail {

/// The shape of a mesh before a change: its vertices, and the bulges of the cells that changed.
template <int Dim> struct EarlierShape {
  Buffer<Point<Dim>> vertices;
  BulgeMap<Dim> bulges;
};

/// Flattening goes step by step until a cell is valid, and then on to any neighbour that it spoilt.
template <int Dim> class BackOff {
public:
  /// Cells give way towards an `earlier` shape if there is one, and else towards flat.
  BackOff(Mesh<Dim>& mesh, double margin, EarlierShape<Dim> earlier = {})
      : mesh_(mesh), margin_(margin), earlier_(std::move(earlier)), turns_(mesh.cell_count()) {}

  /// Returns the cells that had to give way, in the order in which they first did.
  std::vector<Index> run(std::vector<Index> suspects) && {
    suspects = invalid_among(suspects);
    make_polytopes(suspects);
    while (!suspects.empty()) {
      BulgeMap<Dim> flatter;
      std::vector<char> touched(mesh_.vertex_count());
      for (const Index cell : invalid_among(suspects)) {
        give_way(cell, flatter, touched);
      }
      suspects = cells_around(mesh_, touched);
      for (const Index cell : suspects) {
        apply_bulges(mesh_, cell, flatter);
      }
    }
    return std::move(yielded_);
  }

private:
  /// What is left of a cell's curvature after each of its turns, of what was left before.
  static constexpr std::array<double, 4> kept{0.7, 0.6, 0.5, 0};

  /// A polytope has no Jacobian to tell when a moved vertex turns a face over.
  [[nodiscard]] bool keeps_its_corners(Index cell) const {
    const auto has_moved = [&](Index v) { return mesh_.vertex(v) != earlier_.vertices[v]; };
    if (earlier_.vertices.empty() || mesh_.shape(cell) != Shape::polytope ||
        std::ranges::none_of(mesh_.cell(cell), has_moved)) {
      return true;
    }
    Shell<Dim> before;
    mesh_.for_each_facet(cell, [&](std::span<const Index> loop) {
      add_facet<Dim>(before, earlier_.vertices.data(), loop);
    });
    Shell<Dim> after = shell_of(mesh_, cell);
    for (Index i = 0; i < count(before); ++i) {
      after[i].bulges = nullptr;
      if (!(straight_area(after[i]).dot(straight_area(before[i])) > 0)) {
        return false;
      }
    }
    return is_sound<Dim>(after, best_viewpoint<Dim>(after));
  }

  [[nodiscard]] std::vector<Index> invalid_among(std::vector<Index> cells) const {
    const auto judge = [&](Index i) {
      cells[i] =
          is_valid(mesh_, cells[i], margin_) && keeps_its_corners(cells[i]) ? no_index : cells[i];
    };
    parallel_for(count(cells), judge, 64);
    std::erase(cells, no_index);
    return cells;
  }

  /// The cells keep their numbers.
  void make_polytopes(std::vector<Index> cells) {
    std::erase_if(cells, [&](Index cell) {
      return mesh_.shape(cell) == Shape::polytope || !is_valid_as_polytope(mesh_, cell, margin_);
    });
    if (!cells.empty()) {
      MeshEditor<Dim> editor(std::move(mesh_));
      for (const Index cell : cells) {
        editor.set_facets(cell, editor.facets(cell));
      }
      mesh_ = std::move(editor).finish().mesh;
    }
  }

  void give_way(Index cell, BulgeMap<Dim>& flatter, std::vector<char>& touched) {
    if (turns_[cell] == kept.size()) {
      return;
    }
    const double share = kept[turns_[cell]++];
    bool changes = mesh_.is_curved(cell);
    own_.read(mesh_, cell);
    for (Index i = 0; i < own_.size(); ++i) {
      const std::uint64_t key = entity_key(own_.entities[i]);
      const auto known = earlier_.bulges.find(key);
      const Point<Dim> home =
          known == earlier_.bulges.end() ? Point<Dim>(Point<Dim>::Zero()) : known->second;
      const Point<Dim> bulge = home + share * (own_.bulges[i] - home);
      Point<Dim>& nearest = flatter.try_emplace(key, bulge).first->second;
      nearest = (bulge - home).norm() < (nearest - home).norm() ? bulge : nearest;
    }
    for (const Index vertex : mesh_.cell(cell)) {
      touched[vertex] = 1;
      if (Point<Dim>& point = mesh_.arrays().vertices[vertex];
          !earlier_.vertices.empty() && point != earlier_.vertices[vertex]) {
        point = earlier_.vertices[vertex] + share * (point - earlier_.vertices[vertex]);
        changes = true;
      }
    }
    if (turns_[cell] == 1 && changes) {
      yielded_.push_back(cell);
    }
  }

  Mesh<Dim>& mesh_;
  double margin_;
  EarlierShape<Dim> earlier_;
  std::vector<std::uint8_t> turns_;
  std::vector<Index> yielded_;
  CellBulges<Dim> own_;
};

/// Warns of the cells that gave way.
template <int Dim> void warn_of_flattening(Mesh<Dim>& mesh, std::span<const Index> cells) {
  if (!cells.empty()) {
    mesh.arrays().warnings.push_back(
        text("Flattened ", cells.size(), cells.size() == 1 ? " curved cell" : " curved cells",
             " that would be inverted or nearly so, starting with cell ", cells[0], " near ",
             place(centre(mesh, mesh.cell(cells[0]))),
             ". If the stress there matters, use smaller cells."));
  }
}

} // namespace polyspline::detail
