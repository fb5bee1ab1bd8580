/// \file
/// Reads Exodus II, which Cubit writes. This needs netCDF: link to the CMake target
/// `polyspline::exodus`. No other header includes this one.
#pragma once

#include <polyspline/io/exodus/elements.hpp>
#include <polyspline/io/exodus/netcdf_file.hpp>
#include <polyspline/mesh/from_raw.hpp>

#include <filesystem>
#include <variant>

namespace polyspline {
namespace detail {

class ExodusParser {
public:
  ExodusParser(Buffer<char> bytes, const std::string& name) : file_(std::move(bytes), name) {
    raw_.source = name;
  }

  RawMesh parse() && {
    read_points();
    for (RawGroup& block : numbered("num_el_blk", "eb")) {
      read_block(std::move(block));
    }
    if (is_shell_.size() != static_cast<std::size_t>(file_.length("num_elem"))) {
      file_.fail(
          text("the blocks have ", is_shell_.size(), " elements, not ", file_.length("num_elem")));
    }
    warn_of_thin_blocks();
    read_side_sets();
    read_node_sets();
    return std::move(raw_);
  }

private:
  /// An element and its side, counted from 1.
  struct Side {
    Index element, number;
  };

  void read_points() {
    const Index size = file_.length("num_nodes");
    axes_ = file_.length("num_dim");
    if (axes_ < 1 || axes_ > 3 || size == 0) {
      file_.fail(
          "this netCDF file has no nodes in two or three dimensions, as an Exodus II mesh has");
    }
    raw_.points.assign(size, Point<3>::Zero());
    const bool together = file_.has("coord"); // The older layout.
    Buffer<double> values;
    for (int axis = 0; axis < axes_; ++axis) {
      if (!together) {
        values = file_.numbers<double>(text("coord", "xyz"[axis]), size);
      } else if (axis == 0) {
        values = file_.numbers<double>("coord", std::int64_t{axes_} * size);
      }
      for (Index node = 0; node < size; ++node) {
        const double x = values[(together ? axis * size : 0) + node];
        // netCDF fills what was never written with a number near 1e37.
        if (!(std::abs(x) < NC_FILL_DOUBLE / 2)) {
          file_.fail(text("a coordinate of node ", node + 1, " is ", x));
        }
        raw_.points[node][axis] = x;
      }
    }
  }

  /// The blocks or the sets of one kind, with their names and numbers but no members yet.
  [[nodiscard]] std::vector<RawGroup> numbered(const char* dimension, const char* kind) const {
    const Index size = file_.length(dimension);
    std::vector<RawGroup> groups;
    if (size > 0) {
      const Buffer<Index> numbers = file_.numbers<Index>(text(kind, "_prop1"), size);
      for (const std::string& name : file_.names(text(kind, "_names"), size)) {
        const Index number = numbers[groups.size()];
        groups.push_back({name.empty() ? std::to_string(number) : name, number, {}});
      }
    }
    return groups;
  }

  /// Counts from 0 what the file counts from 1.
  [[nodiscard]] Index checked(Index number, Index size, const char* what,
                              const RawGroup& user) const {
    if (number < 1 || number > size) {
      file_.fail(text("\"", user.name, "\" uses ", what, ' ', number, ", but there are ", size,
                      ", numbered from 1"));
    }
    return number - 1;
  }

  void read_block(RawGroup block) {
    const std::size_t at = raw_.groups.size() + 1;
    const Index size = file_.length(text("num_el_in_blk", at));
    const Index nodes = file_.length(text("num_nod_per_el", at));
    const std::string variable = text("connect", at);
    if (size > 0) {
      const std::string type =
          file_.has(variable) ? file_.attribute(variable, "elem_type") : "NFACED";
      const std::optional<ElementKind> kind = exodus_element(type, nodes);
      if (!kind) {
        file_.fail(
            text("the element type ", excerpt(type), " of block ", block.name, " cannot be read"),
            "Save the mesh as .vtu, as ParaView can.");
      }
      const Buffer<Index> numbers = file_.numbers<Index>(variable, std::int64_t{size} * nodes);
      std::vector<Index> row(kind->kept);
      for (Index element = 0; element < size; ++element) {
        for (int i = 0; i < kind->kept; ++i) {
          row[i] = checked(numbers[element * nodes + exodus_node(kind->type, i)],
                           count(raw_.points), "node", block);
        }
        block.cells.push_back(raw_.add_element(*kind, row));
      }
      is_shell_.resize(raw_.types.size(),
                       static_cast<char>(lower_cased(type).find("shell") != std::string::npos));
    }
    raw_.groups.push_back(std::move(block));
  }

  void warn_of_thin_blocks() {
    top_ = raw_.dimension();
    for (const RawGroup& block : raw_.groups) {
      if (!block.cells.empty() && dimension_of(raw_.types[block.cells[0]]) < top_) {
        raw_.warnings.push_back(text("The block \"", block.name,
                                     "\" holds shells, beams or the like beside the body. "
                                     "They only name a place on it, and neither carry load nor "
                                     "conduct. Mesh them as solids if they matter."));
      }
    }
  }

  [[nodiscard]] bool is_triangle(Index element) const {
    return dimension_of(raw_.types[element]) == 2 && raw_.corners(element).size() == 3 &&
           is_shell_[element] == 0;
  }

  /// Given three coordinates, a triangle is a shell by the specification, but some programs number
  /// its edges from 1 all the same. That shows in which numbering puts more sides on the boundary.
  [[nodiscard]] bool triangles_are_shells(const std::vector<std::vector<Side>>& sets) const {
    if (axes_ < 3 || top_ == 3) {
      return axes_ == 3;
    }
    const auto edge = [&](Index element, Index i) {
      const auto corners = raw_.corners(element);
      return mix(corners[i]) + mix(corners[(i + 1) % corners.size()]);
    };
    std::unordered_map<std::uint64_t, int> uses;
    for (Index element = 0; element < count(is_shell_); ++element) {
      for (Index i = 0; dimension_of(raw_.types[element]) == 2 && i < count(raw_.corners(element));
           ++i) {
        ++uses[edge(element, i)];
      }
    }
    Index sides = 0;
    Index fit_as_plane = 0;
    Index fit_as_shell = 0;
    for (const std::vector<Side>& set : sets) {
      for (const Side& side : set) {
        if (!is_triangle(side.element)) {
          continue;
        }
        if (side.number < 1 || side.number > 3) {
          return true;
        }
        ++sides;
        fit_as_plane += uses[edge(side.element, side.number - 1)] == 1 ? 1 : 0;
        fit_as_shell += side.number == 3 && uses[edge(side.element, 0)] == 1 ? 1 : 0;
      }
    }
    return fit_as_plane <= std::max(fit_as_shell, sides / 2);
  }

  /// The cell that a side is. The first two sides of a shell are the element itself.
  Index add_side(Side side, bool as_shell, const RawGroup& set) {
    const CellType type = raw_.types[side.element];
    const int dimension = dimension_of(type);
    if (dimension < 2 || (dimension == 2 && as_shell && (side.number == 1 || side.number == 2))) {
      return side.element;
    }
    raw_.facets(side.element, loops_);
    const Index skipped = dimension == 2 && as_shell ? 2 : 0;
    const Index face = checked(side.number, loops_.size() + skipped, "side", set) - skipped;
    return raw_.add_cell(static_cast<CellType>(dimension - 1),
                         loops_[(face + exodus_caps(type)) % loops_.size()]);
  }

  [[nodiscard]] std::vector<Side> sides_of(const RawGroup& set, std::size_t at) const {
    const Index size = file_.length(text("num_side_ss", at));
    std::vector<Side> sides;
    if (size > 0) {
      const Buffer<Index> elements = file_.numbers<Index>(text("elem_ss", at), size);
      for (const Index number : file_.numbers<Index>(text("side_ss", at), size)) {
        sides.push_back(
            {checked(elements[sides.size()], count(is_shell_), "element", set), number});
      }
    }
    return sides;
  }

  void read_side_sets() {
    std::vector<RawGroup> sets = numbered("num_side_sets", "ss");
    std::vector<std::vector<Side>> sides;
    sides.reserve(sets.size());
    for (const RawGroup& set : sets) {
      sides.push_back(sides_of(set, sides.size() + 1));
    }
    const bool shell_triangles = triangles_are_shells(sides);
    for (std::size_t i = 0; i < sets.size(); ++i) {
      for (const Side& side : sides[i]) {
        const bool as_shell =
            is_shell_[side.element] != 0 || (shell_triangles && is_triangle(side.element));
        sets[i].cells.push_back(add_side(side, as_shell, sets[i]));
      }
      side_set_numbers_.insert(*sets[i].number);
      raw_.groups.push_back(std::move(sets[i]));
    }
  }

  void read_node_sets() {
    std::size_t at = 0;
    for (RawGroup& set : numbered("num_node_sets", "ns")) {
      const Index size = file_.length(text("num_nod_ns", ++at));
      if (size == 0) {
        continue;
      }
      for (const Index node : file_.numbers<Index>(text("node_ns", at), size)) {
        set.cells.push_back(raw_.add_cell(
            CellType::vertex, std::array{checked(node, count(raw_.points), "node", set)}));
      }
      // The number belongs to the side set, which may be somewhere else.
      if (side_set_numbers_.contains(*set.number)) {
        set.name = set.name == std::to_string(*set.number) ? "vertices:" + set.name : set.name;
        set.number.reset();
      }
      raw_.groups.push_back(std::move(set));
    }
  }

  NetcdfFile file_;
  RawMesh raw_;
  int axes_ = 0;
  int top_ = 0;                ///< The highest dimension of an element.
  std::vector<char> is_shell_; ///< For each element.
  std::set<int> side_set_numbers_;
  Jagged<Index> loops_;
};

inline RawMesh read_raw_exodus(const std::filesystem::path& path) {
  return ExodusParser(file_bytes(path), path.string()).parse();
}

} // namespace detail

/// Reads an Exodus II mesh of `Dim` dimensions, classic or HDF5, at first or second order. Blocks,
/// side sets and node sets become groups, with their names and numbers. All else is as in
/// `read_mesh`.
template <int Dim>
Mesh<Dim> read_exodus(const std::filesystem::path& path, const BuildOptions& options = {}) {
  return detail::from_raw<Dim>(detail::read_raw_exodus(path), options);
}

/// The same where the file decides the dimension.
inline std::variant<Mesh<2>, Mesh<3>> read_any_exodus(const std::filesystem::path& path,
                                                      const BuildOptions& options = {}) {
  return detail::to_mesh(detail::read_raw_exodus(path), options);
}

} // namespace polyspline
