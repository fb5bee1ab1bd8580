/// \file
/// Gmsh's MSH, versions 2 and 4, as text or binary. Physical groups become groups.
#pragma once

#include <polyspline/io/gmsh/elements.hpp>
#include <polyspline/io/gmsh/physical.hpp>
#include <polyspline/io/numbering.hpp>
#include <polyspline/io/scanner.hpp>
#include <polyspline/mesh/import/high_order.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <map>

namespace polyspline::detail {

class GmshParser {
public:
  GmshParser(std::string_view bytes, const std::string& name) : in_(bytes, name) {}

  RawMesh parse() && {
    while (!in_.at_end()) {
      const std::string_view word = in_.word();
      const std::string section = lower_cased(word.substr(1));
      if (word[0] != '$' || (version_ == 0 && section != "meshformat" && section != "comments")) {
        in_.fail_expecting(version_ == 0 ? "$MeshFormat, as in Gmsh's versions 2 and 4"
                                         : "a section such as $Nodes",
                           word);
      }
      in_.line();
      const std::string end = text("$End", word.substr(1));
      if (read_section(section)) {
        in_.expect(end);
      } else {
        skip_to(end);
      }
    }
    collect_groups();
    const int top = raw_.dimension();
    const auto is_material = [&](const auto& entry) { return entry.first.first == top; };
    if (version_ < 4 && std::count_if(members_.begin(), members_.end(), is_material) > 1) {
      merge_repeated_cells(raw_);
    }
    check_saved_cells(raw_, model_dimension_, in_.name());
    warn_of_what_is_missing(!names_.empty(), partitions_, raw_);
    return std::move(raw_);
  }

private:
  using Key = std::pair<int, int>; ///< A dimension and a tag.

  /// Consecutive cells of one entity.
  struct Block {
    Key entity;
    Index first, size;
  };

  bool read_section(const std::string& section) {
    if (section == "meshformat") {
      read_format();
    } else if (section == "physicalnames") {
      read_names();
    } else if (version_ < 4 && (section == "nodes" || section == "parametricnodes")) {
      read_nodes_2(section != "nodes");
    } else if (version_ < 4 && section == "elements") {
      read_elements_2();
    } else if (version_ >= 4 && (section == "entities" || section == "partitionedentities")) {
      read_entities(section != "entities");
    } else if (section == "nodes" || section == "elements") {
      read_blocks(section == "nodes");
    } else {
      return false;
    }
    return true;
  }

  void skip_to(const std::string& end) {
    for (std::size_t at = in_.rest().find('$'); at != std::string_view::npos;
         at = in_.rest().find('$')) {
      in_.bytes(at);
      if (begins_with_word(in_.rest(), end)) {
        in_.word();
        return;
      }
      in_.bytes(1);
    }
    in_.bytes(in_.rest().size());
    in_.fail_expecting(excerpt(end), "");
  }

  int small() {
    if (in_.is_binary()) {
      return in_.binary<std::int32_t>();
    }
    const std::int64_t value = in_.integer("a whole number");
    if (value != static_cast<int>(value)) {
      in_.fail(text("the number ", value, " is too large for a tag"));
    }
    return static_cast<int>(value);
  }

  std::int64_t large() {
    return !in_.is_binary() ? in_.integer("a whole number")
           : wide_sizes_    ? in_.binary<std::int64_t>()
                            : in_.binary<std::uint32_t>();
  }

  /// The number of a node or an element.
  std::int64_t label() { return version_ < 4.1 && in_.is_binary() ? small() : large(); }

  /// A count of things of at least `numbers` numbers each.
  Index size(std::size_t numbers, const char* what) {
    return in_.checked_count(large(), 2 * numbers, what);
  }

  double real() { return in_.is_binary() ? in_.binary<double>() : in_.real("a number"); }

  void skip_reals(int number) {
    for (; number > 0; --number) {
      real();
    }
  }

  void read_format() {
    version_ = in_.real("the version");
    if (std::floor(version_) != 2 && version_ != 4 && version_ != 4.1) {
      in_.fail(text("version ", version_, " of the format cannot be read"), "Save it as 4.1.");
    }
    const bool binary = in_.integer("0 or 1") != 0;
    wide_sizes_ = in_.integer("the size of numbers") != 4;
    if (binary) {
      in_.line();
      const auto one = load_bytes<std::int32_t>(in_.bytes(4).data(), std::endian::little);
      in_.set_binary(one == 1 ? std::endian::little : std::endian::big);
      if (one != 1 && one != 1 << 24) {
        in_.fail("the binary 1 that shows the byte order is missing");
      }
    }
  }

  /// The quotes of the name may follow without a blank.
  int number_before_name(const char* what) {
    in_.at_end();
    const std::string_view word = in_.peek();
    const auto number = parse_integer(in_.bytes(std::min(word.size(), word.find('"'))));
    if (!number || !std::in_range<int>(*number)) {
      in_.fail_expecting(what, word);
    }
    return static_cast<int>(*number);
  }

  void read_names() {
    for (Index left = in_.count(4, "names"); left > 0; --left) {
      int dimension = number_before_name("a dimension");
      // Version 2.0 gives no dimension.
      const int tag =
          in_.peek().starts_with('"') ? std::exchange(dimension, -1) : number_before_name("a tag");
      if (const std::string_view name = without_quotes(in_.line()); !name.empty()) {
        names_[{dimension, tag}] = decoded_name(name);
      }
    }
  }

  void add_label(std::int64_t number) {
    if (!nodes_.add(number)) {
      in_.fail(text("node ", number, " is defined twice"));
    }
  }

  void add_point() {
    Point<3>& point = raw_.points.emplace_back();
    for (double& x : point) {
      x = in_.checked_coordinate(real());
    }
  }

  ElementKind kind_of(int type) const {
    for (const GmshElement& element : gmsh_elements()) {
      if (element.type == type) {
        return element.kind;
      }
    }
    in_.fail(text("element type ", type, " is unknown"), "Mesh with Mesh.ElementOrder 1 or 2.");
  }

  Index add_row(const ElementKind& kind) {
    return kind.is_high_order() ? add_high_order(raw_, kind, row_, gmsh_node)
                                : raw_.add_element(kind, row_);
  }

  /// Reads the nodes of an element into `row_`.
  void read_row(const ElementKind& kind) {
    row_.resize(kind.nodes);
    for (Index& node : row_) {
      const std::int64_t number = label();
      node = nodes_.find(number);
      if (node == no_index) {
        in_.fail(text("an element uses node ", number, ", which is not defined"));
      }
    }
    if (is_quadratic(kind.type)) {
      std::array<Index, most_quadratic_nodes> given{};
      std::copy(row_.begin(), row_.end(), given.begin());
      for (int i = 0; i < kind.nodes; ++i) {
        row_[i] = given[gmsh_node(kind.type, i)];
      }
    }
  }

  void read_nodes_2(bool parametric) {
    const Index size = in_.count(8, "nodes");
    in_.line();
    raw_.points.reserve(size);
    for (Index node = 0; node < size; ++node) {
      add_label(label());
      add_point();
      if (parametric) {
        const int dimension = small();
        small();
        skip_reals(dimension == 3 ? 0 : dimension);
      }
    }
  }

  void read_elements_2() {
    Index left = in_.count(8, "elements");
    in_.line();
    raw_.reserve(left, std::min<std::size_t>(8, in_.rest().size() / 4 / (left + 1)));
    while (left > 0) {
      // Binary elements come in runs of one type, and each line of text is a run of one.
      if (!in_.is_binary()) {
        label();
      }
      const ElementKind kind = kind_of(small());
      const Index run = in_.is_binary() ? small() : 1;
      if (run < 1 || run > left) {
        in_.fail(text("a run of ", run, " elements does not fit the ", left, " that are left"));
      }
      const Index tags = in_.checked_count(small(), 2, "tags");
      for (Index i = 0; i < run; ++i) {
        read_element_2(kind, tags);
      }
      left -= run;
    }
  }

  void read_element_2(const ElementKind& kind, Index tags) {
    if (in_.is_binary()) {
      label();
    }
    const int physical = tags > 0 ? small() : 0;
    for (Index tag = 1; tag < tags; ++tag) {
      small();
    }
    read_row(kind);
    // An element is listed once for each of its physical groups.
    Index cell = raw_.cells.size() - 1;
    if (cell < 0 || linear_type(raw_.types[cell]) != linear_type(kind.type) ||
        !std::ranges::equal(std::span(row_).first(kind.kept),
                            kind.is_high_order() ? raw_.corners(cell) : raw_.cells[cell])) {
      cell = add_row(kind);
    }
    if (physical != 0) {
      members_[{dimension_of(kind.type), physical}].push_back(cell);
    }
  }

  std::vector<int> read_tags() {
    std::vector<int> tags(size(1, "tags"));
    std::generate(tags.begin(), tags.end(), [&] { return small(); });
    return tags;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      partitions_.total = large();
      for (Index left = size(2, "ghost entities"); left > 0; --left) {
        partitions_.ghosts.insert(small());
        small();
      }
    }
    std::array<Index, 4> sizes{};
    std::generate(sizes.begin(), sizes.end(), [&] { return size(5, "entities"); });
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (Index entity = 0; entity < sizes[dimension]; ++entity) {
        const int tag = small();
        // The border between partitions carries the groups of the entity that it cuts.
        const bool is_cut = partitioned && small() != dimension;
        if (partitioned) {
          small();
          partitions_.of_entity[{dimension, tag}] = read_tags();
        }
        model_dimension_ = std::max(model_dimension_, dimension);
        skip_reals(dimension == 0 && version_ > 4 ? 3 : 6);
        if (std::vector<int> tags = read_tags(); !is_cut) {
          physicals_[{dimension, tag}] = std::move(tags);
        }
        if (dimension > 0) {
          read_tags();
        }
      }
    }
  }

  void read_blocks(bool of_nodes) {
    const Index blocks = size(4, "blocks");
    const Index total = size(2, of_nodes ? "nodes" : "elements");
    if (version_ > 4) {
      large(); // The least and the greatest number.
      large();
    }
    raw_.points.reserve(of_nodes ? total : 0);
    for (Index block = 0; block < blocks; ++block) {
      Key entity{small(), small()};
      if (version_ == 4) {
        std::swap(entity.first, entity.second);
      }
      const int type = small();
      if (of_nodes) {
        read_node_block(type != 0 ? entity.first : 0);
        continue;
      }
      const ElementKind kind = kind_of(type);
      const Index elements = size(kind.nodes + 1, "elements");
      // The file of one partition also has copies of the cells around it.
      const bool ghost =
          entity.first == model_dimension_ && partitions_.ghosts.contains(entity.second);
      blocks_.push_back({entity, raw_.cells.size(), ghost ? 0 : elements});
      if (entity.first == model_dimension_ && !ghost) {
        const std::vector<int>& own = partitions_.of_entity[entity];
        partitions_.present.insert(own.begin(), own.end());
      }
      raw_.reserve(elements, kind.kept);
      for (Index element = 0; element < elements; ++element) {
        label();
        read_row(kind);
        if (!ghost) {
          add_row(kind);
        }
      }
    }
  }

  void read_node_block(int parameters) {
    const Index nodes = size(4, "nodes");
    for (Index node = 0; node < nodes && version_ > 4; ++node) {
      add_label(label());
    }
    for (Index node = 0; node < nodes; ++node) {
      if (version_ == 4) {
        add_label(label());
      }
      add_point();
      skip_reals(parameters);
    }
  }

  void collect_groups() {
    for (const Block& block : blocks_) {
      for (const int tag : physicals_[block.entity]) {
        std::vector<Index>& cells = members_[{block.entity.first, tag}];
        cells.resize(cells.size() + block.size);
        std::iota(cells.end() - block.size, cells.end(), block.first);
      }
    }
    // A negative tag only turns the orientation round, and 0 is no group.
    std::map<Key, Index> group_of;
    for (const auto& [key, cells] : members_) {
      const int tag = std::abs(std::max(key.second, -std::numeric_limits<int>::max()));
      if (tag == 0) {
        continue;
      }
      const auto [entry, added] = group_of.try_emplace({key.first, tag}, count(raw_.groups));
      if (added) {
        const std::string& name = names_[{names_.contains(entry->first) ? key.first : -1, tag}];
        raw_.groups.push_back({name.empty() ? std::to_string(tag) : name, tag, {}});
      }
      std::vector<Index>& all = raw_.groups[entry->second].cells;
      all.insert(all.end(), cells.begin(), cells.end());
    }
  }

  Scanner in_;
  RawMesh raw_;
  double version_ = 0;
  bool wide_sizes_ = true;
  int model_dimension_ = -1;
  GmshPartitions partitions_;
  Numbering nodes_;
  std::vector<Index> row_;
  std::vector<Block> blocks_;
  std::map<Key, std::string> names_;
  std::map<Key, std::vector<int>> physicals_; ///< Of each entity.
  std::map<Key, std::vector<Index>> members_; ///< Of each physical group.
};

inline RawMesh parse_gmsh(std::string_view bytes, const std::string& name) {
  return GmshParser(bytes, name).parse();
}

} // namespace polyspline::detail
