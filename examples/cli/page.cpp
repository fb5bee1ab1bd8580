// The page is page/page.html, with its script and its data put in.

#include "page.hpp"

#include <polyspline/io/text_file.hpp>

#include <nlohmann/json.hpp>

#include <bit>
#include <page_sources.hpp>

namespace cli {
namespace {

using Json = nlohmann::ordered_json;

/// Numbers of 32 bits, little-endian, in Base64.
template <class Number> std::string packed(const std::vector<Number>& numbers) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string result;
  std::uint32_t waiting = 0;
  unsigned bits = 0;
  for (const Number number : numbers) {
    for (unsigned byte = 0; byte < 4; ++byte) {
      waiting = waiting << 8U | (std::bit_cast<std::uint32_t>(number) >> (8 * byte) & 0xffU);
      for (bits += 8; bits >= 6; bits -= 6) {
        result += digits[waiting >> (bits - 6) & 63U];
      }
    }
  }
  return bits == 0 ? result : result + digits[waiting << (6 - bits) & 63U];
}

/// Single precision, as shares of a `scale`, so that any units fit.
Json scaled(const std::vector<double>& values) {
  double scale = std::numeric_limits<double>::min();
  for (const double value : values) {
    scale = std::isfinite(value) ? std::max(scale, std::abs(value)) : scale;
  }
  std::vector<float> shares(values.size());
  std::transform(values.begin(), values.end(), shares.begin(),
                 [&](double value) { return static_cast<float>(value / scale); });
  return {{"scale", scale}, {"shares", packed(shares)}};
}

Json scaled(const std::vector<ps::Point<3>>& points,
            const ps::Point<3>& origin = ps::Point<3>::Zero()) {
  std::vector<double> values;
  for (const ps::Point<3>& point : points) {
    values.insert(values.end(), {point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]});
  }
  return scaled(values);
}

/// Triangles or segments: their points, and the face of the part that each lies on.
template <std::size_t Size>
Json pieces(const Page& page, const std::vector<std::array<Index, Size>>& list,
            const PartFaces* faces) {
  std::vector<std::int32_t> corners;
  std::vector<std::int32_t> numbers;
  for (const auto& piece : list) {
    corners.insert(corners.end(), piece.begin(), piece.end());
    const ps::Point<3>& first = page.points[piece[0]];
    const ps::Point<3> u = page.points[piece[1]] - first;
    const ps::Point<3> v = page.points[piece[Size - 1]] - first;
    const ps::Point<3> w = Size == 3 ? v : ps::Point<3>(0, 0, 1);
    const ps::Point<3> outward(u[1] * w[2] - u[2] * w[1], u[2] * w[0] - u[0] * w[2],
                               u[0] * w[1] - u[1] * w[0]);
    const ps::Point<3> centre = first + (u + v) / (Size == 3 ? 3 : 4);
    numbers.push_back(faces == nullptr ? 0 : faces->nearest(centre, outward));
  }
  return {{"corners", packed(corners)}, {"faces", packed(numbers)}};
}

void put(std::string& page, std::string_view place, std::string_view content) {
  page.replace(page.find(place), place.size(), content);
}

} // namespace

void Page::write(const Settings& settings, const PartFaces& faces, const Output& report) const {
  ps::Box<3> box;
  for (const ps::Point<3>& point : points) {
    box.extend(point);
  }
  const ps::Point<3> centre = (box.min + box.max) / 2;
  Json data;
  data["title"] = std::filesystem::path(settings.input).filename().string();
  data["report"] = report.text;
  data["warnings"] = report.warnings;
  data["centre"] = {centre[0], centre[1], centre[2]};
  data["points"] = scaled(points, centre);
  data["triangles"] = pieces(*this, triangles, outline.empty() ? &faces : nullptr);
  data["outline"] = pieces(*this, outline, &faces);
  data["measures"] = data["steps"] = data["marks"] = Json::array();
  for (const FaceReport& face : faces.list) {
    data["measures"].push_back(face.measure);
  }
  for (const Step& step : steps) {
    Json fields = Json::array();
    for (const Field& field : step.fields) {
      fields.push_back({{"name", field.name}, {"values", scaled(field.values)}});
    }
    data["steps"].push_back(
        {{"name", step.name}, {"fields", fields}, {"displacement", scaled(step.displacement)}});
  }
  for (const Mark& mark : marks) {
    data["marks"].push_back({{"name", mark.name},
                             {"isSupport", mark.is_support},
                             {"points", packed(mark.points)},
                             {"forces", scaled(mark.forces)},
                             {"pressures", scaled(mark.pressures)}});
  }
  std::string inert; // No name from a file can end the element that holds it.
  for (const char c : data.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    inert += c == '<' ? std::string_view("\\u003c") : std::string_view(&c, 1);
  }
  std::string page(page_html);
  put(page, "/* script */", page_script);
  put(page, "/* data */", inert);
  ps::write_text(settings.output, page);
}

} // namespace cli
