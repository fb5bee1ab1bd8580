#include "faces.hpp"

#include "expression.hpp"
#include "process.hpp"

#include <polyspline/mesher/faces.hpp>

namespace cli {
namespace {

constexpr std::string_view prefix = "face:";

struct NamedFace {
  std::string where;
  std::string origin;
};

/// The faces that conditions name: one for each way of writing it. A group of that name wins.
template <class Groups>
std::vector<NamedFace> on_faces(const Settings& settings, const Groups& groups) {
  std::vector<NamedFace> found;
  for (const BoundaryCondition& condition : settings.conditions) {
    for (const std::string& words : {condition.where, condition.other}) {
      if (lower_case(words).starts_with(prefix) &&
          std::none_of(groups.begin(), groups.end(), [&](auto& g) { return g.name == words; }) &&
          std::none_of(found.begin(), found.end(), [&](auto& f) { return f.where == words; })) {
        found.push_back({words, condition.origin});
      }
    }
  }
  return found;
}

bool shows_faces(const Settings& settings) {
  return settings.command == info || extension_of(settings.output) == ".html";
}

template <int Dim>
int number_of(const std::string& words, const ps::Faces<Dim>& faces, bool is_normalized) {
  const std::vector<double> numbers = parse_numbers(words.substr(prefix.size()));
  if (numbers.size() == 1 && std::abs(numbers[0]) < 1e9 && numbers[0] == std::round(numbers[0])) {
    return static_cast<int>(numbers[0]);
  }
  if (numbers.size() != Dim) {
    throw ps::InputError(text("\"", words, "\" names no face. Give face:N, or face:",
                              Dim == 2 ? "X,Y" : "X,Y,Z", " for the one nearest to a point."));
  }
  ps::Point<Dim> point(numbers.data());
  if (is_normalized) {
    ps::Box<Dim> box;
    for (const auto& facet : faces.surface().facets) {
      for (const Index vertex : facet) {
        box.extend(faces.surface().vertices[vertex]);
      }
    }
    point = box.min + (box.max - box.min).maxCoeff() * point;
  }
  return faces.pick(point);
}

/// Calls `add(number, name)` for each face that is named.
template <int Dim, class Add>
PartFaces name_faces(const ps::Faces<Dim>& faces, const std::vector<NamedFace>& named,
                     const Settings& settings, const Add& add) {
  for (const NamedFace& face : named) {
    try {
      add(number_of(face.where, faces, settings.normalize), face.where);
    } catch (const ps::InputError& error) {
      throw ps::InputError(face.origin + ": " + error.what());
    }
  }
  PartFaces result;
  for (const ps::Face<Dim>& face : faces.list()) {
    FaceReport& report = result.list.emplace_back();
    report = {face.number, face.measure, ps::Point<3>::Zero()};
    std::copy_n(face.point.data(), Dim, report.point.data());
  }
  result.nearest = [faces](const ps::Point<3>& point, const ps::Point<3>& outward) {
    return faces.nearest(ps::Point<Dim>(point.data()), ps::Point<Dim>(outward.data()));
  };
  return result;
}

} // namespace

void PartFaces::normalize(const ps::Point<3>& origin, double length, int dimension) {
  for (FaceReport& face : list) {
    face.measure /= std::pow(length, dimension - 1);
    face.point = (face.point - origin) / length;
  }
  nearest = [in_file = nearest, origin, length](const auto& point, const auto& outward) {
    return in_file(origin + length * point, outward);
  };
}

template <int Dim> PartFaces find_faces(ps::Surface<Dim>& surface, const Settings& settings) {
  const auto named = on_faces(settings, surface.groups);
  if (named.empty() && !shows_faces(settings)) {
    return {};
  }
  show_stage("finding the faces");
  const ps::Faces<Dim> faces(std::move(surface), settings.close);
  surface = faces.surface();
  return name_faces(faces, named, settings, [&](int number, const std::string& name) {
    surface.groups.push_back(faces.group(number, name));
  });
}

template <int Dim> PartFaces find_faces(ps::Mesh<Dim>& mesh, const Settings& settings) {
  const auto named = on_faces(settings, mesh.groups());
  if (named.empty() && !shows_faces(settings)) {
    return {};
  }
  show_stage("finding the faces");
  const ps::Faces<Dim> faces(mesh);
  return name_faces(faces, named, settings, [&](int number, const std::string& name) {
    faces.add_group(mesh, number, name);
  });
}

template PartFaces find_faces(ps::Surface<2>&, const Settings&);
template PartFaces find_faces(ps::Surface<3>&, const Settings&);
template PartFaces find_faces(ps::Mesh<2>&, const Settings&);
template PartFaces find_faces(ps::Mesh<3>&, const Settings&);

} // namespace cli
