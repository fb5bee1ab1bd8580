/// \file
/// Small jobs on strings.
#pragma once

#include <algorithm>
#include <filesystem>
#include <sstream>
#include <string>

namespace cli {

/// Joins anything printable.
template <class... Parts> std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

inline std::string lower_case(std::string word) {
  std::transform(word.begin(), word.end(), word.begin(), [](char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  });
  return word;
}

inline std::string upper_case(std::string word) {
  std::transform(word.begin(), word.end(), word.begin(), [](char c) {
    return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  });
  return word;
}

/// With its dot, in lower case.
inline std::string extension_of(const std::filesystem::path& path) {
  return lower_case(path.extension().string());
}

/// Whether the name of a mesh is square:N or cube:N.
inline bool is_grid(const std::string& name) {
  return lower_case(name).starts_with("square:") || lower_case(name).starts_with("cube:");
}

} // namespace cli
