#include <coppice/drivers/common/plot.hpp>

#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace coppice::drivers {
namespace {

using detail::escaped;

constexpr double width = 480;
constexpr double height = 300;
constexpr double left = 62;
constexpr double right = width - 14;
constexpr double top = 10;
constexpr double bottom = height - 44;

// After Okabe and Ito, so that few readers confuse them.
constexpr std::array<const char*, 10> colours = {"#000000", "#0072b2", "#d55e00", "#009e73",
                                                 "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d",
                                                 "#8c6d31", "#888888"};

constexpr std::string_view style = R"(
body{font:15px/1.45 system-ui,sans-serif;color:#222;background:white;max-width:1500px;margin:24px auto;padding:0 20px}
h1{font-size:24px;margin-bottom:4px;overflow-wrap:anywhere}h2{font-size:19px;margin:28px 0 6px}p{max-width:62em}
pre{overflow-x:auto;background:#f5f5f5;padding:10px 14px}
.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,400px),1fr));gap:12px 28px}
figure{margin:0}figcaption{font-weight:600}svg{width:100%}svg text{font-size:12px;fill:#333}
.grid{stroke:#e4e4e4}.frame{stroke:#555;fill:none}polyline{fill:none;stroke-width:1.8}
circle{stroke-width:1.4}.dashed{stroke-dasharray:5 4}
.legend{font-size:13px;margin:0 0 8px}.legend span{white-space:nowrap;margin-right:8px}
.legend i{display:inline-block;width:18px;margin-right:4px;vertical-align:middle}
table{border-collapse:collapse;font-variant-numeric:tabular-nums}th,td{padding:2px 10px;text-align:right;white-space:nowrap}
th{border-bottom:1px solid #555}tr:nth-child(even){background:#f5f5f5}.text{text-align:left}.table{overflow-x:auto}
.note{border-left:4px solid #d55e00;background:#fdf3ec;padding:6px 10px}
)";

bool can_show(const Axis& axis, double value) {
  return std::abs(value) < 1e100 && (axis.scale == Axis::Scale::linear || value > 1e-100);
}

std::string tick_text(double value) {
  for (const auto& [unit, letter] : {std::pair{1e12, "T"}, {1e9, "G"}, {1e6, "M"}, {1e3, "k"}}) {
    if (std::abs(value) >= unit) return fmt::format("{:.4g}{}", value / unit, letter);
  }
  if (value != 0 && std::abs(value) < 1e-3) {
    const int power = static_cast<int>(std::floor(std::log10(std::abs(value)) + 1e-9));
    return fmt::format("{:.3g}e{}", value / std::pow(10.0, power), power);
  }
  return fmt::format("{:.4g}", value);
}

// Where an axis puts its values, from `from` to `to`.
class Ruler {
 public:
  Ruler(const Axis& axis, std::vector<double> values, double from, double to)
      : ticks(axis.ticks), is_log_(axis.scale == Axis::Scale::logarithmic), from_(from), to_(to) {
    values.insert(values.end(), axis.shown.begin(), axis.shown.end());
    for (const auto& tick : ticks) values.push_back(tick.first);
    if (values.empty()) values = {1};
    low_ = level(*std::min_element(values.begin(), values.end()));
    high_ = level(*std::max_element(values.begin(), values.end()));
    const bool is_flat = high_ - low_ < 1e-6 * std::max(std::abs(high_), 1e-6);
    const double margin = is_flat ? std::max(0.5, 0.1 * std::abs(high_)) : 0.06 * (high_ - low_);
    low_ -= margin;
    high_ += margin;
    if (!ticks.empty()) return;
    is_log_&& high_ - low_ > 1 ? tick_decades() : tick_evenly();
  }

  double operator()(double value) const {
    return from_ + (to_ - from_) * (level(value) - low_) / (high_ - low_);
  }

  std::vector<std::pair<double, std::string>> ticks;

 private:
  [[nodiscard]] double level(double value) const { return is_log_ ? std::log10(value) : value; }

  void add_tick(double value) {
    if (level(value) >= low_ && level(value) <= high_) ticks.emplace_back(value, tick_text(value));
  }

  void tick_decades() {
    const int stride = 1 + static_cast<int>((high_ - low_) / 8);
    for (int power = static_cast<int>(std::floor(low_)); power <= high_; power += stride) {
      add_tick(std::pow(10.0, power));
      if (high_ - low_ > 2.5) continue;
      for (const int digit : {2, 5}) add_tick(digit * std::pow(10.0, power));
    }
  }

  void tick_evenly() {
    const double first = is_log_ ? std::pow(10.0, low_) : low_;
    const double last = is_log_ ? std::pow(10.0, high_) : high_;
    double step = std::pow(10.0, std::floor(std::log10((last - first) / 7)));
    for (const double factor : {2.0, 2.5, 2.0}) step *= (last - first) / step > 7 ? factor : 1;
    for (int k = 0; k <= 8; ++k) add_tick((std::ceil(first / step) + k) * step + 0.0);
  }

  bool is_log_;
  double from_;
  double to_;
  double low_;
  double high_;
};

std::string draw_axes(const Plot& plot, const Ruler& x, const Ruler& y) {
  std::string svg;
  const std::size_t stride = 1 + (x.ticks.size() - 1) / 12;
  for (std::size_t k = 0; k < x.ticks.size(); k += stride) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="{3}" text-anchor="middle">{4}</text>)",
        x(x.ticks[k].first), top, bottom, bottom + 16, escaped(x.ticks[k].second));
  }
  for (const auto& [value, text] : y.ticks) {
    svg += fmt::format(
        R"(<path class="grid" d="M{1} {0:.1f}H{2}"/><text x="{3}" y="{0:.1f}" dy="4" text-anchor="end">{4}</text>)",
        y(value), left, right, left - 6, escaped(text));
  }
  svg += fmt::format(R"(<path class="frame" d="M{} {}V{}H{}"/>)", left, top, bottom, right);
  svg += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", (left + right) / 2,
                     height - 8, escaped(plot.x.label));
  return svg +
         fmt::format(
             R"svg(<text transform="translate(12 {}) rotate(-90)" text-anchor="middle">{}</text>)svg",
             (top + bottom) / 2, escaped(plot.y.label));
}

std::string draw_curve(const Curve& curve, const char* colour, const Ruler& x, const Ruler& y) {
  std::string line;
  std::string marks;
  if (curve.is_guide) {
    marks = fmt::format(R"(<text x="{:.1f}" y="{:.1f}" stroke="none">{}</text>)",
                        x(curve.marks[0].x), y(curve.marks[0].y) - 12, escaped(curve.name));
  }
  for (const Mark& mark : curve.marks) {
    if (!mark.is_hollow) line += fmt::format("{:.1f},{:.1f} ", x(mark.x), y(mark.y));
    if (curve.is_guide) continue;
    marks += fmt::format(
        R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}" data-x="{}" data-y="{}"><title>{}: {:.4g}</title></circle>)",
        x(mark.x), y(mark.y), curve.is_dashed || curve.marks.size() > 40 ? 1.5 : 3.2,
        mark.is_hollow ? "white" : colour, mark.x, mark.y, escaped(curve.name), mark.y);
  }
  return fmt::format(R"(<g stroke="{}" data-name="{}"><polyline{} points="{}"/>{}</g>)", colour,
                     escaped(curve.name), curve.is_dashed ? R"( class="dashed")" : "", line, marks);
}

}  // namespace

std::string draw(Plot plot) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (Curve& curve : plot.curves) {
    const auto is_hidden = [&](const Mark& mark) {
      return !can_show(plot.x, mark.x) || !can_show(plot.y, mark.y);
    };
    curve.marks.erase(std::remove_if(curve.marks.begin(), curve.marks.end(), is_hidden),
                      curve.marks.end());
    for (const Mark& mark : curve.marks) {
      xs.push_back(mark.x);
      ys.push_back(mark.y);
    }
  }
  const Ruler x(plot.x, xs, left, right);
  const Ruler y(plot.y, ys, bottom, top);
  std::string svg = draw_axes(plot, x, y);
  std::string legend;
  for (std::size_t k = 0; k < plot.curves.size(); ++k) {
    const Curve& curve = plot.curves[k];
    if (curve.marks.empty()) continue;
    const char* const colour = colours[curve.colour.value_or(k) % colours.size()];
    svg += "\n" + draw_curve(curve, colour, x, y);
    if (curve.is_guide) continue;
    legend += fmt::format(R"(<span><i style="border-top:3px {} {}"></i>{}</span> )",
                          curve.is_dashed ? "dotted" : "solid", colour, escaped(curve.name));
  }
  return fmt::format(
      "<figure id=\"{0}\"><figcaption>{1}</figcaption>\n<svg viewBox=\"0 0 {2} {3}\" role=\"img\" "
      "aria-label=\"{1}\">{4}</svg>\n<p class=\"legend\">{5}</p></figure>\n",
      plot.id, escaped(plot.title), width, height, svg,
      legend.empty() ? "nothing to show" : legend);
}

std::string html_page(std::string_view title, std::string_view body) {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n<meta name=\"viewport\" "
      "content=\"width=device-width\">\n<title>{0}</title>\n<style>{1}</style></head><body>\n"
      "<h1>{0}</h1>\n{2}</body></html>\n",
      title, style, body);
}

}  // namespace coppice::drivers
