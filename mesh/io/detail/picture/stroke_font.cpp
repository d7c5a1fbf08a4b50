#include <coppice/mesh/io/detail/picture/stroke_font.hpp>

#include <array>

namespace coppice::detail {
namespace {

// From the space to the tilde. A point is two hexadecimal digits; the baseline has y = 3, and
// capitals reach 13. A space lifts the pen. An apostrophe marks the control point of a parabola,
// and the pen passes halfway between two such.
constexpr std::array<std::string_view, 95> glyphs = {"",
                                                     "0d06 0304",
                                                     "0d0a 3d3a",
                                                     "2d13 5d43 0666 0a6a",
                                                     "6b'5c3c'0c0a'0838'6866'6434'1405 3e32",
                                                     "7d03 1d'2d'2a'0a'0d1d 66'76'73'53'5666",
                                                     "731a'0d3d'5d4a'3917'0333'5377",
                                                     "0d0a",
                                                     "2e'0b07'0321",
                                                     "0e'2b27'2301",
                                                     "2d28 0c49 094c",
                                                     "0767 3a34",
                                                     "141301",
                                                     "0757",
                                                     "0304",
                                                     "4e02",
                                                     "3d'6d'63'03'0d3d",
                                                     "1b3d33 1353",
                                                     "0b'1d3d'6d6a'680363",
                                                     "0c'1d3d'6d6b'683828 38'6865'6333'1304",
                                                     "535d0676",
                                                     "6d1d08'2939'6966'6333'1304",
                                                     "5d'0d07'0333'6366'6939'1907",
                                                     "0d6d23",
                                                     "38'090b'0d3d'6d6b'6938'0806'0333'6366'6838",
                                                     "13'6369'6d3d'0d0a'0737'5769",
                                                     "0304 090a",
                                                     "141301 191a",
                                                     "6b0763",
                                                     "0969 0565",
                                                     "0b6703",
                                                     "0b'1d3d'6d6a'683736 3334",
                                                     "59'29'2545'5559'5565'8588'8d4d'0d'0242",
                                                     "034d83 1676",
                                                     "030d3d'6d'683808 38'78'733303",
                                                     "7c'6d4d'0d'0343'6374",
                                                     "030d3d'7d'733303",
                                                     "6d0d0363 0858",
                                                     "6d0d03 0858",
                                                     "7c'6d4d'0d'0343'63747747",
                                                     "030d 737d 0878",
                                                     "030d",
                                                     "4d46'4323'1304",
                                                     "030d 6d07 2973",
                                                     "0d0363",
                                                     "030d458d83",
                                                     "030d737d",
                                                     "4d'8d'83'03'0d4d",
                                                     "030d3d'6d'673707",
                                                     "4d'8d'83'03'0d4d 5582",
                                                     "030d3d'6d'683808 3873",
                                                     "6c'5d3d'0d0b'0938'6765'6333'1304",
                                                     "0d8d 4d43",
                                                     "0d07'03'73777d",
                                                     "0d438d",
                                                     "0d235b83ad",
                                                     "0d73 037d",
                                                     "0d488d 4843",
                                                     "0d7d0373",
                                                     "2e0e0121",
                                                     "0e42",
                                                     "0e2e2101",
                                                     "0a3d6a",
                                                     "0262",
                                                     "0d2b",
                                                     "19'2a3a'6a6763 67'07'0333'5365",
                                                     "0d03 08'1a3a'6a'6333'1305",
                                                     "59'4a3a'0a'0333'4354",
                                                     "6d63 68'5a3a'0a'0333'5365",
                                                     "0767'6a3a'0a'0333'5364",
                                                     "232b'2d4d 0a4a",
                                                     "6a63'6030'1001 68'5a3a'0a'0333'5365",
                                                     "0d03 08'1a3a'6a6763",
                                                     "030a 0c0d",
                                                     "2a22'2000 2c2d",
                                                     "0d03 5a05 2753",
                                                     "0d03",
                                                     "030a 08'1a2a'4a4843 48'5a6a'8a8883",
                                                     "030a 08'1a3a'6a6763",
                                                     "3a'6a'63'03'0a3a",
                                                     "0a00 08'1a3a'6a'6333'1305",
                                                     "6a60 68'5a3a'0a'0333'5365",
                                                     "030a 07'1a4a",
                                                     "59'4a3a'0a08'0737'5655'5323'1304",
                                                     "1c15'1343 0a4a",
                                                     "0a06'0333'5365 6a63",
                                                     "0a336a",
                                                     "0a2349638a",
                                                     "0a63 036a",
                                                     "0a33 6a21'1000",
                                                     "0a6a0363",
                                                     "3e'1e1b'1807'1614'1131",
                                                     "0e01",
                                                     "0e'2e2b'2837'2624'2101",
                                                     "07'2937'4567"};

double hex_digit(char digit) {
  return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

void add_parabola(std::vector<Point<2>>& stroke, const Point<2>& control, const Point<2>& end) {
  const Point<2> start = stroke.back();
  for (int step = 1; step <= 6; ++step) {
    const double t = step / 6.0;
    stroke.push_back((1 - t) * (1 - t) * start + 2 * t * (1 - t) * control + t * t * end);
  }
}

}  // namespace

Lettering::Lettering(std::string_view text) {
  for (const char letter : text) {
    const std::string_view glyph = glyphs[(letter >= ' ' && letter <= '~' ? letter : '?') - ' '];
    double right = width + (glyph.empty() ? 0.2 : 0);
    Point<2> control{};
    bool is_bending = false;
    strokes.emplace_back();
    for (std::size_t at = 0; at < glyph.size(); at += 2) {
      if (glyph[at] == ' ') strokes.emplace_back();
      const bool is_control = glyph[at] == '\'';
      if (is_control || glyph[at] == ' ') ++at;
      const Point<2> p{{width + 0.09 * hex_digit(glyph[at]), 0.1 * (3 - hex_digit(glyph[at + 1]))}};
      if (is_bending) {
        add_parabola(strokes.back(), control, is_control ? 0.5 * (control + p) : p);
      } else if (!is_control) {
        strokes.back().push_back(p);
      }
      control = p;
      is_bending = is_control;
      right = max(right, p[0]);
    }
    width = right + 0.28;
  }
}

}  // namespace coppice::detail
