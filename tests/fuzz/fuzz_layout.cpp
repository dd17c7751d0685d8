// A GDSII file, from its bytes to the outlines that Gmsh would get.
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "mesh/layout.hpp"
#include "support/error.hpp"

namespace {

void check_outline(const cflase::meshing::Outline& outline) {
  if (outline.pieces.empty()) {
    if (!(outline.radius > 0) || !std::isfinite(std::abs(outline.center))) std::abort();
    return;
  }
  cflase::meshing::Xy end = outline.pieces.back().back();
  for (const cflase::meshing::Bezier& piece : outline.pieces) {
    if (piece.size() < 2 || piece.front() != end) std::abort();
    for (const cflase::meshing::Xy point : piece)
      if (!std::isfinite(std::abs(point))) std::abort();
    end = piece.back();
  }
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // Each edge may cross all the others.
  constexpr double kMostCorners = 300;
  cflase::MeshRequest request;
  request.shape = cflase::Shape::kFile;
  request.file = "fuzzed.gds";
  request.layout.regions = {{"a", {{1, std::nullopt}}, std::nullopt}, {"b", {{2, 0}}, std::nullopt}};
  try {
    const auto layout =
        cflase::meshing::read_layout({reinterpret_cast<const char*>(data), size}, request, kMostCorners);
    for (const auto& shape : layout.shapes)
      for (const auto& outline : shape.outlines) check_outline(outline);
  } catch (const cflase::InputError&) {
    return 0;  // A refusal is a right answer. Any other exception is a finding.
  }
  return 0;
}
