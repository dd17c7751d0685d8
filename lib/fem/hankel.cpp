#include "fem/hankel.hpp"

#include <algorithm>

namespace cflase {
namespace {

/// H_0'(z) / H_0(z) = i - 1 / 2z + (i / z) (1/2)^2 / (2 (z + i) + (3/2)^2 / (2 (z + 2i) + ...)): Steed's fraction.
Complex cylinder_log_derivative(Complex z) {
  const int terms = 40 + static_cast<int>(std::min(1e6, 1000 / std::abs(z)));
  Complex tail = 0;
  for (int k = terms; k >= 1; --k) tail = (k - 0.5) * (k - 0.5) / (2.0 * (z + Complex(0, k)) + tail);
  return kI - 0.5 / z + kI / z * tail;
}

}  // namespace

RadialWaves radial_waves(int dimension, Complex z, int highest_order) {
  RadialWaves waves{Vector(highest_order + 1), Vector(highest_order + 1)};
  waves.log_derivative[0] = dimension == 2 ? cylinder_log_derivative(z) : kI;
  waves.inverse[0] = 1;
  // f_l' = (a / z) f_l - f_(l+1) and f_(l+1)' = f_l - ((l + 1) / z) f_(l+1), with a = l in 2D and l + 1 in 3D.
  for (int l = 0; l < highest_order; ++l) {
    const Complex ratio = static_cast<double>(l + dimension - 2) / z - waves.log_derivative[l];
    waves.log_derivative[l + 1] = 1.0 / ratio - (l + 1.0) / z;
    waves.inverse[l + 1] = waves.inverse[l] / ratio;
  }
  return waves;
}

}  // namespace cflase
