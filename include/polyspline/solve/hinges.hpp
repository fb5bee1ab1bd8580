/// \file
/// Elastic bodies that share only vertices or edges may turn about them without strain. The matrix
/// is then singular, or worse, so nearly that a solver returns something.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/solve/motions.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// The number of independent vectors without length in a semi-definite product. Eliminating by the
/// largest pivot keeps rounding from passing for length.
inline Index nullity(Matrix gram) {
  const auto size = static_cast<Index>(gram.cols());
  double negligible = 0;
  for (Index rank = 0; rank < size; ++rank) {
    Index k = 0;
    for (Index j = 1; j < size; ++j) {
      k = gram(j, j) > gram(k, k) ? j : k;
    }
    negligible = rank == 0 ? negligible_hold * gram(k, k) : negligible;
    if (!(gram(k, k) > negligible)) {
      return size - rank;
    }
    const std::vector<double> pivot(&gram(0, k), &gram(0, k) + size);
    for (Index j = 0; j < size; ++j) {
      add_multiple(&gram(0, j), -pivot[j] / pivot[k], pivot.data(), size);
    }
  }
  return 0;
}

/// The bodies of a mesh, whose cells hang together by facets, and the vertices that join them.
template <int Dim> struct Bodies {
  struct Body {
    Index piece = 0; ///< The connected piece that it is in.
    Box<Dim> box;
  };
  struct Joint {
    Point<Dim> point;
    std::array<Index, 2> bodies;
  };
  std::vector<Index> of_cell;
  std::vector<Body> bodies;
  std::vector<Joint> joints;

  Bodies(const Mesh<Dim>& mesh, const Topology<Dim>& topology, const Connected& pieces)
      : of_cell(mesh.cell_count()) {
    DisjointSets sets(mesh.cell_count());
    for (const auto [a, b] : topology.facet_cells) {
      sets.join(a, b == no_index ? a : b);
    }
    std::vector<Index> number(mesh.cell_count(), no_index);
    std::vector<Index> body_at(mesh.vertex_count(), no_index);
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      Index& body = number[sets.find(cell)];
      if (body == no_index) {
        body = count(bodies);
        bodies.emplace_back().piece = pieces.of_cell[cell];
      }
      of_cell[cell] = body;
      for (const Index vertex : mesh.cell(cell)) {
        if (const Index before = std::exchange(body_at[vertex], body); before != body) {
          bodies[body].box.extend(mesh.vertex(vertex));
          if (before != no_index) {
            joints.push_back({mesh.vertex(vertex), {before, body}});
          }
        }
      }
    }
  }
};

/// Bodies with what holds each of them, in all parts of a divided mesh.
template <int Dim> class Linkage {
public:
  Linkage(const Problem<Dim>& problem, const Bodies<Dim>& bodies)
      : bodies_(&bodies), held_(bodies.bodies.size()) {
    const Discretisation<Dim>& space = *problem.space;
    std::vector<Index> body_at(space.topology.entity_count());
    std::vector<unsigned> grounded(held_.size());
    for (Index cell = 0; cell < space.mesh.cell_count(); ++cell) {
      grounded[bodies.of_cell[cell]] |= problem.form.grounded(cell);
      for (const Index entity : space.cell_entities[cell]) {
        body_at[entity] = bodies.of_cell[cell];
      }
      body_at[space.topology.cell_entity(cell)] = bodies.of_cell[cell];
      for (const Index facet : space.topology.cell_facets[cell]) {
        body_at[space.topology.facet_entity(facet)] = bodies.of_cell[cell];
      }
    }
    for_each_held(problem, [&](Index entity, const Point<Dim>& point, int component) {
      const Index body = body_at[entity];
      held_[body].add(component, within(bodies.bodies[body].box, point));
    });
    for (Index body = 0; body < count(held_); ++body) {
      held_[body].ground(grounded[body]);
      space.sharing.sum(entries_of(held_[body].gram));
    }
  }

  /// The number of ways in which some bodies can move while all the others are held.
  [[nodiscard]] Index freedom(std::span<const Index> moving,
                              std::span<const Index> their_joints) const {
    constexpr int n = most_motions<Dim>;
    Matrix gram = Matrix::Zero(n * count(moving), n * count(moving));
    for (Index k = 0; k < n * n * count(moving); ++k) {
      const Index first = k / (n * n) * n;
      gram(first + k % n, first + k / n % n) = held_[moving[first / n]].gram(k % n, k / n % n);
    }
    for (Index k = 0; k < Dim * count(their_joints); ++k) {
      const auto& joint = bodies_->joints[their_joints[k / Dim]];
      std::vector<Entry> gap; // Between the two bodies, in one component.
      for (const Index body : joint.bodies) {
        const auto at = std::find(moving.begin(), moving.end(), body);
        const auto motions =
            motions_at<Dim>(k % Dim, 1, within(bodies_->bodies[body].box, joint.point));
        for (int i = 0; i < n && at != moving.end(); ++i) {
          gap.push_back({static_cast<Index>(n * (at - moving.begin()) + i),
                         body == joint.bodies[0] ? motions[i] : -motions[i]});
        }
      }
      for (const Entry& a : gap) {
        for (const Entry& b : gap) {
          gram(a.column, b.column) += a.value * b.value;
        }
      }
    }
    return nullity(std::move(gram));
  }

private:
  const Bodies<Dim>* bodies_;
  std::vector<Hold<Dim>> held_;
};

/// Throws `InputError` if a connected piece can move in more ways than the `free` ones of a rigid
/// body. In a piece of more than a hundred bodies, only those that can move alone are found.
template <int Dim>
void check_hinges(const Problem<Dim>& problem, const Bodies<Dim>& found,
                  std::span<const int> free) {
  constexpr Index most_bodies = 100;
  if (found.joints.empty()) {
    return;
  }
  const Linkage<Dim> linkage(problem, found);
  std::vector<std::vector<Index>> joints_of_body(found.bodies.size());
  std::vector<std::vector<Index>> joints_of_piece(free.size());
  std::vector<std::vector<Index>> bodies_of_piece(free.size());
  for (Index joint = 0; joint < count(found.joints); ++joint) {
    const auto [a, b] = found.joints[joint].bodies;
    joints_of_body[a].push_back(joint);
    joints_of_body[b].push_back(joint);
    joints_of_piece[found.bodies[a].piece].push_back(joint);
  }
  const auto check = [&](std::span<const Index> moving, std::span<const Index> joints, int ways) {
    if (!joints.empty() && linkage.freedom(moving, joints) > ways) {
      throw InputError(text("parts of the mesh that share only a vertex or an edge, as at ",
                            place(found.joints[joints[0]].point),
                            ", can turn about it like a hinge. Hold each part, or join them by a ",
                            Dim == 2 ? "side." : "face."));
    }
  };
  for (Index body = 0; body < count(found.bodies); ++body) {
    check({&body, 1}, joints_of_body[body], 0);
    bodies_of_piece[found.bodies[body].piece].push_back(body);
  }
  for (Index piece = 0; piece < count(free); ++piece) {
    if (count(bodies_of_piece[piece]) <= most_bodies) {
      check(bodies_of_piece[piece], joints_of_piece[piece], free[piece]);
    }
  }
}

} // namespace polyspline::detail
