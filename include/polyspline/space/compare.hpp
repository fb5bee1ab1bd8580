/// \file
/// How far two spaces agree: in their cells, their geometric maps or their unknowns.
#pragma once

#include <polyspline/space/discretisation.hpp>

#include <algorithm>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

namespace polyspline::detail {

template <int Dim> bool same_points(const Buffer<Point<Dim>>& a, const Buffer<Point<Dim>>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto& p, const auto& q) {
    return std::equal(p.data(), p.data() + Dim, q.data());
  });
}

/// Whether two spaces have the same cells, in the same order. Their maps may differ a little, if
/// one of them was smoothed.
template <int Dim> bool same_cells(const Discretisation<Dim>& a, const Discretisation<Dim>& b) {
  const MeshArrays<Dim>& first = a.mesh.arrays();
  const MeshArrays<Dim>& second = b.mesh.arrays();
  return &a == &b ||
         (first.shapes == second.shapes && first.cells.offsets == second.cells.offsets &&
          first.cells.items == second.cells.items && first.faces.items == second.faces.items &&
          (same_points(first.vertices, second.vertices) ||
           same_points(a.input->arrays().vertices, b.input->arrays().vertices)));
}

template <int Dim> bool same_map(const Discretisation<Dim>& a, const Discretisation<Dim>& b) {
  return &a == &b || (same_cells(a, b) && same_points(a.points, b.points) &&
                      same_points(a.own_maps.items, b.own_maps.items));
}

/// Whether a vector of unknowns is the same function in both.
template <int Dim> bool same_unknowns(const Discretisation<Dim>& a, const Discretisation<Dim>& b) {
  if (&a == &b) {
    return true;
  }
  const auto same_element = [&](std::uint8_t first, std::uint8_t second) {
    return a.blocks[first].name == b.blocks[second].name;
  };
  return a.dofs.entity_of == b.dofs.entity_of && a.local_indices.items == b.local_indices.items &&
         a.knots == b.knots && same_map(a, b) &&
         std::equal(a.block_of.begin(), a.block_of.end(), b.block_of.begin(), same_element);
}

/// Throws `InputError` unless two spaces have the same cells. `what` names the two.
template <int Dim>
void require_same_cells(const Discretisation<Dim>& a, const Discretisation<Dim>& b,
                        std::string_view what) {
  if (!same_cells(a, b)) {
    throw InputError(text(what, " do not have the same cells: one has ", a.mesh.cell_count(),
                          " and the other ", b.mesh.cell_count(),
                          ". Build both spaces from one mesh with the same `refine`, or carry a "
                          "field over with `project`."));
  }
}

/// Throws `InputError` for one rank's part of a divided space.
template <int Dim> void require_whole(const Discretisation<Dim>& space, std::string_view call) {
  if (!space.sharing.foreign.empty()) {
    throw InputError(text("`", call,
                          "` does not work on a space that is divided among MPI ranks. "
                          "Give it a Space of the whole mesh."));
  }
}

inline constexpr std::string_view share_unknowns =
    "To give them the same unknowns, list each predicate in the space's `seams` and pass that same "
    "`Where` to the conditions, or assemble on the `space()` of the other system.";

/// Watches a space and those that `assemble` builds from it for predicates and jumps. Each may
/// number its unknowns differently, and a plain vector or matrix does not tell whose it is.
template <int Dim> class Numberings {
public:
  using Shared = std::shared_ptr<const Discretisation<Dim>>;

  void add(const Shared& space) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(spaces_, [](const auto& other) { return other.expired(); });
    spaces_.push_back(space);
  }

  /// A system that `assemble` made on `space` when it was given `given`.
  struct Member {
    std::weak_ptr<const void> system;
    std::weak_ptr<const Discretisation<Dim>> given;
    std::weak_ptr<const Discretisation<Dim>> space;
    bool is_mass = false; ///< Its form has no derivatives, so it is meant to join another.
    bool is_handed_out = false;
  };

  void enrol(Member member) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(systems_, [](const Member& other) { return other.system.expired(); });
    systems_.push_back(std::move(member));
  }

  /// The space of the latest live system from `given` with these predicates, or null; and whether
  /// its matrix may be meant to join that of the next.
  std::pair<Shared, bool> peer(const Shared& given, const std::vector<Where>& seams) {
    const std::scoped_lock lock(mutex_);
    for (auto other = systems_.rbegin(); other != systems_.rend(); ++other) {
      const Shared space = other->space.lock();
      if (space && !other->system.expired() && other->given.lock() == given &&
          space->options.seams == seams) {
        return {space, other->is_mass || other->is_handed_out};
      }
    }
    return {};
  }

  /// Before a system hands out its matrix or vector. Jumps are not the caller's doing, so systems
  /// that only they tell apart are refused.
  void hand_out(const Shared& space, const std::shared_ptr<const void>& system) {
    const std::scoped_lock lock(mutex_);
    for (Member& member : systems_) {
      const Shared other = member.space.lock();
      if (member.system.lock() == system) {
        member.is_handed_out = true;
      } else if (member.is_handed_out && !member.system.expired() && other &&
                 !same_unknowns(*space, *other)) {
        if (other->options.seams == space->options.seams) {
          throw InputError(
              "two systems from one space number their unknowns differently, because a coefficient "
              "of the later one jumps, so their matrices and vectors must not be mixed. Assemble "
              "that one first. If they are unrelated, give each a Space of its own.");
        }
        may_be_mixed_ = true;
      }
    }
  }

  /// Whether a plain vector of the right length may yet hold the unknowns of another numbering.
  bool is_in_doubt(const Discretisation<Dim>& space) {
    const std::scoped_lock lock(mutex_);
    return may_be_mixed_ || std::ranges::any_of(spaces_, [&](const auto& weak) {
             const Shared other = weak.lock();
             return other && other->dofs.size() == space.dofs.size() &&
                    !same_unknowns(space, *other);
           });
  }

private:
  std::mutex mutex_;
  std::vector<std::weak_ptr<const Discretisation<Dim>>> spaces_;
  std::vector<Member> systems_;
  bool may_be_mixed_ = false; ///< Systems that predicates tell apart have both given matrices.
};

} // namespace polyspline::detail
