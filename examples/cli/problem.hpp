/// \file
/// The settings in the library's terms, checked against the mesh before any long work.
#pragma once

#include "commands.hpp"
#include "extras.hpp"
#include "where.hpp"

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>
#include <polyspline/forms/franke.hpp>

namespace cli {

/// Of a constant scalar.
inline double value_of(const ps::Function& constant) {
  const ps::Point<2> origin = ps::Point<2>::Zero();
  double value = 0;
  constant.evaluate<2>({&origin, 1}, &value);
  return value;
}

/// Checks the number of components. A plain 0 is a zero of any.
inline ps::Function with_components(ps::Function function, int components,
                                    const std::string& origin) {
  const int given = function.components();
  if (given == components) {
    return function;
  }
  if (given == 1 && function.is_constant() && value_of(function) == 0) {
    return std::vector<double>(components);
  }
  throw ps::InputError(text(origin, " has ", given, given == 1 ? " component" : " components",
                            ", but this problem needs ", components, ". Give exactly ", components,
                            given > components ? ", with a point for decimals." : "."));
}

template <int Dim> std::string coordinates(const ps::Point<Dim>& point) {
  return text("(", point[0], ", ", point[1], Dim == 3 ? text(", ", point[Dim - 1]) : "", ")");
}

template <int Dim> class Problem {
public:
  ps::SpaceOptions space;
  ps::Diffusion diffusion;
  ps::Elasticity elasticity;
  ps::Coefficient mass = 1; ///< The density, or in time the capacity.
  std::vector<ps::Condition> conditions;
  std::vector<ps::Where> supports; ///< Those that the user gave.
  std::optional<ps::Function> exact;
  std::optional<ps::Function> exact_gradient;
  std::vector<ps::Point<Dim>> probes;

  /// Adds a group to the mesh for each material that a condition selects.
  Problem(const Settings& settings, ps::Mesh<Dim>& mesh)
      : space(space_options(settings)), settings_(settings) {
    const int components = settings.elasticity ? Dim : 1;
    for (const BoundaryCondition& condition : settings.conditions) {
      add_condition(condition, mesh, components);
    }
    if (settings.tie) {
      add_support(ps::tie(), "tie");
    }
    if (settings.extras) {
      const std::vector<ps::Condition>& more = settings.extras->at_points;
      conditions.insert(conditions.end(), more.begin(), more.end());
      supports.emplace_back("equations");
    }
    set_material(mesh);
    if (settings.command == modes || settings.clock || settings.gravity) {
      mass = coefficient(settings.clock ? "capacity" : "density", 1, mesh);
    }
    if (settings.gravity) {
      conditions.push_back(ps::gravity(mass, with_components(*settings.gravity, Dim, "--gravity")));
    }
    if (settings.properties.contains("source")) {
      conditions.push_back(ps::source(coefficient("source", 0, mesh, components)));
    } else if (settings.franke) {
      conditions.push_back(ps::source(franke_source()));
    }
    if (settings.franke) {
      exact = ps::franke<Dim>().solution;
      exact_gradient = ps::franke<Dim>().gradient;
    } else if (settings.exact) {
      exact = with_components(*settings.exact, components, "--exact");
    }
    if (exact && settings.conditions.empty()) {
      conditions.push_back(ps::dirichlet("all", *exact));
    }
    add_probes(mesh);
  }

  [[nodiscard]] const ps::Where& place_of(const BoundaryCondition& condition) const {
    return places_.at(condition.where);
  }

private:
  ps::Where where(const std::string& words, const ps::Mesh<Dim>& mesh, const std::string& origin) {
    if (const auto known = places_.find(words); known != places_.end()) {
      return known->second;
    }
    try {
      return places_.emplace(words, parse_where(words, mesh)).first->second;
    } catch (const ps::InputError& error) {
      throw ps::InputError(origin + ": " + error.what());
    }
  }

  ps::Where seam(const std::string& words, const ps::Mesh<Dim>& mesh, const std::string& origin) {
    ps::Where place = where(words, mesh, origin);
    if (std::count(space.seams.begin(), space.seams.end(), place) == 0) {
      space.seams.push_back(place);
    }
    return place;
  }

  void add_support(ps::Condition condition, const ps::Where& place) {
    conditions.push_back(std::move(condition));
    if (std::count(supports.begin(), supports.end(), place) == 0) {
      supports.push_back(place);
    }
  }

  void add_condition(const BoundaryCondition& given, const ps::Mesh<Dim>& mesh, int components) {
    using Kind = BoundaryCondition::Kind;
    const ps::Where place = seam(given.where, mesh, given.origin);
    const bool is_scalar = given.kind == Kind::pressure || (given.kind == Kind::moment && Dim == 2);
    const ps::Function value =
        with_components(given.value, is_scalar ? 1 : components, given.origin);
    switch (given.kind) {
    case Kind::dirichlet:
      return add_support(ps::dirichlet(place, value, given.fixed), place);
    case Kind::slide:
      return add_support(ps::slide(place), place);
    case Kind::periodic:
    case Kind::tie: {
      const ps::Where other = seam(given.other, mesh, given.origin);
      return add_support(given.kind == Kind::tie ? ps::tie(place, other, given.gap)
                                                 : ps::periodic(place, other),
                         place.name() + " ~ " + other.name());
    }
    case Kind::neumann:
      return conditions.push_back(ps::neumann(place, value));
    case Kind::pressure:
      return conditions.push_back(ps::pressure(place, value));
    case Kind::robin:
      return conditions.push_back(ps::robin(place, given.transfer, value));
    case Kind::force:
      return conditions.push_back(ps::force(place, value));
    case Kind::moment:
      return conditions.push_back(ps::moment(place, value));
    }
  }

  using Parts = std::vector<ps::Coefficient::Part>;
  static constexpr int any_components = 0;

  Parts parts_of(const std::string& name, ps::Mesh<Dim>& mesh, int components) {
    Parts parts;
    const auto found = settings_.properties.find(name);
    if (found == settings_.properties.end()) {
      return parts;
    }
    for (const Property& property : found->second) {
      const std::string cells = property.cells.empty() ? "all" : property.cells;
      const ps::Where place = where(cells, mesh, property.origin);
      if (is_condition(cells, mesh)) {
        ps::add_cell_group(mesh, cells, place);
      }
      parts.emplace_back(place.name(),
                         components == any_components
                             ? property.value
                             : with_components(property.value, components, property.origin));
    }
    return parts;
  }

  /// What only some materials give is missing in the others, unless 0 is a natural default.
  ps::Coefficient coefficient(const std::string& name, double standard, ps::Mesh<Dim>& mesh,
                              int components = 1) {
    Parts parts = parts_of(name, mesh, components);
    if (parts.empty() || name == "source" || name == "reaction" || name == "temperature" ||
        name == "axes") {
      parts.emplace(parts.begin(), "all", standard);
    }
    return ps::per_group(std::move(parts));
  }

  static ps::Function orthotropic_of(const ps::Function& constants) {
    if (!constants.is_constant()) {
      throw ps::InputError("--orthotropic takes numbers. For a stiffness that varies, give "
                           "--stiffness.");
    }
    std::array<double, 9> c{};
    const ps::Point<2> origin = ps::Point<2>::Zero();
    constants.evaluate<2>({&origin, 1}, c.data());
    return ps::orthotropic({c[0], c[1], c[2]}, {c[3], c[4], c[5]}, {c[6], c[7], c[8]});
  }

  /// A material's own stiffness, of either kind, wins over a default of the other.
  void set_stiffness(ps::Mesh<Dim>& mesh) {
    Parts general = parts_of("stiffness", mesh, any_components);
    for (const auto& [cells, constants] : parts_of("orthotropic", mesh, 9)) {
      general.emplace(cells == "all" ? general.begin() : general.end(), cells,
                      orthotropic_of(constants));
    }
    const bool has_default = !general.empty() && general[0].first == "all";
    const auto isotropic = [&](const char* name, double standard) {
      Parts parts = parts_of(name, mesh, 1);
      if (parts.empty() || has_default) {
        parts.emplace(parts.begin(), "all", standard);
      }
      for (const auto& part : std::span(general).subspan(has_default ? 1 : 0)) {
        parts.emplace_back(part.first, standard); // It is not used there.
      }
      return ps::per_group(std::move(parts));
    };
    elasticity.young = isotropic("young", 1);
    elasticity.poisson_ratio = isotropic("poisson-ratio", 0);
    if (has_default) {
      for (const auto& part : parts_of("young", mesh, 1)) {
        general.emplace(general.begin() + 1, part.first, 0);
      }
    } else {
      general.emplace(general.begin(), "all", 0);
    }
    elasticity.stiffness = ps::per_group(std::move(general));
  }

  void set_material(ps::Mesh<Dim>& mesh) {
    const ps::Plane plane = settings_.plane == "stress"   ? ps::Plane::stress
                            : settings_.plane == "strain" ? ps::Plane::strain
                                                          : ps::Plane::axisymmetric;
    const ps::Coefficient thickness = coefficient("thickness", 1, mesh);
    const ps::Coefficient axes = coefficient("axes", 0, mesh, any_components);
    if (!settings_.elasticity) {
      diffusion = {coefficient("conductivity", 1, mesh, any_components),
                   coefficient("reaction", 0, mesh), plane, thickness, axes};
      return;
    }
    elasticity = {.plane = plane,
                  .axes = axes,
                  .expansion = coefficient("expansion", 0, mesh, any_components),
                  .temperature = coefficient("temperature", 0, mesh),
                  .thickness = thickness};
    if (settings_.extras && settings_.extras->solution) {
      elasticity.temperature = *settings_.extras->solution;
    }
    set_stiffness(mesh);
  }

  /// -k Laplacian(u) + c u.
  [[nodiscard]] ps::Function franke_source() const {
    const auto constant = [&](const char* name, double value) {
      if (const auto found = settings_.properties.find(name); found != settings_.properties.end()) {
        const Property& property = found->second.back();
        if (!property.cells.empty() || !property.value.is_constant() ||
            property.value.components() > 1) {
          throw ps::InputError(property.origin +
                               ": the source of franke is known for constant "
                               "scalar coefficients only. Give --source as well.");
        }
        value = value_of(property.value);
      }
      return value;
    };
    const double k = constant("conductivity", 1);
    const double c = constant("reaction", 0);
    const ps::Manufactured franke = ps::franke<Dim>();
    if (k == 1 && c == 0) {
      return franke.source;
    }
    return [=](const ps::Point<Dim>& x) {
      double source = 0;
      double solution = 0;
      franke.source.evaluate<Dim>({&x, 1}, &source);
      franke.solution.evaluate<Dim>({&x, 1}, &solution);
      return k * source + c * solution;
    };
  }

  void add_probes(const ps::Mesh<Dim>& mesh) {
    const ps::Box<Dim> box = ps::bounding_box(mesh);
    for (const std::vector<double>& probe : settings_.probes) {
      if (probe.size() != Dim) {
        throw ps::InputError(text("a probe has ", probe.size(), " coordinates, but the mesh is ",
                                  Dim, "D. Give ", Dim == 2 ? "X,Y." : "X,Y,Z."));
      }
      const ps::Point<Dim>& point = probes.emplace_back(probe.data());
      // Curved cells bulge out of the box of their vertices, so only a far miss is certain here.
      const double miss = (box.min - point).cwiseMax(point - box.max).maxCoeff();
      if (miss > (box.max - box.min).norm() / 2) {
        throw ps::InputError(text("the probe ", coordinates(point),
                                  " is far outside the mesh, "
                                  "which runs from ",
                                  coordinates(box.min), " to ", coordinates(box.max),
                                  ". Give a point inside it."));
      }
    }
  }

  const Settings& settings_;
  std::map<std::string, ps::Where> places_; ///< Equal words give equal predicates, and one seam.
};

} // namespace cli
