/// \file
/// Text files for a program's own settings and reports, with the care that meshes get.
#pragma once

#include <polyspline/io/encoding.hpp>
#include <polyspline/io/file.hpp>

#include <filesystem>
#include <string>
#include <string_view>

namespace polyspline {

/// The content of a file, without a byte-order mark, and in UTF-8 if it was in UTF-16 or UTF-32.
/// Throws `InputError` if it cannot be read.
inline std::string read_text(const std::filesystem::path& path) {
  const auto bytes = detail::file_bytes(path);
  std::string converted;
  return std::string(detail::narrow_text({bytes.data(), bytes.size()}, converted));
}

/// Writes a file. On a failure it throws `InputError`, and an earlier file stays as it was.
inline void write_text(const std::filesystem::path& path, std::string_view content) {
  detail::OutputFile file(path);
  file << content;
  file.commit();
}

/// Throws `InputError` if a file cannot be written there, and changes nothing. Call it before long
/// work.
inline void check_writable(const std::filesystem::path& path) {
  const detail::OutputFile trial(path);
}

} // namespace polyspline
