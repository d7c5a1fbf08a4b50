// Line plots as SVG.
#pragma once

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

}  // namespace coppice::drivers
