// Line plots as SVG, and the page around them.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace coppice::drivers {

struct Mark {
  double x;
  double y;
  bool is_hollow = false;  ///< No line leads to it.
};

struct Curve {
  std::string name;
  std::vector<Mark> marks{};
  bool is_dashed = false;
  std::optional<std::size_t> colour{};  ///< From 0 to 9, which is grey. By default, its position.
  bool is_guide = false;  ///< Such a line has no marks, and its name stands at its start.
};

struct Axis {
  enum class Scale { linear, logarithmic };

  std::string label;
  Scale scale = Scale::linear;
  /// If there are any, the axis has these ticks alone.
  std::vector<std::pair<double, std::string>> ticks{};
  std::vector<double> shown{};  ///< Values that the axis reaches in any case.
};

struct Plot {
  std::string id;
  std::string title;
  Axis x;
  Axis y;
  std::vector<Curve> curves{};
};

/// An HTML figure with its legend. Each mark has its values as the attributes data-x and data-y.
/// Those that the axes cannot show are left out.
std::string draw(Plot plot);

/// One file that needs no other, and no script. Both arguments are HTML.
std::string html_page(std::string_view title, std::string_view body);

}  // namespace coppice::drivers
