#include <coppice/mesh/io/detail/picture/panel.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace coppice::detail {
namespace {

constexpr int title_pixels = 40;
constexpr int legend_pixels = 76;
constexpr Colour frame_colour{{200, 40, 30}};
constexpr Colour dark_grey{{60, 60, 60}};

Colour palette_colour(Palette palette, double position) {
  static const std::array<std::vector<Colour>, 4> palettes = {
      {{{{50, 110, 190}}, {{180, 212, 232}}, {{252, 252, 245}}},
       {{{66, 10, 90}}, {{58, 84, 140}}, {{34, 144, 140}}, {{96, 200, 98}}, {{250, 230, 40}}},
       {{{232, 110, 100}},
        {{236, 206, 96}},
        {{116, 196, 112}},
        {{96, 200, 204}},
        {{104, 126, 220}},
        {{204, 116, 204}},
        {{232, 110, 100}}},
       {{{90, 130, 210}},
        {{150, 215, 200}},
        {{250, 240, 140}},
        {{246, 160, 80}},
        {{208, 60, 70}}}}};
  const std::vector<Colour>& stops = palettes[static_cast<std::size_t>(palette)];
  const double scaled = std::clamp(position, 0.0, 1.0) * static_cast<double>(stops.size() - 1);
  const std::size_t stop = std::min(static_cast<std::size_t>(scaled), stops.size() - 2);
  return stops[stop] + (scaled - static_cast<double>(stop)) * (stops[stop + 1] - stops[stop]);
}

Colour colour_at(const Panel& panel, const Raster& raster, std::size_t place) {
  if (raster.words[place] == 0) {
    const bool was_there = panel.undeformed != nullptr && panel.undeformed->words[place] != 0;
    return was_there ? Colour{{224, 224, 224}} : Colour{{255, 255, 255}};
  }
  const Sample sample = Sample::unpack(raster.words[place]);
  const double ink = panel.palette == Palette::sizes    ? 0.85
                     : panel.palette == Palette::values ? 0
                                                        : 0.3;
  return (0.62 + 0.38 * min(1.0, 1.25 * sample.light)) * (1 - ink * sample.ink) *
         palette_colour(panel.palette, panel.coloured.unit(sample.value));
}

void paint_raster(Image& image, const Panel& panel, const Raster& raster, int left, int top) {
  const std::size_t width = raster.camera.width;
  for (int y = 0; y < raster.camera.height / oversampling; ++y) {
    for (int x = 0; x < raster.camera.width / oversampling; ++x) {
      Colour sum{};
      for (int s = 0; s < oversampling * oversampling; ++s) {
        const int column = x * oversampling + s % oversampling;
        sum =
            sum + colour_at(panel, raster, (y * oversampling + s / oversampling) * width + column);
      }
      image.set(left + x, top + y, (1.0 / (oversampling * oversampling)) * sum);
    }
  }
}

// The corner where an inset hides least, and never the place that it enlarges.
Point<2> inset_corner(const Raster& raster, const Point<2>& enlarged) {
  const int width = raster.camera.width;
  Point<2> best{};
  double least = HUGE_VAL;
  for (const int top : {raster.camera.height / oversampling - inset_pixels - 2, 2}) {
    for (const int left : {panel_pixels - inset_pixels - 6, 6}) {
      const Point<2> corner{{1.0 * left, 1.0 * top}};
      const Point<2> offset =
          enlarged - corner - Point<2>{{inset_pixels / 2.0, inset_pixels / 2.0}};
      double hidden = max(std::abs(offset[0]), std::abs(offset[1])) < 0.6 * inset_pixels ? 1e6 : 0;
      for (int y = top; y < top + inset_pixels; ++y) {
        for (int x = left; x < left + inset_pixels; ++x) {
          const std::uint64_t word =
              raster.words[static_cast<std::size_t>(y * width + x) * oversampling];
          hidden += word == 0 ? 0 : 2 - Sample::unpack(word).value;
        }
      }
      if (hidden < least) best = corner;
      least = min(least, hidden);
    }
  }
  return best;
}

void paint_inset(Image& image, const Panel& panel, const Raster& inset) {
  const Camera& camera = panel.raster.camera;
  const Point<3> sample = camera.place(inset.camera.centre);
  const Point<2> below_title{{0, title_pixels}};
  const Point<2> unit{{1, 1}};
  const Point<2> enlarged =
      Point<2>{{sample[0] / oversampling, sample[1] / oversampling}} + below_title;
  const Point<2> corner = inset_corner(panel.raster, enlarged - below_title) + below_title;
  const double half = max(4.0, 0.5 * inset_pixels * camera.scale / inset.camera.scale);
  const Point<2> along = corner + 0.5 * inset_pixels * unit - enlarged;
  const Point<2> start = enlarged + (half / max(std::abs(along[0]), std::abs(along[1]))) * along;
  image.draw_line({start, enlarged + along}, frame_colour, 1.2);
  image.draw_frame(enlarged - half * unit, 2 * half * unit, frame_colour, 1.5);
  paint_raster(image, panel, inset, static_cast<int>(corner[0]), static_cast<int>(corner[1]));
  image.draw_frame(corner, 1.0 * inset_pixels * unit, frame_colour, 1.5);
}

void paint_axes(Image& image, const Point<2>& origin) {
  for (int d = 0; d < 3; ++d) {
    Point<3> axis{};
    axis[d] = 1;
    const Point<2> seen{{as_seen(axis)[0], as_seen(axis)[1]}};
    image.draw_line({origin, origin + 17.0 * seen}, dark_grey, 1.2);
    image.write(std::string(1, "xyz"[d]), origin + 26.0 * seen + Point<2>{{0, 4}}, 10, 20);
  }
}

struct Tick {
  double value;
  std::string label;
};

// At multiples of 1, 2 or 5 times a power of ten, with enough digits to differ.
std::vector<Tick> round_ticks(const Interval& range) {
  const double reach = max(std::abs(range.low), std::abs(range.high));
  if (!(range.high - range.low > 1e-12 * reach) || !std::isfinite(reach)) {
    return {{range.low, fmt::format("{:.4g}", range.low)}};
  }
  const double rough = (range.high - range.low) / 5;
  const double power = std::pow(10.0, std::floor(std::log10(rough)));
  const double step = power * (rough > 5 * power   ? 10
                               : rough > 2 * power ? 5
                               : rough > power     ? 2
                                                   : 1);
  const int digits = max(4, 2 + static_cast<int>(std::log10(reach / step)));
  std::vector<Tick> ticks;
  for (auto k = std::llround(std::ceil(range.low / step - 1e-6));; ++k) {
    const double value = static_cast<double>(k) * step;
    if (value > range.high + 1e-6 * step) return ticks;
    ticks.push_back({value, fmt::format("{:.{}g}", value, digits)});
  }
}

std::vector<Tick> logarithmic_ticks(const Interval& range) {
  const int count = range.high - range.low > 0.01 ? 4 : 0;
  std::vector<Tick> ticks;
  for (int k = 0; k <= count; ++k) {
    const double value =
        range.low + (range.high - range.low) * (count == 0 ? 0.5 : 1.0 * k / count);
    ticks.push_back({value, fmt::format("{:.2g}", std::pow(10.0, value))});
  }
  return ticks;
}

std::vector<Tick> whole_ticks(const Interval& range) {
  std::vector<Tick> ticks;
  for (auto k = static_cast<int>(std::ceil(range.low)); k <= range.high; ++k)
    ticks.push_back({1.0 * k, std::to_string(k)});
  return ticks;
}

// A point at an end says that values go on beyond it.
void paint_colour_bar(Image& image, const Panel& panel, int top) {
  constexpr int left = 90;
  constexpr int width = panel_pixels - 2 * left;
  constexpr int height = 14;
  const double extent = panel.range.high - panel.range.low;
  const int before = panel.coloured.low > 0 ? height : 0;
  const int after = panel.coloured.high < 1 ? height : 0;
  for (int x = -before; x < width + after; ++x) {
    const int taper = max(0, max(-x, x - width + 1)) / 2;
    double position = (x + 0.5) / width;
    if (panel.palette == Palette::degrees)
      position = (std::floor(position * extent) + 0.5) / extent;
    for (int y = taper; y < height - taper; ++y)
      image.set(left + x, top + y, palette_colour(panel.palette, position));
  }
  image.draw_frame({{left - 0.5, top - 0.5}}, {{width + 1, height + 1}}, dark_grey);
  const Interval shown{panel.range.low + panel.coloured.low * extent,
                       panel.range.low + panel.coloured.high * extent};
  for (const Tick& tick : (panel.palette == Palette::sizes     ? logarithmic_ticks
                           : panel.palette == Palette::degrees ? whole_ticks
                                                               : round_ticks)(shown)) {
    const double x = std::floor(left - 0.5 + (width + 1) * shown.unit(tick.value) + 0.25) + 0.5;
    image.draw_line({{{x, top + height + 0.5}}, {{x, top + height + 4.5}}}, dark_grey);
    image.write(tick.label, {{x, top + height + 19.5}}, 11, 0.18 * width);
  }
}

}  // namespace

int panel_height(const Camera& camera) {
  return title_pixels + camera.height / oversampling + legend_pixels;
}

Image Panel::paint() const {
  const int height = panel_height(raster.camera);
  const int legend = height - legend_pixels;
  Image image(panel_pixels, height);
  paint_raster(image, *this, raster, 0, title_pixels);
  if (inset) paint_inset(image, *this, *inset);
  image.write(title, {{panel_pixels / 2.0, 29.5}}, 15, panel_pixels - 24);
  if (palette != Palette::parts) paint_colour_bar(image, *this, legend + 6);
  image.write(caption, {{panel_pixels / 2.0, legend + (palette == Palette::parts ? 20.5 : 62.5)}},
              11, panel_pixels - 24);
  if (has_axes) paint_axes(image, {{26, legend + 22.0}});
  return image;
}

Interval worth_colouring(const std::vector<const Raster*>& rasters) {
  std::vector<double> values;
  for (const Raster* raster : rasters) {
    for (std::size_t i = 0; i < raster->words.size(); i += 7) {
      if (raster->words[i] != 0) values.push_back(Sample::unpack(raster->words[i]).value);
    }
  }
  if (values.empty()) return {0, 1};
  std::sort(values.begin(), values.end());
  const double low = values[values.size() / 100];
  const double high = values[values.size() - 1 - values.size() / 100];
  if (high - low < 1e-5) return {0, 1};
  return {low > high - low ? low : 0, 1 - high > high - low ? high : 1};
}

}  // namespace coppice::detail
