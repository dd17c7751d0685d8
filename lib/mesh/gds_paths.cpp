#include "mesh/gds_paths.hpp"

#include <cmath>
#include <numbers>

namespace cflase::meshing {
namespace {

constexpr Xy kRightward(0, -1);

Xy heading_of(Xy from, Xy to) { return (to - from) / std::abs(to - from); }

/// The right side of a path at its inner points.
void add_path_side(const std::vector<Xy>& spine, double half, Polygon& outline) {
  for (std::size_t i = 1; i + 1 < spine.size(); ++i) {
    const Xy at = spine[i];
    const Xy in = heading_of(spine[i - 1], at);
    const Xy out = heading_of(at, spine[i + 1]);
    const Xy before = at + half * kRightward * in;
    const Xy after = at + half * kRightward * out;
    // How far the two edges run on before they meet. It is negative on the inside of a bend.
    const double mitre = half * std::tan(std::arg(out / in) / 2);
    const double room = std::min(std::abs(at - spine[i - 1]), std::abs(spine[i + 1] - at));
    if (mitre > half || out == -in) {
      outline.insert(outline.end(), {before + half * in, after - half * out});
    } else if (-mitre < room / 2) {
      outline.push_back(before + mitre * in);
    } else {
      // By way of the spine, so that the outline still winds around both pieces.
      outline.insert(outline.end(), {before, at, after});
    }
  }
}

/// From the right side to the left.
void add_path_end(Xy at, Xy heading, double half, double extension, bool is_round, Polygon& outline) {
  // Chords that stray by a tenth of a database unit.
  const int edges =
      is_round ? 2 * static_cast<int>(std::clamp(std::numbers::pi * std::sqrt(half / 3.2), 2.0, 1000.0)) : 1;
  for (int k = 0; k <= edges; ++k) {
    const Xy turn = k == edges ? Xy(-1) : std::polar(1.0, std::numbers::pi * k / edges);
    outline.push_back(at + extension * heading + half * kRightward * heading * turn);
  }
}

}  // namespace

Polygon path_outline(const GdsShape& path) {
  const double half = path.width / 2;
  if (half == 0) return {};
  std::vector<Xy> spine = path.points;
  spine.erase(std::unique(spine.begin(), spine.end()), spine.end());
  Polygon outline;
  for (const double custom : {path.end_extension, path.start_extension}) {
    const double extension = path.ends == PathEnds::kCustom ? custom : path.ends == PathEnds::kHalfWidth ? half : 0;
    const Xy heading = spine.size() > 1 ? heading_of(spine[spine.size() - 2], spine.back()) : outline.empty() ? 1 : -1;
    add_path_side(spine, half, outline);
    add_path_end(spine.back(), heading, half, extension, path.ends == PathEnds::kRound, outline);
    std::ranges::reverse(spine);
  }
  return outline;
}

}  // namespace cflase::meshing
