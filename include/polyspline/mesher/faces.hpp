/// \file
/// The faces of a part, by which supports and loads are placed where a file names no groups.
#pragma once

#include <polyspline/mesher/surface/closing.hpp>
#include <polyspline/mesher/surface/smooth.hpp>

#include <map>
#include <memory>
#include <string>
#include <vector>

namespace polyspline {

/// A face of a part, or in 2D a side of it.
template <int Dim> struct Face {
  int number = 0;     ///< From 1.
  double measure = 0; ///< The area or length of its facets.
  Point<Dim> point;   ///< A point on it, away from its border.
};

/// Divides the boundary of a body into faces: those of its CAD model, or else flat and smooth
/// patches of facets. Patches end at edges sharper than about 30 degrees, at the borders of groups,
/// and where a flat face runs into a curved one. Copies are cheap.
///
///     const ps::Faces faces(ps::read_surface<3>("part.stl"));
///     auto surface = faces.surface();
///     surface.groups.push_back(faces.group(faces.pick({44, 10, 1}), "bore"));
///     const auto mesh = ps::fill(surface);
template <int Dim> class Faces {
public:
  /// Of a surface, which is first mended as `fill` would with this value of the option `close`.
  explicit Faces(Surface<Dim> surface, bool close = false) {
    surface = detail::closed(std::move(surface), close);
    auto normals =
        detail::facet_normals(surface, detail::Ridges<Dim>(surface), detail::rounding_of(surface));
    data_ = std::make_shared<const Data>(std::move(surface), std::move(normals));
  }

  /// Of the boundary of a mesh.
  explicit Faces(const Mesh<Dim>& mesh) {
    const auto topology = detail::make_topology(mesh);
    Surface<Dim> surface;
    surface.vertices.assign(mesh.arrays().vertices.begin(), mesh.arrays().vertices.end());
    std::vector<Point<Dim>> normals;
    std::vector<Index> first{0};
    for (Index facet = 0; facet < topology.facet_count(); ++facet) {
      if (topology.is_boundary(facet)) {
        const auto pieces = simplices_of(topology.facet_vertices[facet]);
        surface.facets.insert(surface.facets.end(), pieces.begin(), pieces.end());
        // Both halves of a warped quadrilateral have its normal, so that its diagonal is no kink.
        normals.resize(surface.facets.size(), normal_of(surface.vertices, pieces));
      }
      first.push_back(detail::count(surface.facets));
    }
    for (const Group& group : mesh.groups()) {
      std::vector<Index>& members = surface.groups.emplace_back().facets;
      for (Index i = 0; i < group.size() && group.dimension == Dim - 1; ++i) {
        if (const Index node = topology.find(group.member(i)); node != detail::no_index) {
          const Index facet = node - topology.first[Dim - 1];
          for (Index piece = first[facet]; piece < first[facet + 1]; ++piece) {
            members.push_back(piece);
          }
        }
      }
    }
    data_ = std::make_shared<const Data>(std::move(surface), std::move(normals));
  }

  /// All faces, in the order of their numbers. Those of a CAD model keep their order.
  [[nodiscard]] const std::vector<Face<Dim>>& list() const { return data_->faces; }

  /// The mended surface, or the boundary of the mesh.
  [[nodiscard]] const Surface<Dim>& surface() const { return data_->surface; }

  /// The number of the face that is nearest to a point. If `outward` is not zero, what faces
  /// against it does not count, such as the far side of a thin wall.
  [[nodiscard]] int nearest(const Point<Dim>& point,
                            const Point<Dim>& outward = Point<Dim>::Zero()) const {
    const int number = search(point, outward, 0).second;
    return number > 0 ? number : search(point, Point<Dim>::Zero(), 0).second;
  }

  /// The same for a person's choice: throws `InputError` if two faces are equally near.
  [[nodiscard]] int pick(const Point<Dim>& point) const {
    const auto [distance, number] = search(point, Point<Dim>::Zero(), 0);
    if (number == 0) {
      throw InputError("no face is near " + detail::place(point) + ". Give a point on the part.");
    }
    const auto [next, other] = search(point, Point<Dim>::Zero(), number);
    if (other > 0 && next - distance < detail::rounding_of(surface())) {
      throw InputError(detail::text("the faces ", std::min(number, other), " and ",
                                    std::max(number, other),
                                    " are equally near the point. Give "
                                    "one inside a face, or the face's number."));
    }
    return number;
  }

  /// A face as a group for `surface()`. The cells that fill that then follow its border.
  [[nodiscard]] SurfaceGroup group(int number, std::string name) const {
    check(number);
    SurfaceGroup result{std::move(name), {}, {}};
    for (Index facet = 0; facet < detail::count(data_->numbers); ++facet) {
      if (data_->numbers[facet] == number) {
        result.facets.push_back(facet);
      }
    }
    return result;
  }

  /// Gives a mesh of the part a group of the boundary facets that are nearest to a face.
  void add_group(Mesh<Dim>& mesh, int number, std::string name) const {
    check(number);
    const auto topology = detail::make_topology(mesh);
    Group group{std::move(name), {}, Dim - 1, {}};
    for (Index facet = 0; facet < topology.facet_count(); ++facet) {
      if (topology.is_boundary(facet)) {
        const auto loop = topology.facet_vertices[facet];
        const Point<Dim> outward = normal_of(mesh.arrays().vertices, simplices_of(loop));
        if (nearest(detail::centre(mesh, loop), outward) == number) {
          group.members.push_back(loop);
        }
      }
    }
    mesh.arrays().groups.push_back(std::move(group));
  }

private:
  struct Data {
    Surface<Dim> surface;
    std::vector<Point<Dim>> normals;
    detail::FacetTree<Dim> tree;
    double extent = 0;
    std::vector<int> numbers; ///< For each facet.
    std::vector<Face<Dim>> faces;

    Data(Surface<Dim> boundary, std::vector<Point<Dim>> its_normals)
        : surface(std::move(boundary)), normals(std::move(its_normals)), tree(surface) {
      using namespace detail;
      const Box<Dim> box = box_of(surface);
      extent = (box.max - box.min).norm();
      const Ridges<Dim> ridges(surface);
      const std::vector<Index> patches = PatchFinder<Dim>(surface, ridges, normals).of_facet;
      const auto key = [&](Index facet) {
        const bool is_patch = surface.faces.empty() || surface.faces[facet] == no_index;
        return std::pair(is_patch, is_patch ? patches[facet] : surface.faces[facet]);
      };
      std::map<std::pair<bool, Index>, int> number_of;
      for (Index facet = 0; facet < count(patches); ++facet) {
        number_of[key(facet)] = 0;
      }
      for (auto& entry : number_of) {
        entry.second = count(faces) + 1;
        faces.push_back({entry.second, 0, Point<Dim>::Zero()});
      }
      for (Index facet = 0; facet < count(patches); ++facet) {
        numbers.push_back(number_of[key(facet)]);
      }
      measure_faces();
    }

    /// A face's point is the centre of the wide facet that is nearest to its centroid.
    void measure_faces() {
      using namespace detail;
      std::vector<Point<Dim>> moments(faces.size(), Point<Dim>::Zero());
      std::vector<double> widest(faces.size());
      for (Index facet = 0; facet < count(numbers); ++facet) {
        const Index face = numbers[facet] - 1;
        const Corners<Dim> corners = corners_of(surface, facet);
        faces[face].measure += corners.area().norm();
        faces[face].point = corners.centre();
        moments[face] += corners.area().norm() * corners.centre();
        widest[face] = std::max(widest[face], corners.width());
      }
      std::vector<double> least(faces.size(), std::numeric_limits<double>::max());
      for (Index facet = 0; facet < count(numbers); ++facet) {
        const Index face = numbers[facet] - 1;
        const Corners<Dim> corners = corners_of(surface, facet);
        const double distance = (corners.centre() - moments[face] / faces[face].measure).norm();
        if (corners.width() >= widest[face] / 2 && distance < least[face]) {
          least[face] = distance;
          faces[face].point = corners.centre();
        }
      }
    }
  };

  static std::vector<detail::Simplex<Dim>> simplices_of(std::span<const Index> loop) {
    std::vector<detail::Simplex<Dim>> simplices(loop.size() + 1 - Dim);
    for (std::size_t k = 0; k < simplices.size(); ++k) {
      simplices[k][0] = loop[0];
      std::copy_n(&loop[k + 1], Dim - 1, &simplices[k][1]);
    }
    return simplices;
  }

  template <class Points>
  static Point<Dim> normal_of(const Points& points,
                              const std::vector<detail::Simplex<Dim>>& simplices) {
    Point<Dim> sum = Point<Dim>::Zero();
    for (const detail::Simplex<Dim>& simplex : simplices) {
      detail::Corners<Dim> corners;
      for (int i = 0; i < Dim; ++i) {
        corners[i] = points[simplex[i]];
      }
      sum += corners.area();
    }
    return sum.normalized();
  }

  void check(int number) const {
    if (number < 1 || number > detail::count(list())) {
      throw InputError(detail::text("there is no face ", number, ". The part has the faces 1 to ",
                                    list().size(), ", which `polyspline info` lists."));
    }
  }

  /// The distance and the number of the nearest face but `excluded`, or the number 0 if there is
  /// none within a few times the size of the part.
  [[nodiscard]] std::pair<double, int> search(const Point<Dim>& point, const Point<Dim>& outward,
                                              int excluded) const {
    constexpr int doublings = 14;
    std::pair best{std::ldexp(data_->extent, 2), 0};
    const auto offer = [&](Index facet) {
      if (data_->numbers[facet] != excluded && data_->normals[facet].dot(outward) >= 0) {
        best =
            std::min(best, {detail::distance_to_facet(detail::corners_of(surface(), facet), point),
                            data_->numbers[facet]});
      }
    };
    for (int step = -doublings; step <= 2; step += 2) {
      const double radius = std::min(std::ldexp(data_->extent, step), best.first);
      data_->tree.for_each_near(point, point, radius, offer);
      if (best.first <= radius) {
        break;
      }
    }
    return best;
  }

  std::shared_ptr<const Data> data_;
};

} // namespace polyspline
