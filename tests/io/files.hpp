/// \file
/// What the tests of mesh files share.
#pragma once

#include <polyspline/io/read.hpp>
#include <polyspline/mesh/summary.hpp>

#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <random>

namespace file_tests {

namespace ps = polyspline;
using AnyMesh = std::variant<ps::Mesh<2>, ps::Mesh<3>>;

/// A folder that is removed with this object.
struct Folder {
  std::filesystem::path path = std::filesystem::temp_directory_path() /
                               ("polyspline-files-" + std::to_string(std::random_device()()));

  Folder() { std::filesystem::create_directories(path); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(path); }

  std::filesystem::path save(const std::string& name, std::string_view bytes) const {
    std::ofstream(path / name, std::ios::binary) << bytes;
    return path / name;
  }
};

inline std::string contents(const std::filesystem::path& path) {
  const auto bytes = ps::detail::file_bytes(path);
  return {bytes.begin(), bytes.end()};
}

inline AnyMesh parsed(std::string_view bytes, std::string_view name) {
  return ps::detail::to_mesh(ps::detail::parse_raw(bytes, std::string(name)));
}

inline std::string refusal(std::string_view bytes, std::string_view name) {
  try {
    parsed(bytes, name);
  } catch (const ps::InputError& error) {
    return error.what();
  }
  return "accepted";
}

/// Whether a warning holds these words.
inline bool warns(const AnyMesh& mesh, std::string_view words) {
  const auto all = std::visit([](const auto& known) { return known.warnings(); }, mesh);
  return std::any_of(all.begin(), all.end(), [&](const std::string& line) {
    return line.find(words) != std::string::npos;
  });
}

inline ps::MeshSummary summary_of(const AnyMesh& mesh) {
  return std::visit([](const auto& known) { return ps::summarize(known); }, mesh);
}

/// "name/dimension/size" for each group, sorted, each followed by a space.
inline std::string groups_of(const AnyMesh& mesh) {
  std::multiset<std::string> entries;
  for (const ps::Group& group :
       std::visit([](const auto& known) { return known.groups(); }, mesh)) {
    entries.insert(
        ps::detail::text(group.name, '/', group.dimension, '/', group.members.size(), ' '));
  }
  return std::accumulate(entries.begin(), entries.end(), std::string());
}

inline std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result(text);
  for (std::size_t at = 0; (at = result.find(from, at)) != std::string::npos; at += to.size()) {
    result.replace(at, from.size(), to);
  }
  return result;
}

inline std::vector<std::string> writable_extensions() {
#ifdef POLYSPLINE_HAS_PUGIXML
  return {".vtu", ".vtk", ".msh", ".mesh"};
#else
  return {".vtk", ".msh", ".mesh"};
#endif
}

} // namespace file_tests
