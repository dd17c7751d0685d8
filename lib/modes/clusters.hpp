#pragma once

#include <functional>
#include <vector>

#include "fem/wave_operator.hpp"

/// Degenerate and nearly degenerate states.
namespace cflase {

using Indices = std::vector<Index>;

/// Splits the members into groups, joined by chains of links.
std::vector<Indices> linked_groups(const Indices& members, const std::function<bool(Index, Index)>& linked);

/// The groups of values that lie within `distance` of a neighbour.
std::vector<Indices> clusters(const Vector& values, double distance);

/// The indices 0 to count - 1, by rising key. Ties keep their order.
Indices sorted_by(Index count, const std::function<double(Index)>& key);

/// Scales and mixes each cluster of eigenvectors so that states^T images = 1, where `images` holds the product's matrix
/// times each state. Signs, and the choice within a degenerate cluster, do not depend on the rank count.
///
/// Returns how far each state's cluster is from orthogonal to itself: 1 for a real state, 0 at an exceptional point.
/// Collective.
RealVector normalize_states(const WaveOperator& wave, const Vector& frequencies, Fields& states, const Fields& images);

}  // namespace cflase
