/// \file
/// Makes every cell of a mesh fit for a space.
///
/// A quad or hex is fit if its Jacobian is positive, and otherwise becomes a polytope. A polytope
/// is fit if its faces are regular and one point sees them all. One that is not is merged with
/// neighbours, or split where the boundary is what hides it. In 3D a cell is also kept if so
/// little is hidden that its cones still give positive weights. A curved cell that is inverted
/// only by its curvature is flattened until it is not.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/mesh/curve/back_off.hpp>
#include <polyspline/mesh/repair/faces.hpp>
#include <polyspline/mesh/repair/merge.hpp>
#include <polyspline/mesh/repair/split.hpp>

#include <set>
#include <string>

namespace polyspline {

/// What `repair` did.
struct RepairReport {
  Index inverted_cells = 0; ///< Quads or hexes without a positive Jacobian, now polytopes.
  Index divided_faces = 0;  ///< Faces that were folded, dented or had a flat corner.
  Index merged_cells = 0;   ///< Cells that a neighbour took in.
  Index split_cells = 0;    ///< Cuts through cells that were not star-shaped.

  /// The same for a person: a sentence for each count that is not 0.
  [[nodiscard]] std::vector<std::string> sentences() const {
    std::vector<std::string> result;
    const auto say = [&](Index number, const char* verb, const char* noun, const char* rest) {
      if (number > 0) {
        result.push_back(
            detail::text(verb, ' ', number, ' ', noun, number == 1 ? " " : "s ", rest));
      }
    };
    say(inverted_cells, "Treated", "cell", "with a flat or inverted corner as polytopes.");
    say(divided_faces, "Divided", "face", "with a dent, a fold or a flat corner.");
    say(merged_cells, "Merged", "cell", "into neighbours to make them star-shaped.");
    say(split_cells, "Made", "cut", "to split cells into star-shaped ones.");
    return result;
  }
};

/// A mesh on which a space can be built.
template <int Dim> struct Repaired {
  Mesh<Dim> mesh;      ///< The old vertices keep their numbers.
  RepairReport report; ///< What was changed.
};

namespace detail {

inline constexpr double least_kernel_depth = 1e-6;

/// Whether a cell certainly needs no repair, by the cell alone.
template <int Dim> bool is_fit(const Mesh<Dim>& mesh, Index cell) {
  if (mesh.shape(cell) == Shape::tensor) {
    return is_positive(mesh, cell);
  }
  if (mesh.is_curved(cell)) {
    const bool is_curve_valid = is_valid(mesh, cell, given_margin);
    if (!is_curve_valid || mesh.shape(cell) == Shape::simplex) {
      return is_curve_valid;
    }
  }
  if (mesh.shape(cell) == Shape::simplex) {
    Tensor<Dim> edges;
    for (int axis = 0; axis < Dim; ++axis) {
      edges.col(axis) = mesh.vertex(mesh.cell(cell)[axis + 1]) - mesh.vertex(mesh.cell(cell)[0]);
    }
    if (determinant<Dim>(edges) > 1e-5 * std::pow(edges.norm(), Dim)) {
      return true;
    }
  }
  bool is_regular = true;
  if constexpr (Dim == 3) {
    mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
      is_regular = is_regular && FaceShape(mesh.arrays().vertices.data(), loop).is_regular();
    });
  }
  return is_regular && best_viewpoint<Dim>(shell_of(mesh, cell)).depth > least_kernel_depth;
}

template <int Dim> Buffer<Index> unfit_cells(const Mesh<Dim>& mesh) {
  return cells_where(mesh.cell_count(), [&](Index cell) { return !is_fit(mesh, cell); });
}

/// One thing to try on a cell that is not fit.
struct Remedy {
  enum class Action : std::uint8_t { cut, absorb, absorb_family, keep };
  Action action;
  bool applies = true;
  MergeGoal goal = {};     ///< For absorbing neighbours.
  Cuts cuts = Cuts::final; ///< For cutting.
};

/// Works through the unfit cells and whatever their repair touches.
template <int Dim> class Mender {
public:
  /// Cells of one family, if there are `families`, are merged with each other first.
  Mender(Mesh<Dim> mesh, std::span<const Index> families, RepairReport& report)
      : editor_(std::move(mesh)), families_(families), report_(report) {}

  Edited<Dim> run(std::span<const Index> suspects) && {
    to_inspect_.insert(suspects.begin(), suspects.end());
    // A cell that cannot be mended may yet be taken in by a neighbour, so it gets a second turn.
    for (int turn = 0; turn < 2; ++turn) {
      to_inspect_.merge(failed_);
      while (!to_inspect_.empty() || !to_mend_.empty()) {
        const bool is_inspection = !to_inspect_.empty();
        std::set<Index>& queue = is_inspection ? to_inspect_ : to_mend_;
        const Index cell = queue.extract(queue.begin()).value();
        failed_.erase(cell);
        if (editor_.is_alive(cell) && is_inspection) {
          inspect(cell);
        } else if (editor_.is_alive(cell) && !mend(cell)) {
          failed_.insert(cell);
        }
        for (const Index touched : editor_.take_touched()) {
          to_inspect_.insert(touched);
        }
        std::erase_if(failed_, [&](Index other) { return !editor_.is_alive(other); });
        if (count(failed_) >= most_failures) {
          refuse();
        }
      }
    }
    if (!failed_.empty()) {
      refuse();
    }
    return std::move(editor_).finish();
  }

private:
  static constexpr Index most_failures = 10;
  static constexpr int most_cuts = 200; ///< Of one cell of the input and its parts.

  /// The steps that need no choice: they come first, so that the others see the final faces.
  void inspect(Index cell) {
    if (editor_.shape(cell) == Shape::tensor) {
      if (!is_positive(editor_.mesh(), cell)) {
        editor_.set_facets(cell, editor_.facets(cell));
        ++report_.inverted_cells;
      }
      return;
    }
    if constexpr (Dim == 3) {
      const Jagged<Index> faces = editor_.facets(cell);
      for (Index face = 0; face < faces.size(); ++face) {
        if (FaceShape(editor_.points(), faces[face]).is_regular()) {
          continue;
        }
        // A positive Jacobian proves a face regular, however it is twisted.
        const Index other = editor_.neighbour(cell, faces[face]);
        if (other == no_index || editor_.shape(other) != Shape::tensor) {
          divide_face(editor_, cell, faces[face]);
          ++report_.divided_faces;
        }
      }
    }
    to_mend_.insert(cell);
  }

  /// Tries the remedies from the mildest on. A kernel comes before positive weights alone, since
  /// only a cell with a kernel is sure to have sound children.
  bool mend(Index cell) {
    const Jagged<Index> facets = editor_.facets(cell);
    const Shell<Dim> shell = shell_of<Dim>(editor_.points(), facets);
    const Viewpoint<Dim> view = best_viewpoint<Dim>(shell);
    if (view.depth > least_kernel_depth) {
      return true;
    }
    const double strict = least_kernel_depth;
    const double lenient = -1;
    const bool is_usable = is_sound<Dim>(shell, view);
    // A cut changes the neighbours, so within a family it is the last resort.
    const bool may_cut = Dim == 2 || families_.empty();
    const bool has_family = !families_.empty();
    using enum Remedy::Action;
    const Remedy remedies[] = {
        {.action = cut, .applies = may_cut && has_plane_facets(facets)},
        {.action = absorb, .goal = {3, strict, families_}},
        {.action = cut,
         .applies = may_cut && is_hidden_by_boundary(cell, facets, view.point),
         .cuts = is_usable ? Cuts::final : Cuts::any},
        {.action = absorb, .goal = {6, strict, families_}},
        {.action = cut, .applies = may_cut},
        {.action = keep, .applies = is_usable},
        {.action = absorb, .applies = has_family, .goal = {12, lenient, families_}},
        {.action = absorb_family, .applies = has_family},
        {.action = absorb, .goal = {8, lenient, {}}},
        {.action = cut, .cuts = Cuts::any},
        {.action = absorb, .goal = {32, lenient, {}}}};
    return std::ranges::any_of(
        remedies, [&](const Remedy& remedy) { return remedy.applies && succeeds(remedy, cell); });
  }

  bool succeeds(const Remedy& remedy, Index cell) {
    switch (remedy.action) {
    case Remedy::Action::cut:
      return split(cell, remedy.cuts);
    case Remedy::Action::absorb:
      return record(merge_cell(editor_, cell, remedy.goal));
    case Remedy::Action::absorb_family:
      return record(merge_family(editor_, cell, families_));
    default:
      return true;
    }
  }

  [[nodiscard]] bool has_plane_facets(const Jagged<Index>& facets) const {
    bool is_plane = true;
    if constexpr (Dim == 3) {
      for (Index face = 0; face < facets.size(); ++face) {
        is_plane = is_plane && FaceShape(editor_.points(), facets[face]).is_planar();
      }
    }
    return is_plane;
  }

  /// Whether most of what faces away from `point` is surface that no merge can remove.
  [[nodiscard]] bool is_hidden_by_boundary(Index cell, const Jagged<Index>& facets,
                                           const Point<Dim>& point) const {
    double balance = 0;
    for (Index facet = 0; facet < facets.size(); ++facet) {
      if (const double cone = cone_volume<Dim>(editor_.points(), facets[facet], point); cone < 0) {
        balance += editor_.is_fixed(cell, facets[facet]) ? -cone : cone;
      }
    }
    return balance > 0;
  }

  bool record(Index taken) {
    report_.merged_cells += taken;
    return taken > 0;
  }

  bool split(Index cell, Cuts cuts) {
    const bool is_split =
        cuts_[editor_.origin(cell)]++ < most_cuts && split_cell(editor_, cell, cuts);
    report_.split_cells += is_split ? 1 : 0;
    return is_split;
  }

  [[noreturn]] void refuse() const {
    std::set<Index> numbers;
    for (const Index cell : failed_) {
      numbers.insert(families_.empty() ? editor_.origin(cell) : families_[editor_.origin(cell)]);
    }
    std::string list;
    for (const Index number : numbers) {
      list += text(list.empty() ? "" : ", ", number);
    }
    const Point<Dim> where = centre(editor_.mesh(), editor_.facets(*failed_.begin()).items);
    throw InputError(text(numbers.size() == 1 ? "cell " : "cells ", list,
                          to_mend_.empty() ? "" : " and maybe more", ", near ", place(where),
                          ", cannot be repaired by merging or splitting: the mesh passes through "
                          "itself or has no volume there. Untangle it, or mesh that place again."));
  }

  MeshEditor<Dim> editor_;
  std::span<const Index> families_;
  RepairReport& report_;
  std::set<Index> to_inspect_;
  std::set<Index> to_mend_;
  std::set<Index> failed_;
  std::unordered_map<Index, int> cuts_;
};

/// Mends the curved cells among `suspects` that are not valid. False if none of them is curved.
template <int Dim> bool mend_curves(Mesh<Dim>& mesh, std::vector<Index> suspects) {
  std::erase_if(suspects, [&](Index cell) { return !mesh.is_curved(cell); });
  if (suspects.empty()) {
    return false;
  }
  warn_of_flattening(mesh, BackOff<Dim>(mesh, given_margin).run(std::move(suspects)));
  return true;
}

/// Repairs the cells `suspects`, which must include all that are not fit.
template <int Dim>
Edited<Dim> repair_cells(Mesh<Dim> mesh, std::span<const Index> suspects,
                         std::span<const Index> families, RepairReport& report) {
  // A cell that is no better straight keeps its curvature, and becomes part of a polytope.
  std::vector<Index> cells(suspects.begin(), suspects.end());
  std::erase_if(cells, [&](Index c) { return !mesh.is_curved(c) || !is_valid_straight(mesh, c); });
  Buffer<Index> unfit;
  if (mend_curves(mesh, cells)) {
    suspects = unfit = unfit_cells(mesh);
  }
  if (suspects.empty()) {
    return {std::move(mesh), {}, {}};
  }
  Edited<Dim> edited = Mender<Dim>(std::move(mesh), families, report).run(suspects);
  cells.resize(edited.mesh.arrays().curve_of.size());
  std::iota(cells.begin(), cells.end(), 0);
  mend_curves(edited.mesh, std::move(cells));
  return edited;
}

} // namespace detail

/// Merges and splits cells until a space can be built on each. Volume, boundary, groups and
/// materials stay, except that a curved cell which is inverted is flattened, with a warning.
/// Throws `InputError`, naming the cells, where the mesh passes through itself beyond repair.
template <int Dim> Repaired<Dim> repair(Mesh<Dim> mesh) {
  const auto suspects = detail::unfit_cells(mesh);
  Repaired<Dim> result;
  result.mesh = detail::repair_cells<Dim>(std::move(mesh), suspects, {}, result.report).mesh;
  return result;
}

} // namespace polyspline
