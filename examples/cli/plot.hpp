/// \file
/// Log-log plots as SVG, on the standard library alone. The benchmarks use them too.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <locale>
#include <sstream>
#include <string>
#include <vector>

namespace plot {

struct Series {
  std::string name;
  std::vector<std::array<double, 2>> points = {}; ///< Those that are not positive are left out.
  double slope = 0;   ///< Of a dashed line for reference, just below the last point; 0 for none.
  bool joined = true; ///< Otherwise the points are only marked.
};

struct LogLog {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series = {};

  [[nodiscard]] std::string svg() const;
};

namespace drawing {

inline std::string escaped(const std::string& text) {
  std::string result;
  for (const char c : text) {
    result += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string(1, c);
  }
  return result;
}

/// Maps values to pixels.
struct Axis {
  double first_pixel;
  double last_pixel;
  double low = HUGE_VAL; ///< As powers of ten.
  double high = -HUGE_VAL;

  void hold(double value) {
    low = std::min(low, std::log10(value));
    high = std::max(high, std::log10(value));
  }
  void pad() {
    if (low > high) {
      low = high = 0;
    }
    const double margin = std::max(0.06 * (high - low), (0.8 - (high - low)) / 2);
    low -= margin;
    high += margin;
  }
  double operator()(double value) const {
    return first_pixel + (last_pixel - first_pixel) * (std::log10(value) - low) / (high - low);
  }

  /// Calls `draw(pixel, label)` for each line of the grid. Minor lines have no label.
  template <class Draw> void ticks(const Draw& draw) const {
    const double decades = high - low;
    const int stride = 1 + static_cast<int>(decades / 12);
    for (auto exponent = static_cast<int>(std::floor(low)); exponent <= high; ++exponent) {
      for (int digit = 1; digit < (decades < 7 ? 10 : 2); ++digit) {
        const double value = digit * std::pow(10, exponent);
        if (std::log10(value) < low || std::log10(value) > high || exponent % stride != 0) {
          continue;
        }
        std::ostringstream label;
        label.imbue(std::locale::classic());
        if (digit == 1 || (decades < 2.5 && (digit == 2 || digit == 5))) {
          if (low >= -3 && high < 5) {
            label << value;
          } else {
            label << digit << 'e' << exponent;
          }
        }
        draw((*this)(value), label.str());
      }
    }
  }
};

/// The elements of a picture, in pixels.
class Canvas {
public:
  Canvas() { out_.imbue(std::locale::classic()); }

  void line(double x1, double y1, double x2, double y2, const char* colour,
            const char* style = "") {
    out_ << "<path d='M" << x1 << ' ' << y1 << 'L' << x2 << ' ' << y2 << "' stroke='" << colour
         << "' " << style << "/>\n";
  }
  void dot(double x, double y, const char* colour) {
    out_ << "<circle cx='" << x << "' cy='" << y << "' r='3.5' fill='" << colour << "'/>\n";
  }
  void text(double x, double y, const std::string& words, const char* anchor,
            const char* style = "") {
    if (!words.empty()) {
      out_ << "<text x='" << x << "' y='" << y << "' text-anchor='" << anchor << "' " << style
           << '>' << escaped(words) << "</text>\n";
    }
  }
  [[nodiscard]] std::string svg(int width, int height) const {
    const std::string w = std::to_string(width);
    const std::string h = std::to_string(height);
    return "<svg xmlns='http://www.w3.org/2000/svg' width='" + w + "' height='" + h +
           "' viewBox='0 0 " + w + " " + h + "' font-family='sans-serif' font-size='13'>\n" +
           "<rect width='100%' height='100%' fill='white'/>\n" + out_.str() + "</svg>\n";
  }

private:
  std::ostringstream out_;
};

/// Each series without what cannot be drawn, followed by its line of reference.
inline std::vector<Series> curves(Series series) {
  std::erase_if(series.points, [](const auto& point) {
    return !(point[0] > 0 && point[1] > 0 && std::isfinite(point[0] * point[1]));
  });
  if (series.slope == 0 || series.points.size() < 2) {
    return {series};
  }
  const auto [x, y] = series.points.back();
  const double from =
      series.points[series.points.size() - std::min<std::size_t>(series.points.size(), 3)][0];
  std::ostringstream name;
  name.imbue(std::locale::classic());
  name.precision(3);
  name << "slope " << series.slope;
  constexpr double below = 0.6;
  return {series,
          {name.str(), {{from, below * y * std::pow(from / x, series.slope)}, {x, below * y}}}};
}

} // namespace drawing

inline std::string LogLog::svg() const {
  drawing::Axis x{76, 536};
  drawing::Axis y{388, 44};
  std::vector<std::vector<Series>> families;
  std::size_t longest = 0;
  for (const Series& given : series) {
    for (const Series& curve : families.emplace_back(drawing::curves(given))) {
      longest = std::max(longest, curve.name.size());
      for (const auto& point : curve.points) {
        x.hold(point[0]);
        y.hold(point[1]);
      }
    }
  }
  x.pad();
  y.pad();

  drawing::Canvas canvas;
  x.ticks([&](double at, const std::string& label) {
    canvas.line(at, y.first_pixel, at, y.last_pixel, label.empty() ? "#f0f0f0" : "#d4d4d4");
    canvas.text(at, y.first_pixel + 18, label, "middle");
  });
  y.ticks([&](double at, const std::string& label) {
    canvas.line(x.first_pixel, at, x.last_pixel, at, label.empty() ? "#f0f0f0" : "#d4d4d4");
    canvas.text(x.first_pixel - 7, at + 4, label, "end");
  });
  canvas.line(x.first_pixel, y.first_pixel, x.last_pixel, y.first_pixel, "black");
  canvas.line(x.first_pixel, y.first_pixel, x.first_pixel, y.last_pixel, "black");
  const double middle = (x.first_pixel + x.last_pixel) / 2;
  canvas.text(middle, 26, title, "middle", "font-size='16'");
  canvas.text(middle, y.first_pixel + 40, x_label, "middle");
  canvas.text(-(y.first_pixel + y.last_pixel) / 2, 20, y_label, "middle",
              "transform='rotate(-90)'");

  // Okabe and Ito's colours, which stay apart for colour-blind readers.
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                               "#e69f00", "#56b4e9", "#000000"};
  const double legend = x.last_pixel + 16;
  double row = y.last_pixel + 10;
  for (std::size_t i = 0; i < families.size(); ++i) {
    const char* colour = colours.at(i % colours.size());
    for (const Series& curve : families[i]) {
      const bool measured = &curve == families[i].data();
      const char* style = measured ? "stroke-width='2'" : "stroke-dasharray='5 4'";
      for (std::size_t k = 0; k < curve.points.size(); ++k) {
        const auto& point = curve.points[k];
        if (k > 0 && curve.joined) {
          const auto& before = curve.points[k - 1];
          canvas.line(x(before[0]), y(before[1]), x(point[0]), y(point[1]), colour, style);
        }
        if (measured) {
          canvas.dot(x(point[0]), y(point[1]), colour);
        }
      }
      if (curve.joined) {
        canvas.line(legend, row, legend + 24, row, colour, style);
      }
      if (measured) {
        canvas.dot(legend + 12, row, colour);
      }
      canvas.text(legend + 32, row + 4, curve.name, "start");
      row += 20;
    }
  }
  return canvas.svg(static_cast<int>(legend + 44 + 7.5 * static_cast<double>(longest)), 440);
}

} // namespace plot
