#pragma once

#include <cstdlib>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "dynamics/evolve_options.hpp"
#include "dynamics/model.hpp"

namespace cflase {

/// The arguments of one pass. Arrays over the points have GridKernel::padded_points() entries and are zero in the
/// padding. P has two such arrays for each component: the real part, then the imaginary part.
struct GridPass {
  double d0 = 0;
  const Complex* b = nullptr;
  const Complex* p = nullptr;  ///< read with Polarization::kInBasis
  const double* inversion = nullptr;
  double* inversion_rate = nullptr;
  const double* polarization = nullptr;  ///< read, and its rate written, with Polarization::kOnGrid
  double* polarization_rate = nullptr;
  Complex* source = nullptr;  ///< receives this rank's part of Phi^T (w D E)
  // With a medium, `inversion` holds its carriers.
  const double* flow = nullptr;  ///< is added to their rate
  Complex* excess_source =
      nullptr;  ///< receives the part of Phi^T (w excess_alpha D E), if any point has such an alpha
};

/// The grid in the order in which a pass reads it. A tile is one SIMD vector of points.
struct TiledGrid {
  struct Release {
    void operator()(void* memory) const { std::free(memory); }
  };
  using Memory = std::unique_ptr<void, Release>;

  Index lanes = 0;
  Index tiles = 0;
  Index states = 0;
  int components = 1;
  Gain gain;
  Polarization polarization = Polarization::kInBasis;
  Precision precision = Precision::kDouble;
  Memory table;       ///< [tile][component][state][real, imaginary][lane]
  Memory points;      ///< [tile][Re w, Im w, pump, pump_fixed][lane]
  Memory sums;        ///< scratch: [source][state][real, imaginary][lane]
  Memory kinetics{};  ///< [tile][coefficient][lane], with a medium
  bool logarithmic = false;
  bool has_excess_alpha = false;
  double frame = 0;
};

/// E = Phi b, P = Phi p, the pointwise equations and Phi^T (w D E), in one pass over the table, with the best SIMD
/// instructions of this CPU. Nothing here communicates.
class GridKernel {
 public:
  /// Copies the model's grid. `target` is one of simd_targets(), or empty for the best.
  GridKernel(const Model& model, Precision precision, const std::string& target = {});

  void apply(const GridPass& pass) { run_(grid_, pass); }

  /// Even, so that a real array fills whole complex numbers.
  [[nodiscard]] Index padded_points() const;
  [[nodiscard]] const std::string& target() const { return target_; }

 private:
  TiledGrid grid_;
  void (*run_)(TiledGrid&, const GridPass&) = nullptr;
  std::string target_;
};

struct WeightedArray {
  double weight = 0;
  const double* values = nullptr;
};

/// total += the sum of the weighted arrays, in one pass with the best SIMD instructions.
void add_weighted(std::span<double> total, std::span<const WeightedArray> terms);

/// The instruction sets that this build has and this CPU can run, the best first.
std::vector<std::string> simd_targets();

}  // namespace cflase
