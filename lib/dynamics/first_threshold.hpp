#pragma once

#include <optional>
#include <vector>

#include "dynamics/model.hpp"
#include "dynamics/overlaps.hpp"

/// The thresholds of a time-domain model itself, from its linearisation about E = 0 and D = D0.
namespace cflase {

/// At this pump, (a, p) exp(-i (frequency - center) t) solves the linear equations. (a, p) has norm 1.
struct ModelThreshold {
  double d0 = 0;
  double frequency = 0;
  Vector a;
  Vector p;
};

/// The `count` lowest thresholds without mode competition, by rising d0; a degenerate one has an entry for each member.
/// There are fewer if fewer modes ever lase, and none if some mode does not decay at d0 = 0. Collective.
std::vector<ModelThreshold> model_thresholds(const Model& model, Index count);

/// The lowest threshold. There is none if the model lases at d0 = 0, is lossless, or never lases. Collective.
std::optional<ModelThreshold> first_threshold(const Model& model);

/// d(a, p)/dt = matrix (a, p) for a weak field in a frozen inversion D. `overlaps` is Phi^T (w D) Phi, and
/// `instant_overlaps` the same with the instant susceptibility as a further weight, or empty. Not collective.
Matrix weak_field_matrix(const Model& model, const Matrix& overlaps, const Matrix& instant_overlaps);

/// The largest growth rate of a weak field at this pump. Collective.
double dark_growth(const Model& model, const PumpOverlaps& pump, double d0);

}  // namespace cflase
