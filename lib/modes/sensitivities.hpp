#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "fem/pencil.hpp"

namespace cflase {

/// How a region's medium follows a small complex constant dn that is added to its index.
struct RegionResponse {
  int region = 0;  ///< its place in Mesh::region_names
  /// d epsilon / dn for each of the field's components, as Material::seen_by gives them.
  std::function<Eigen::Vector3cd(const Point&, Complex omega)> permittivity_slope;
  /// At a fixed density of carriers, dD / D = Re(this dn). Empty if D does not depend on the index.
  std::function<Complex(const Point&)> inversion_slope{};
  /// Whether a real dn leaves the group index as it is, and so fades as 2 - omega / center.
  bool keeps_group_index = false;
  std::array<bool, 3> dipoles{true, true, true};  ///< those that it would have, if it has no pump
};

/// What is varied: a constant that is added to Re n, to Im n, or to the pump's profile.
enum class RegionParameter { kIndex, kExtinction, kPump };
inline constexpr int kRegionParameters = 3;

/// The derivatives of one threshold by one parameter. Each is absent if it does not exist, or is lost in rounding.
struct ThresholdChange {
  std::optional<double> d0;
  std::optional<double> frequency;
};

struct ThresholdSensitivity {
  std::vector<std::array<ThresholdChange, kRegionParameters>> regions;  ///< in the order of the responses
  std::optional<Index> cluster;  ///< the first of the thresholds that it is degenerate with, if any
};

/// First-order perturbation theory for each threshold. F(omega, d0, p) is complex symmetric, so its mode is its own
/// adjoint, and a parameter p moves the pole by
///
///     q = -psi^T dF/dp psi / psi^T dF/d omega psi,   as d0 does by   s = -psi^T dF/d(d0) psi / psi^T dF/d omega psi.
///
/// The pole stays on the real axis if d(d0)/dp = -Im q / Im s, and then d omega/dp = Re(q + s d(d0)/dp).
///
/// In a degenerate cluster q is a matrix. Its eigenvalues give the derivatives for a rising p, and the cluster's
/// thresholds get them by rising d(d0)/dp.
///
/// The adjoint of a Bloch wave is the wave of -k. That, and the field of a mode whose loss is below the error of its
/// field, take one factorisation each. Collective.
std::vector<ThresholdSensitivity> threshold_sensitivities(const WaveOperator& wave, const Gain& gain,
                                                          const std::vector<Pole>& thresholds,
                                                          const std::vector<RegionResponse>& responses);

}  // namespace cflase
