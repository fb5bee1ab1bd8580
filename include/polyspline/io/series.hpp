/// \file
/// Results at many times, for ParaView. This header is not in `polyspline.hpp`.
#pragma once

#include <polyspline/io/text_file.hpp>
#include <polyspline/io/write_fields.hpp>

#include <filesystem>
#include <iomanip>
#include <limits>
#include <string>
#include <utility>

namespace polyspline {

/// A `.pvd` file with its `.vtu` files, which lie beside it: `heat.pvd` has `heat_0000.vtu` and so
/// on. It is complete after each `add`, so an interrupted run leaves a series that opens.
class Series {
public:
  /// Writes nothing yet. Throws `InputError` unless the name ends with `.pvd`.
  explicit Series(std::filesystem::path path) : path_(std::move(path)) {
    if (detail::lower_cased(path_.extension().string()) != ".pvd") {
      throw InputError(path_.string() + ": a series is a PVD file. End the name with .pvd.");
    }
  }

  /// Adds a field, or several that are `named`.
  template <class... Fields> void add(double time, const Fields&... fields) {
    const std::string name =
        detail::text(path_.stem().string(), "_", std::setfill('0'), std::setw(4), size_, ".vtu");
    write(path_.parent_path() / name, fields...);
    entries_ += detail::text(R"(<DataSet timestep=")",
                             std::setprecision(std::numeric_limits<double>::digits10), time,
                             R"(" file=")", escaped(name), "\"/>\n");
    ++size_;
    write_text(path_, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n"
                      "<Collection>\n" +
                          entries_ + "</Collection>\n</VTKFile>\n");
  }

private:
  static std::string escaped(const std::string& name) {
    std::string result;
    for (const char c : name) {
      const bool is_markup = c == '&' || c == '<' || c == '>' || c == '"';
      result += is_markup ? detail::text("&#", static_cast<int>(c), ";") : std::string(1, c);
    }
    return result;
  }

  std::filesystem::path path_;
  std::string entries_;
  int size_ = 0;
};

} // namespace polyspline
