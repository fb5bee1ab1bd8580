/// \file
/// Reading a whole file, and writing one so that a failure leaves the old one as it was.
#pragma once

#include <polyspline/core/error.hpp>
#include <polyspline/core/memory.hpp>

#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>

namespace polyspline::detail {

struct FileCloser {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using FileHandle = std::unique_ptr<std::FILE, FileCloser>;

inline std::string last_system_error() {
  return std::generic_category().message(errno);
}

/// The bytes of a regular file.
inline Buffer<char> file_bytes(const std::filesystem::path& path) {
  const auto refuse = [&](const std::string& cause) {
    return InputError(text(path.string(), ": cannot read it: ", cause,
                           ". Check the name, the folder and the permissions."));
  };
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (!std::filesystem::is_regular_file(status)) {
    throw refuse(error ? error.message() : "it is not a regular file");
  }
  const auto size = std::filesystem::file_size(path, error);
  const FileHandle file(std::fopen(path.string().c_str(), "rb"));
  if (error || !file) {
    throw refuse(error ? error.message() : last_system_error());
  }
  if (size > (1U << 28U) && static_cast<double>(size) > memory_limit() / 2) {
    throw InputError(text(path.string(), ": its ", static_cast<double>(size) / gibibyte,
                          " GiB do not fit in memory. Use a coarser mesh or a larger machine."));
  }
  Buffer<char> bytes(size);
  if (size > 0 && std::fread(bytes.data(), 1, size, file.get()) != size) {
    throw refuse(last_system_error());
  }
  return bytes;
}

/// Writes beside the target, and takes its place on `commit`. Numbers are written in full
/// precision, whatever the locale.
class OutputFile {
public:
  explicit OutputFile(const std::filesystem::path& path) : name_(path.string()) {
    std::error_code error;
    target_ = std::filesystem::weakly_canonical(path, error); // Writes through a link.
    target_ = error ? path : target_;
    const auto status = std::filesystem::status(target_, error);
    if (std::filesystem::exists(status) && !std::filesystem::is_regular_file(status)) {
      fail("it is not a regular file");
    }
    static std::atomic<std::uint64_t> serial = 0;
    const std::uint64_t now = std::chrono::steady_clock::now().time_since_epoch().count();
    temporary_ = target_.parent_path() / text(".polyspline-", mix(now + mix(++serial)), ".tmp");
    file_.reset(std::fopen(temporary_.string().c_str(), "wbx"));
    if (!file_) {
      fail(last_system_error());
    }
    if (std::filesystem::exists(status)) {
      std::filesystem::permissions(temporary_, status.permissions(), error);
    }
  }
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() {
    file_.reset();
    std::error_code ignored;
    std::filesystem::remove(temporary_, ignored);
  }

  OutputFile& operator<<(std::string_view bytes) {
    constexpr std::size_t chunk = 1U << 16U;
    if (pending_.size() + bytes.size() > chunk) {
      put(pending_);
      pending_.clear();
      put(bytes);
    } else {
      pending_ += bytes;
    }
    return *this;
  }
  OutputFile& operator<<(char c) { return *this << std::string_view(&c, 1); }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  OutputFile& operator<<(Number number) {
    std::array<char, 32> digits{};
    const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr;
    return *this << std::string_view(digits.data(), end);
  }
  OutputFile& operator<<(const Point<3>& point) {
    return *this << point[0] << ' ' << point[1] << ' ' << point[2];
  }

  void commit() {
    put(pending_);
    if (std::fclose(file_.release()) != 0) {
      fail(last_system_error());
    }
    std::error_code error;
    std::filesystem::rename(temporary_, target_, error);
    if (error) {
      fail(error.message());
    }
  }

private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(text(name_, ": cannot write it: ", cause,
                          ". Check the folder, its permissions and the free space."));
  }

  void put(std::string_view bytes) {
    if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) {
      fail(last_system_error());
    }
  }

  std::string name_;
  std::filesystem::path target_;
  std::filesystem::path temporary_;
  FileHandle file_;
  std::string pending_;
};

} // namespace polyspline::detail
