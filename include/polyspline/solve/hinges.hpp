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
    negligible = rank == 0 ? 1e-12 * gram(k, k) : negligible;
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
template <int Dim> struct Linkage {
  struct Body {
    Index piece = 0;
    Box<Dim> box;
    unsigned grounded = 0;
    Hold<Dim> held;
  };
  struct Joint {
    Index vertex;
    std::array<Index, 2> bodies;
  };
  std::vector<Body> bodies;
  std::vector<Joint> joints;

  Linkage(const Problem<Dim>& problem, const Connected& pieces) {
    const Discretisation<Dim>& space = *problem.space;
    const Mesh<Dim>& mesh = space.mesh;
    DisjointSets sets(mesh.cell_count());
    for (const auto [a, b] : space.topology.facet_cells) {
      sets.join(a, b == no_index ? a : b);
    }
    std::vector<Index> number(mesh.cell_count(), no_index);
    std::vector<Index> body_at(space.topology.node_count(), no_index);
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      Index& body = number[sets.find(cell)];
      if (body == no_index) {
        body = count(bodies);
        bodies.emplace_back().piece = pieces.of_cell[cell];
      }
      bodies[body].grounded |= problem.form.grounded(cell);
      for (const Index node : space.cell_nodes[cell]) {
        const Index before = std::exchange(body_at[node], body);
        if (node < mesh.vertex_count() && before != body) {
          bodies[body].box.extend(mesh.vertex(node));
          if (before != no_index) {
            joints.push_back({node, {before, body}});
          }
        }
      }
    }
    for_each_held(problem, [&](Index node, int component) {
      Body& body = bodies[body_at[node]];
      body.held.add(component, within(body.box, space.points[node]));
    });
    for (Body& body : bodies) {
      body.held.ground(body.grounded);
    }
  }

  /// The number of ways in which some bodies can move while all the others are held.
  [[nodiscard]] Index freedom(const Mesh<Dim>& mesh, std::span<const Index> moving,
                              std::span<const Index> their_joints) const {
    constexpr int n = most_motions<Dim>;
    Matrix gram = Matrix::Zero(n * count(moving), n * count(moving));
    for (Index k = 0; k < n * n * count(moving); ++k) {
      const Index first = k / (n * n) * n;
      gram(first + k % n, first + k / n % n) =
          bodies[moving[first / n]].held.gram(k % n, k / n % n);
    }
    for (Index k = 0; k < Dim * count(their_joints); ++k) {
      const Joint& joint = joints[their_joints[k / Dim]];
      std::vector<Entry> gap; // Between the two bodies, in one component.
      for (const Index body : joint.bodies) {
        const auto at = std::find(moving.begin(), moving.end(), body);
        const auto motions =
            motions_at<Dim>(k % Dim, 1, within(bodies[body].box, mesh.vertex(joint.vertex)));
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
};

/// Throws `InputError` if a connected piece can move in more ways than the `free` ones of a rigid
/// body. In a piece of more than a hundred bodies, only those that can move alone are found.
template <int Dim>
void check_hinges(const Problem<Dim>& problem, const Connected& pieces, std::span<const int> free) {
  const Mesh<Dim>& mesh = problem.space->mesh;
  const Linkage<Dim> linkage(problem, pieces);
  if (linkage.joints.empty()) {
    return;
  }
  std::vector<std::vector<Index>> joints_of_body(linkage.bodies.size());
  std::vector<std::vector<Index>> joints_of_piece(pieces.size);
  std::vector<std::vector<Index>> bodies_of_piece(pieces.size);
  for (Index joint = 0; joint < count(linkage.joints); ++joint) {
    const auto [a, b] = linkage.joints[joint].bodies;
    joints_of_body[a].push_back(joint);
    joints_of_body[b].push_back(joint);
    joints_of_piece[linkage.bodies[a].piece].push_back(joint);
  }
  const auto check = [&](std::span<const Index> moving, std::span<const Index> joints, int ways) {
    if (!joints.empty() && linkage.freedom(mesh, moving, joints) > ways) {
      throw InputError(text("parts of the mesh that share only a vertex or an edge, as at ",
                            place(mesh.vertex(linkage.joints[joints[0]].vertex)),
                            ", can turn about it like a hinge. Hold each part, or join them by a ",
                            Dim == 2 ? "side." : "face."));
    }
  };
  for (Index body = 0; body < count(linkage.bodies); ++body) {
    check({&body, 1}, joints_of_body[body], 0);
    bodies_of_piece[linkage.bodies[body].piece].push_back(body);
  }
  for (Index piece = 0; piece < pieces.size; ++piece) {
    if (count(bodies_of_piece[piece]) <= 100) {
      check(bodies_of_piece[piece], joints_of_piece[piece], free[piece]);
    }
  }
}

} // namespace polyspline::detail
