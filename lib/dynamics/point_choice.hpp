#pragma once

#include "dynamics/empirical_quadrature.hpp"
#include "dynamics/evolve_options.hpp"
#include "dynamics/outlook.hpp"

/// The integrals that a run's few points must give, scaled so that an error of theirs is one of the field. Everything
/// here is collective.
namespace cflase {

/// Inversions that the run may meet until its next review, in the columns, at this rank's points.
struct LikelyHoles {
  RealMatrix inversions;  ///< weighted, so that the sum of squares over the columns is a mean. The first is the present
  RealMatrix carriers;
};
/// The pump may be anywhere in the range.
LikelyHoles likely_holes(const Model& model, const ActiveMedium& medium, const Outlook& outlook,
                         std::array<double, 2> pumps);

/// The p of the important modes, under the present inversion and a few of those.
Matrix likely_sources(const Model& model, const Outlook& outlook, const RealVector& importance,
                      const LikelyHoles& holes);

/// The overlaps under these profiles, for the modes' fields in a span.
Integrands overlap_integrands(const Model& model, const Outlook& outlook, const RealVector& importance,
                              const Matrix& span, RealMatrix profiles, const Shortcuts& shortcuts);

/// Fills in the points of a reduction that has its span, with their diffusion. It keeps them all if `most` will not do.
void choose_points(const Model& model, const ActiveMedium& medium, const Outlook& outlook, const RealVector& importance,
                   const LikelyHoles& holes, const EvolveOptions& options, PointBudget budget, Reduction& reduction);

}  // namespace cflase
