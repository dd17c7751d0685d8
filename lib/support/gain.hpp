#pragma once

#include <complex>

namespace cflase {

/// The two-level gain medium. All three are angular frequencies with c = 1.
struct Gain {
  double center = 0;
  double gamma_perp = 0;
  double gamma_par = 0;

  /// g = gamma_perp / (omega - center + i gamma_perp): the medium adds g D to the permittivity.
  [[nodiscard]] std::complex<double> curve(std::complex<double> omega) const {
    return gamma_perp / (omega - center + std::complex<double>(0, gamma_perp));
  }
};

}  // namespace cflase
