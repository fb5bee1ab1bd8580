/// \file
/// Between groups and the integer that many formats attach to each cell.
#pragma once

#include <polyspline/io/encoding.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <map>
#include <set>
#include <string>
#include <vector>

namespace polyspline::detail {

/// The groups of a `RawMesh` by name, made when first asked for.
class NamedGroups {
public:
  Index find(std::string_view name, RawMesh& raw) {
    const auto [entry, added] = known_.try_emplace(decoded_name(name), count(raw.groups));
    if (added) {
      raw.groups.push_back({entry->first, std::nullopt, {}});
    }
    return entry->second;
  }

private:
  std::map<std::string, Index> known_;
};

/// What we tag edges and faces with that are in a file only for their curved shape.
inline constexpr Index ungrouped_tag = -999999;

/// A numbered group for each dimension and each value of the tags, one for each cell. Zero means
/// "none" on vertices, and where it is the only value. Tags that merely count the cells make no
/// groups: each cell would be a material of its own. Far more `known_materials` are believed.
inline std::vector<RawGroup> groups_of_tags(const RawMesh& raw, std::span<const Index> tags,
                                            bool known_materials = false) {
  std::array<std::map<Index, std::vector<Index>>, 4> members;
  std::array<std::size_t, 4> cells{};
  std::vector<Index>* current = nullptr;
  for (Index cell = 0; cell < count(tags); ++cell) {
    const int dimension = dimension_of(raw.types[cell]);
    if (cell == 0 || tags[cell] != tags[cell - 1] || raw.types[cell] != raw.types[cell - 1]) {
      current = &members[dimension][tags[cell]];
    }
    current->push_back(cell);
    ++cells[dimension];
  }
  std::vector<RawGroup> groups;
  const int top = raw.dimension();
  for (int dimension = top; dimension >= 0; --dimension) {
    const bool some_ungrouped = members[dimension].erase(ungrouped_tag) > 0;
    const std::size_t values = members[dimension].size();
    const std::size_t most = known_materials ? 4096 : dimension == top ? 8 : 256;
    if (values > most && 2 * values > cells[dimension]) {
      continue;
    }
    for (auto& [tag, list] : members[dimension]) {
      if (tag != 0 || ((values > 1 || some_ungrouped) && dimension > 0)) {
        groups.push_back({std::to_string(tag), tag, std::move(list)});
      }
    }
  }
  return groups;
}

/// The dimension of a group whose members all have the same.
inline int dimension_of(const RawMesh& raw, const RawGroup& group) {
  return dimension_of(raw.types[group.cells.front()]);
}

/// A number for each group that no other of its dimension has: its own, if that is at least
/// `least`, and else one that no group has.
inline std::vector<int> group_tags(const RawMesh& raw, int least) {
  std::set<int> all{0};
  for (const RawGroup& group : raw.groups) {
    all.insert(group.number.value_or(0));
  }
  std::set<std::pair<int, int>> given;
  std::vector<int> tags;
  int spare = 0;
  for (const RawGroup& group : raw.groups) {
    if (group.number && *group.number >= least &&
        given.emplace(dimension_of(raw, group), *group.number).second) {
      tags.push_back(*group.number);
    } else {
      while (all.contains(++spare)) {
      }
      tags.push_back(spare);
    }
  }
  return tags;
}

/// Groups as arrays of one tag for each cell. Groups that overlap go to different layers.
struct TagLayers {
  std::vector<Buffer<Index>> layers;
  std::vector<int> layer_of;
};

/// `none` is the tag of the cells that a layer leaves out.
inline TagLayers tag_layers(const RawMesh& raw, std::span<const int> tags, int none) {
  TagLayers result;
  for (Index group = 0; group < count(raw.groups); ++group) {
    const std::vector<Index>& cells = raw.groups[group].cells;
    const auto has_room = [&](const Buffer<Index>& layer) {
      return std::all_of(cells.begin(), cells.end(), [&](Index c) { return layer[c] == none; });
    };
    const auto layer =
        std::find_if(result.layers.begin(), result.layers.end(), has_room) - result.layers.begin();
    if (layer == count(result.layers)) {
      result.layers.emplace_back(raw.cells.size(), none);
    }
    for (const Index cell : cells) {
      result.layers[layer][cell] = tags[group];
    }
    result.layer_of.push_back(static_cast<int>(layer));
  }
  return result;
}

} // namespace polyspline::detail
