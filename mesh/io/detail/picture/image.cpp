#include <coppice/mesh/io/detail/picture/image.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/detail/picture/stroke_font.hpp>

#include <fmt/format.h>
#include <png.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace coppice::detail {
namespace {

std::string big_endian(std::size_t number) {
  return {static_cast<char>(number >> 24U), static_cast<char>(number >> 16U),
          static_cast<char>(number >> 8U), static_cast<char>(number)};
}

// libpng's simple interface writes no text.
std::string text_chunk(const std::string& keyword, const std::string& text) {
  const std::string body = "tEXt" + keyword + '\0' + text;
  return big_endian(body.size() - 4) + body +
         big_endian(crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

}  // namespace

Image::Image(int width, int height)
    : width_(width), height_(height), channels_(std::size_t{3} * width * height, 255) {}

void Image::set(int x, int y, const Colour& colour, double opacity) {
  if (x < 0 || y < 0 || x >= width_ || y >= height_) return;
  for (int c = 0; c < 3; ++c) {
    unsigned char& channel = channels_[(static_cast<std::size_t>(y) * width_ + x) * 3 + c];
    channel = static_cast<unsigned char>(std::lround(channel + opacity * (colour[c] - channel)));
  }
}

void Image::draw_line(const std::vector<Point<2>>& points, const Colour& colour, double width) {
  std::map<std::pair<int, int>, double> cover;  // Segments overlap at their ends.
  for (std::size_t k = 1; k < points.size(); ++k) {
    const Point<2> start = points[k - 1];
    const Point<2> along = points[k] - start;
    const auto first = [&](int d) {
      return static_cast<int>(min(start[d], points[k][d]) - width - 1);
    };
    const auto last = [&](int d) {
      return static_cast<int>(max(start[d], points[k][d]) + width + 1);
    };
    for (int y = first(1); y <= last(1); ++y) {
      for (int x = first(0); x <= last(0); ++x) {
        const Point<2> offset = Point<2>{{x + 0.5, y + 0.5}} - start;
        const double share = std::clamp(dot(offset, along) / (dot(along, along) + 1e-12), 0.0, 1.0);
        const double opacity = (width + 1) / 2 - std::sqrt(squared_distance(offset, share * along));
        if (opacity > 0) cover[{x, y}] = max(cover[{x, y}], min(opacity, 1.0));
      }
    }
  }
  for (const auto& [pixel, opacity] : cover) set(pixel.first, pixel.second, colour, opacity);
}

void Image::draw_frame(const Point<2>& corner, const Point<2>& size, const Colour& colour,
                       double width) {
  draw_line({corner, corner + Point<2>{{size[0], 0}}, corner + size,
             corner + Point<2>{{0, size[1]}}, corner},
            colour, width);
}

void Image::write(std::string_view text, const Point<2>& at, double height, double room) {
  const Lettering lettering(text);
  const double scale = min(height, room / lettering.width);
  const Point<2> start{{at[0] - scale * (lettering.width - 0.28) / 2, at[1]}};
  for (std::vector<Point<2>> stroke : lettering.strokes) {
    for (Point<2>& point : stroke) point = start + scale * point;
    draw_line(stroke, {{25, 25, 25}}, 0.12 * scale);
  }
}

void Image::paste(const Image& other, int left, int top) {
  const std::size_t row = std::size_t{3} * other.width_;
  for (std::size_t y = 0; y < static_cast<std::size_t>(other.height_); ++y)
    std::copy_n(&other.channels_[y * row], row, &channels_[((top + y) * width_ + left) * 3]);
}

std::string Image::png(const std::string& description) const {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width_;
  image.height = height_;
  image.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, channels_.data(), 0, nullptr) ==
      0) {
    throw Error(fmt::format("cannot encode the picture: {}", image.message), Error::Kind::system);
  }
  bytes.resize(size);
  constexpr std::size_t header_bytes = 33;
  return bytes.insert(header_bytes, text_chunk("Description", description));
}

}  // namespace coppice::detail
