/// \file
/// The unknowns of a space of degree p above 2.
///
/// A dependent entity's inner coefficients are means of the nearest ones of the free entities that
/// it expands into. A free entity has p - 1 along each axis. They are the Bezier form of a spline
/// of degree p - 2, whose control points are the unknowns. Two entities with a full link have p - 2
/// layers of those in common, wherever the knots across that step are equal. So the space is a
/// subspace of Qp with independent unknowns, and a grid gets exactly its B-splines.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/space/higher/links.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> class ControlPoints : public HigherRows {
public:
  /// `free` numbers the free entities. It and the skeleton must stay where they are. `links` is
  /// null for a space without splines.
  ControlPoints(const Skeleton<Dim>& skeleton, const DofMap& free, const Links<Dim>* links)
      : skeleton_(skeleton), constraints_(free.constraints), degree_(skeleton.degree),
        slots_(power(degree_ - 1, Dim)), knot_count_(2 * Dim * (degree_ - 1)),
        is_bernstein_(free.size(), 1), unknowns_(std::size_t{1} * slots_ * free.size()) {
    DisjointSets shared(links != nullptr ? count(unknowns_) : 0);
    if (links != nullptr) {
      knots_.resize(std::size_t{1} * knot_count_ * free.size());
      parallel_for(free.size(), [&](Index number) {
        double* own = &knots_[std::size_t{1} * knot_count_ * number];
        links->find_knots(number, degree_, own);
        is_bernstein_[number] = std::all_of(own, own + 2 * Dim, [](double s) { return s == 1; });
      });
      for (Index number = 0; number < free.size(); ++number) {
        if (is_bernstein_[number] == 0) {
          share(number, skeleton.topology.dimension_of(free.entity_of[number]), *links, shared);
        }
      }
    }
    for (Index number = 0; number < free.size(); ++number) {
      const Index entity = free.entity_of[number];
      frame_of(skeleton, entity).for_each_inner(degree_, [&](int slot, const Lattice& /*at*/) {
        const Index own = slots_ * number + slot;
        const Index root = links != nullptr ? shared.find(own) : own; // It is the least of its set.
        unknowns_[own] = root == own ? count(first_holders_) : unknowns_[root];
        if (root == own) {
          first_holders_.push_back(entity + slot * count(constraints_));
        }
      });
    }
  }

  /// For each unknown, the first free entity and slot that has it, as a coefficient's number.
  [[nodiscard]] const Buffer<Index>& first_holders() const { return first_holders_; }

  [[nodiscard]] const double* knots(Index entity) const {
    static constexpr auto clamped = clamped_knots<Dim>();
    return knots_.empty() ? clamped.data()
                          : &knots_[std::size_t{1} * knot_count_ * constraints_[entity].a];
  }

  /// The p knots, with the entity from 0 to 1, whose blossom is its control point i along an axis.
  [[nodiscard]] std::array<double, most_degree> window(Index entity, int axis, int i) const {
    std::array<double, most_degree> result{0, 1};
    const double* shares = knots(entity) + 2 * axis;
    for (int k = 0; k < degree_ - 2; ++k) {
      result[k + 2] =
          k < i - 1 ? 1 / shares[2 * Dim * k + 1] : 1 - 1 / shares[2 * Dim * (k - i + 1)];
    }
    return result;
  }

  [[nodiscard]] Index unknown_in(Index entity, int slot) const override {
    return unknowns_[slots_ * constraints_[entity].a + slot];
  }

  [[nodiscard]] Index local_index(Index coefficient) const override {
    const Index entity = coefficient % count(constraints_);
    const bool is_own =
        constraints_[entity].is_free() && is_bernstein_[constraints_[entity].a] != 0;
    return is_own ? unknown_in(entity, coefficient / count(constraints_)) : ~coefficient;
  }

  [[nodiscard]] std::span<const Entry> row(Index coefficient) const override {
    const Index entity = coefficient % count(constraints_);
    if (!first_row_.empty() && first_row_[entity] != no_index) {
      return rows_[first_row_[entity] + coefficient / count(constraints_)];
    }
    static thread_local std::vector<Entry> terms;
    terms.clear();
    append_row(coefficient, terms);
    return terms;
  }

  /// Stores the rows on the entities of these local indices, which assembly reads again and again.
  void keep_rows(std::span<const Index> local_indices) {
    std::vector<Index> coefficients;
    for (const Index local : local_indices) {
      if (local >= 0) {
        continue;
      }
      first_row_.resize(constraints_.size(), no_index);
      if (const Index entity = ~local % count(constraints_); first_row_[entity] == no_index) {
        first_row_[entity] = count(coefficients);
        for (int slot = 0; slot < power(degree_ - 1, skeleton_.topology.dimension_of(entity));
             ++slot) {
          coefficients.push_back(entity + slot * count(constraints_));
        }
      }
    }
    rows_ = Jagged<Entry>::generate(
        count(coefficients), [&](Index i, auto& terms, int) { append_row(coefficients[i], terms); },
        512);
  }

private:
  /// Joins the control points of an entity with those of its earlier neighbours.
  void share(Index number, int dimension, const Links<Dim>& links, DisjointSets& shared) const {
    const int size = degree_ - 1;
    const double* own = &knots_[std::size_t{1} * knot_count_ * number];
    for (int side = 0; side < 2 * dimension; ++side) {
      const Link& link = links.of(number)[side];
      if (!link.is_full || link.other > number) {
        continue;
      }
      const double* beyond = &knots_[std::size_t{1} * knot_count_ * link.other];
      std::array<int, 6> equal{size, size, size, size, size, size}; // The knots on each side.
      for (int k = size - 2; k >= 0; --k) {
        for (int other = 0; other < 2 * dimension; ++other) {
          const bool differs =
              other / 2 != side / 2 &&
              !is_same_knot(own[2 * Dim * k + other], beyond[2 * Dim * k + link.side(other)]);
          equal[other] = differs ? k : equal[other];
        }
      }
      for (int slot = 0; slot < power(size, dimension); ++slot) {
        Lattice at = lattice_at(slot, size);
        at[side / 2] += side % 2 == 0 ? 1 : -1;
        bool is_shared = at[side / 2] >= 0 && at[side / 2] < size;
        for (int axis = 0; axis < dimension; ++axis) {
          is_shared = is_shared && size - 1 - at[axis] <= equal[2 * axis] &&
                      at[axis] <= equal[2 * axis + 1];
        }
        if (is_shared) {
          shared.join(slots_ * number + slot,
                      slots_ * link.other + link.position(at, dimension, size));
        }
      }
    }
  }

  void append_row(Index coefficient, std::vector<Entry>& terms) const {
    const Index entity = coefficient % count(constraints_);
    const EntityFrame corners = frame_of(skeleton_, entity);
    const Lattice own = lattice_at(coefficient / count(constraints_), degree_ - 1, 1);
    const auto first = std::ssize(terms);
    for_each_source(constraints_, entity, 1.0, [&](Index source, double share) {
      const EntityFrame free = frame_of(skeleton_, source);
      const Lattice at = corners.carry(own, free, degree_);
      std::array<AxisJets, 3> weights{};
      for (int axis = 0; axis < 3; ++axis) {
        weights[axis][0][std::clamp(at[axis], 1, degree_ - 1)] = 1;
        if (axis < free.dimension) {
          to_splines<Dim>(degree_, knots(source) + 2 * axis, weights[axis]);
        }
      }
      free.for_each_inner(degree_, [&](int slot, const Lattice& i) {
        const double weight =
            share * weights[0][0][i[0]] * weights[1][0][i[1]] * weights[2][0][i[2]];
        if (weight != 0) {
          const Index unknown = unknown_in(source, slot);
          const auto known =
              std::ranges::find(terms.begin() + first, terms.end(), unknown, &Entry::column);
          (known != terms.end() ? *known : terms.emplace_back(Entry{unknown, 0})).value += weight;
        }
      });
    });
  }

  const Skeleton<Dim>& skeleton_;
  const Buffer<Constraint>& constraints_;
  int degree_;
  int slots_; ///< For each free entity.
  int knot_count_;
  Buffer<double> knots_;
  std::vector<char> is_bernstein_; ///< Its control points are its coefficients.
  Buffer<Index> unknowns_;
  Buffer<Index> first_holders_;
  std::vector<Index> first_row_; ///< For each entity.
  Jagged<Entry> rows_;
};

} // namespace polyspline::detail
