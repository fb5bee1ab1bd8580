/// \file
/// The cards that describe a deck's model: elements, materials, axes and constraints.
#pragma once

#include "cards.hpp"

namespace cli {

class ModelCards {
public:
  explicit ModelCards(Cards& cards) : in_(cards), model_(cards.model) {}

  void element() {
    const std::string type = in_.choice("type");
    if (dimension_of(type) == 0 && !type.starts_with("t3d") && !type.starts_with("t2d")) {
      in_.refuse("the element type " + in_.lines.value("type"));
    }
  }

  /// Lists the elements that make the body, and their faces.
  void find_elements() {
    const ps::DeckMesh& mesh = in_.mesh;
    model_.points.assign(mesh.points().begin(), mesh.points().end());
    model_.around.resize(mesh.points().size());
    for (Index cell = 0; cell < mesh.element_count(); ++cell) {
      model_.dimension = std::max(model_.dimension, dimension_of(mesh.type(cell)));
    }
    for (Index cell = 0; cell < mesh.element_count(); ++cell) {
      const auto nodes = mesh.nodes(cell);
      const Element element{dimension_of(mesh.type(cell)), {nodes.begin(), nodes.end()}, cell};
      if (element.dimension == 0 || element.dimension != model_.dimension) {
        continue;
      }
      for (const Index node : distinct(nodes)) {
        model_.around[node].push_back(cell);
      }
      for (Element& face : element.sides()) {
        const auto [known, is_new] = model_.face_of.try_emplace(face.key(), count(model_.faces));
        if (is_new) {
          model_.faces.push_back(std::move(face));
          model_.is_inner.push_back(0);
        } else {
          model_.is_inner[known->second] = 1;
        }
      }
      model_.elements.emplace(cell, element);
    }
  }

  void enter_part() { in_.part = in_.lines.value("name"); }
  void leave_part() { in_.part.clear(); }
  void instance() {
    enter_part();
    while (in_.lines.next_data()) {
      if (in_.lines.real(6) != 0 && has_axes_in_part_) {
        in_.refuse("turning an *INSTANCE, where a part has an *ORIENTATION or a *TRANSFORM,");
      }
    }
  }

  void material() { material_ = &model_.materials[in_.choice("name")]; }

  void elastic() {
    const int type =
        in_.choose("type", {"isotropic", "engineeringconstants", "orthotropic", "anisotropic"});
    const std::vector<double> c = constants(type == 0 ? 2 : type == 3 ? 21 : 9);
    if (type == 0) {
      (*material_)["young"] = {c[0]};
      (*material_)["poisson-ratio"] = {c[1]};
    } else if (type == 1) {
      (*material_)["orthotropic"] = c;
    } else {
      // A deck gives the upper triangle by columns, with the shears in the order 12, 13, 23.
      constexpr std::array ours{0, 1, 2, 5, 4, 3};
      std::vector<double>& entries = (*material_)["stiffness"] = std::vector<double>(36);
      for (int j = 0, next = 0; j < 6; ++j) {
        for (int i = type == 2 && j > 2 ? j : 0; i <= j; ++i) {
          entries[6 * ours[i] + ours[j]] = entries[6 * ours[j] + ours[i]] = c[next++];
        }
      }
    }
  }

  void density() { set("density", constants(1)); }
  void specific_heat() { set("specific-heat", constants(1)); }
  void expansion() { set("expansion", tensor()); }
  void conductivity() { set("conductivity", tensor()); }

  void section() {
    DeckModel::Section section{in_.lines.place(), in_.lines.value("material"),
                               in_.lines.value("orientation")};
    for (const Index cell : in_.elements_of_body(in_.lines.value("elset"))) {
      model_.section_of[cell] = count(model_.sections);
      note_plane(in_.mesh.type(cell));
    }
    if (in_.lines.next_data() && !in_.field(0).empty()) {
      section.thickness = in_.lines.real(0);
    }
    model_.sections.push_back(section);
  }

  void orientation() {
    static_cast<void>(in_.choose("definition", {"coordinates"}));
    DeckAxes& own = model_.orientations[in_.choice("name")] =
        axes(in_.choose("system", {"rectangular", "cylindrical"}) == 1);
    if (in_.lines.next_data()) {
      own.pivot = std::clamp<Index>(in_.field(0).empty() ? 1 : in_.lines.integer(0), 1, 3) - 1;
      own.angle = in_.lines.real(1);
    }
  }

  void transform() {
    for (const Index node : in_.nodes(in_.lines.value("nset"))) {
      model_.transform_of[node] = count(model_.transforms);
    }
    model_.transforms.push_back(axes(in_.choose("type", {"r", "c"}) == 1));
  }

  void amplitude() {
    static_cast<void>(in_.choose("definition", {"tabular"}));
    Amplitude amplitude{in_.choose("time", {"steptime", "totaltime"}) == 1, {}};
    in_.require_data();
    do {
      for (std::size_t k = 0; k < in_.lines.fields().size(); k += 2) {
        if (!amplitude.points.empty() && in_.lines.real(k) < amplitude.points.back()[0]) {
          in_.lines.fail("the times of this amplitude go back");
        }
        amplitude.points.push_back({in_.lines.real(k), in_.lines.real(k + 1)});
      }
    } while (in_.lines.next_data());
    if (amplitude.points.empty()) {
      in_.lines.fail("this amplitude has no values");
    }
    in_.amplitudes[in_.choice("name")] = count(model_.amplitudes);
    model_.amplitudes.push_back(amplitude);
  }

  void initial_conditions() {
    static_cast<void>(in_.choose("type", {"temperature"}));
    while (in_.lines.next_data()) {
      for (const Index node : in_.nodes(in_.field(0))) {
        model_.initial_temperatures[node] = in_.lines.real(1);
      }
    }
  }

  /// One term may name a set, which gives an equation for each of its nodes.
  void equation() {
    while (in_.lines.next_data()) {
      const Index size = in_.lines.integer(0);
      std::vector<std::vector<DeckModel::Term>> equations(1);
      for (std::size_t k = in_.lines.fields().size(); count(equations[0]) < size; k += 3) {
        if (k >= in_.lines.fields().size()) {
          in_.require_data();
          k = 0;
        }
        const std::vector<Index> nodes = in_.nodes_of_body(in_.field(k));
        const std::optional<int> label = in_.label_of(in_.lines.integer(k + 1));
        if (!label || nodes.empty() || (nodes.size() > 1 && equations.size() > 1)) {
          in_.refuse(label ? "*EQUATION between sets, or on an empty one,"
                           : "*EQUATION on a degree of freedom that the elements lack");
        }
        equations.resize(std::max(equations.size(), nodes.size()), std::vector(equations[0]));
        for (std::size_t i = 0; i < equations.size(); ++i) {
          equations[i].push_back({nodes[i % nodes.size()], *label, in_.lines.real(k + 2)});
        }
        if ((*label == DeckLoad::heat) != (equations[0][0].label == DeckLoad::heat)) {
          in_.refuse("*EQUATION between a temperature and a displacement");
        }
      }
      if (size > 0) {
        model_.equations.insert(model_.equations.end(), equations.begin(), equations.end());
      }
    }
  }

  void tie() {
    const std::optional<double> tolerance =
        ps::DeckReader::number(in_.lines.value("positiontolerance"));
    while (in_.lines.next_data()) {
      DeckModel::Tie& tie = model_.ties.emplace_back();
      tie.tolerance = tolerance;
      for (int side = 0; side < 2; ++side) {
        tie.sides[side] = in_.surface(in_.field(side));
        tie.names[side] = in_.field(side);
      }
    }
  }

private:
  /// Of a solid or a plane element, and 0 for any other. The letters after the number of nodes
  /// choose only a way of integrating.
  static int dimension_of(const std::string& type) {
    for (const std::string_view family : {"c3d", "dc3d", "cps", "cpe", "cax", "dc2d", "dcax"}) {
      for (const std::string_view nodes : {"3", "4", "6", "8", "10", "15", "20"}) {
        if (type.starts_with(family) && type.compare(family.size(), nodes.size(), nodes) == 0) {
          const bool is_plain =
              type.find_first_not_of("rihmst", family.size() + nodes.size()) == std::string::npos;
          return !is_plain ? 0 : family.ends_with("3d") ? 3 : 2;
        }
      }
    }
    return 0;
  }

  void note_plane(const std::string& type) {
    const std::string plane = type.starts_with("cps")                 ? "stress"
                              : type.find("cax") != std::string::npos ? "axisymmetric"
                                                                      : "strain";
    if (!model_.plane.empty() && model_.plane != plane) {
      in_.refuse("mixing elements of plane stress, plane strain and axisymmetry");
    }
    model_.plane = plane;
  }

  /// The numbers of a property, eight to a line and followed by their temperature.
  std::vector<double> constants(int size) {
    if (material_ == nullptr) {
      in_.lines.fail(in_.lines.typed_keyword() + " has no *MATERIAL before it");
    }
    std::vector<double> first;
    in_.require_data();
    do {
      std::vector<double> row;
      for (int k = 0; k < size; ++k) {
        if (k > 0 && k % 8 == 0) {
          in_.require_data();
        }
        row.push_back(in_.lines.real(k % 8));
      }
      if (!first.empty() && row != first) {
        in_.refuse(in_.lines.typed_keyword() + " that depends on the temperature");
      }
      first = row;
    } while (in_.lines.next_data());
    return first;
  }

  void set(const char* name, const std::vector<double>& numbers) { (*material_)[name] = numbers; }

  /// A general one is given as 11, 22, 33, 12, 13, 23.
  std::vector<double> tensor() {
    const int type = in_.choose("type", {"isotropic", "orthotropic", "anisotropic"});
    const std::vector<double> c = constants(type == 0 ? 1 : 3 * type);
    return type < 2 ? c : std::vector{c[0], c[3], c[4], c[3], c[1], c[5], c[4], c[5], c[2]};
  }

  DeckAxes axes(bool is_cylindrical) {
    has_axes_in_part_ = has_axes_in_part_ || !in_.part.empty();
    if (is_cylindrical && !in_.part.empty()) {
      in_.refuse("a cylindrical system inside a *PART");
    }
    in_.require_data();
    const Vector origin = is_cylindrical ? Vector::Zero() : in_.point(6);
    DeckAxes result{is_cylindrical, in_.point(0) - origin, in_.point(3) - origin};
    if (!(result.at(result.a)[2].norm() > 0.5)) {
      in_.lines.fail("these points define no axes");
    }
    return result;
  }

  Cards& in_;
  DeckModel& model_;
  DeckModel::Material* material_ = nullptr;
  bool has_axes_in_part_ = false;
};

} // namespace cli
