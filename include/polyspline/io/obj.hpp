/// \file
/// Wavefront OBJ: faces, lines and points. Groups, objects and materials become groups.
#pragma once

#include <polyspline/io/scanner.hpp>
#include <polyspline/io/tags.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

namespace polyspline::detail {

class ObjParser {
public:
  ObjParser(std::string_view bytes, const std::string& name) : in_(bytes, name, '#') {}

  RawMesh parse() && {
    for (; !in_.at_end(); skip_record()) {
      const std::string_view record = in_.word();
      if (same_word(record, "v")) {
        read_vertex();
      } else if (same_word(record, "f") || same_word(record, "fo")) {
        read_element(CellType::polygon);
      } else if (same_word(record, "l")) {
        read_element(CellType::line);
      } else if (same_word(record, "p")) {
        read_element(CellType::vertex);
      } else if (same_word(record, "g")) {
        read_names(current_[0], true);
      } else if (same_word(record, "o")) {
        read_names(current_[1], false);
      } else if (same_word(record, "usemtl")) {
        read_names(current_[2], false);
      } else if (same_word(record, "surf") || same_word(record, "curv")) {
        ++free_form_;
      } else if (!is_harmless(record) && raw_.warnings.empty()) {
        raw_.warnings.push_back(
            text("Skipped the lines that start with no keyword of OBJ, such as ", excerpt(record),
                 ". If they hold vertices or faces, mend them."));
      }
    }
    if (highest_ > 0) { // An element may come before its vertices.
      in_.seek(highest_at_);
      in_.checked_index(highest_, 1, count(raw_.points), "vertex");
    }
    if (free_form_ > 0) {
      const std::string parts =
          counted(free_form_, "free-form surface or curve", "free-form surfaces or curves");
      constexpr const char* remedy = "Export the model as polygons, not as NURBS.";
      if (raw_.cells.empty()) {
        in_.fail("there are no faces, only " + parts, remedy);
      }
      raw_.warnings.push_back(text("Left out ", parts, ". ", remedy));
    }
    std::erase_if(raw_.groups, [](const RawGroup& group) { return group.cells.empty(); });
    return std::move(raw_);
  }

private:
  /// Whether a keyword only says how to draw, or belongs to a free-form part.
  static bool is_harmless(std::string_view record) {
    constexpr std::string_view known =
        " vt vn vp vc s mg mtllib maplib usemap bevel c_interp d_interp lod shadow_obj trace_obj "
        "ctech stech"
        " cstype deg bmat step curv2 parm trim hole scrv sp end con ";
    return record == "vn" || record == "vt" ||
           known.find(' ' + lower_cased(record) + ' ') != std::string_view::npos;
  }

  /// Whether the record goes on, on this line or after a backslash on the next.
  bool more() {
    while (!in_.at_line_end() && in_.rest()[0] == '\\' && in_.peek() == "\\") {
      in_.line();
    }
    return !in_.at_line_end();
  }

  /// Moves past the rest of the line, and past the lines that a free-form part continues it on.
  void skip_record() {
    while (in_.line().ends_with('\\') && free_form_ > 0) {
    }
  }

  void read_vertex() {
    Point<3>& point = raw_.points.emplace_back(Point<3>::Zero());
    for (int axis = 0; axis < 3; ++axis) {
      if (more()) {
        point[axis] = in_.point(1)[0];
      } else if (axis < 2 || (raw_.points.size() > 1 && !planar_)) {
        in_.fail_expecting("a coordinate", "");
      } else {
        planar_ = true;
      }
    }
  }

  void read_element(CellType type) {
    nodes_.clear();
    while (more()) {
      const std::string_view word = in_.word();
      const auto number = parse_integer(word.substr(0, word.find_first_of("/\\")));
      if (!number || *number == 0 || *number < -count(raw_.points) || *number > largest_count) {
        in_.fail_expecting("the number of a vertex, counted from 1", word);
      }
      if (*number > highest_) {
        highest_ = *number;
        highest_at_ = in_.offset();
      }
      nodes_.push_back(
          static_cast<Index>(*number > 0 ? *number - 1 : *number + count(raw_.points)));
      if (word.ends_with('\\')) {
        in_.line();
      }
    }
    const std::size_t least = dimension_of(type) + 1;
    if (nodes_.size() < least) {
      in_.fail_expecting("the number of a vertex", "");
    }
    const std::size_t size = type == CellType::polygon ? nodes_.size() : least;
    for (std::size_t first = 0; first + size <= nodes_.size(); ++first) {
      const Index cell = raw_.add_cell(type, std::span(nodes_).subspan(first, size));
      for (const std::vector<Index>& groups : current_) {
        for (const Index group : groups) {
          if (auto& cells = raw_.groups[group].cells; cells.empty() || cells.back() != cell) {
            cells.push_back(cell);
          }
        }
      }
    }
  }

  void read_names(std::vector<Index>& groups, bool several) {
    constexpr std::size_t most_groups = 64;
    groups.clear();
    while (more()) {
      std::string_view name = several ? in_.word() : in_.rest();
      if (!several) {
        name = name.substr(0, name.find_first_of("\r\n"));
        in_.bytes(name.size());
      }
      if (groups.size() == most_groups) {
        in_.fail(text("a face can be in at most ", most_groups, " groups"));
      }
      groups.push_back(names_.find(without_blanks(name), raw_));
    }
  }

  Scanner in_;
  RawMesh raw_;
  NamedGroups names_;
  std::array<std::vector<Index>, 3> current_; ///< The groups, the object and the material.
  std::vector<Index> nodes_;
  std::int64_t highest_ = 0;
  std::size_t highest_at_ = 0;
  Index free_form_ = 0;
  bool planar_ = false; ///< The first vertex had two coordinates.
};

inline RawMesh parse_obj(std::string_view bytes, const std::string& name) {
  if (bytes.find(no_break_space) != std::string_view::npos) {
    return ObjParser(with_plain_spaces(bytes), name).parse();
  }
  return ObjParser(bytes, name).parse();
}

} // namespace polyspline::detail
