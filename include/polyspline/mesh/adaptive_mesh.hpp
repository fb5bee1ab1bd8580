/// \file
/// Local refinement of any mesh.
#pragma once

#include <polyspline/mesh/refine/cell_tree.hpp>

#include <utility>
#include <vector>

namespace polyspline {

/// A mesh whose cells can be split one by one. A cell with hanging nodes becomes a polytope, and
/// gets its own shape back when it is split in turn. Groups and curvature are kept, and a filled
/// mesh that `round_boundary` has curved gets its new vertices on the true surface.
template <int Dim> class AdaptiveMesh {
public:
  /// Repairs the mesh. Throws `InputError` where `repair` does.
  explicit AdaptiveMesh(Mesh<Dim> mesh, Split split = Split::automatic)
      : tree_(std::move(mesh), split) {}

  /// The cells as they are now. A space on them, without `refine`, numbers them in the same way.
  [[nodiscard]] const Mesh<Dim>& mesh() const { return tree_.mesh(); }

  /// Splits these cells of `mesh()`, and as many others as keep neighbours within one level.
  /// Returns false, and changes nothing, if none is larger than 1e-10 of the coordinates.
  bool refine(const std::vector<Index>& cells) {
    for (const Index cell : cells) {
      if (cell < 0 || cell >= mesh().cell_count()) {
        throw InputError(detail::text("there is no cell ", cell, " to refine. Give numbers below ",
                                      mesh().cell_count(), ", those of the present `mesh()`."));
      }
    }
    detail::CellTree<Dim> next = tree_; // A failure leaves the mesh as it was.
    const bool has_changed = next.refine(cells);
    tree_ = std::move(next);
    return has_changed;
  }

private:
  detail::CellTree<Dim> tree_;
};

} // namespace polyspline
