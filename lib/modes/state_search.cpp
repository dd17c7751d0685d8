#include "modes/state_search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "modes/block_arnoldi.hpp"
#include "modes/linear_davidson.hpp"
#include "modes/pml_modes.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// Gradient fields are eigenvectors at zero. A search stays within this share of the way there.
constexpr double kClear = 0.98;

double farthest_square(const std::vector<Complex>& outline, Complex from) {
  double distance = 0;
  for (const Complex omega : outline) distance = std::max(distance, std::abs(omega * omega - from));
  return distance;
}

}  // namespace

StateSearch::StateSearch(const WaveOperator& wave, double center)
    : wave_(wave),
      center_(center),
      solver_(wave, is_rough() ? LinearSolver::Accuracy::kRough : LinearSolver::Accuracy::kExact),
      inverted_{wave.comm(), [this](const FieldsView& x) { return solver_.solve(wave_.mass_times(x)); },
                [this](std::uint64_t seed) { return wave_.space.random(seed); }},
      subspace_(wave.space.owned(), 0),
      neighbours_(subspace_) {
  if (is_rough()) inverted_.tolerance = kGuessTolerance;
}

void StateSearch::shift_to(double square) {
  // A little above the axis, so that no state lies on the shift.
  const double spacing = 0.02 * center_ / std::max(wave_.states_between(0.99 * center_, 1.01 * center_), 0.02);
  shift_ = {square, (is_rough() ? std::min(3 * center_ * spacing, 0.03 * square) : 0.02 * center_ * spacing)};
  solver_.factor(wave_.constant_flux(center_, shift_));
}

bool StateSearch::add_nearest(Index count) {
  if (is_rough()) {
    const RitzSpace found = block_arnoldi(inverted_, subspace_, count, count + count / 4 + 1, static_floor());
    append_columns(subspace_, orthonormal_extension(wave_.comm(), subspace_, found.basis.leftCols(found.wanted), 1e-3));
    neighbours_ = found.basis.rightCols(found.basis.cols() - found.wanted);
    if (record(found.pairs.values.head(found.wanted))) return true;
  }
  return record(grow_subspace(inverted_, subspace_, count, static_floor()));
}

void StateSearch::begin_slices() {
  add_nearest(kSlice);
  const double width = std::max(farthest_found(0), 1e-9 * shift_.real());
  fronts_ = {{-1, shift_.real() - width, width}, {1, shift_.real() + width, width}};
}

void StateSearch::slice(Band band) {
  for (auto& [direction, reached, width] : fronts_) {
    const double end = std::pow(direction < 0 ? std::max(band.low, 0.0) : band.high, 2);
    while (direction * (end - reached) > 0) {
      // The last slice may be larger than the rest, as each has a fixed cost.
      const double left = direction * (end - reached) / (2 * width);
      const double share = left < 1.3 ? left + 0.15 : 1;
      const double square = reached + direction * share * width;
      if (square < 0.2 * center_ * center_) break;
      shift_to(square);
      const double radius = add_slice(std::max<Index>(8, static_cast<Index>(share * kSlice)));
      if (radius == 0) break;
      reached = square + direction * radius;
      width = radius / share;
    }
  }
}

bool StateSearch::complete(const std::vector<Complex>& outline, double best_square) {
  const auto radius = [&] { return 1.01 * farthest_square(outline, shift_); };
  const auto near_zero = [&] { return wave_.is_vector() && radius() > kClear * std::abs(shift_); };
  if (near_zero() || radius() > 1.15 * farthest_square(outline, best_square)) shift_to(best_square);
  if (near_zero()) refuse_static_fields();
  return record(complete_subspace(inverted_, subspace_, 8, 1 / radius(), wave_.space.total()));
}

Vector StateSearch::frequencies() const {
  if (wave_.has_pml()) return states().frequencies;
  return Eigen::Map<const Vector>(squares_.data(), static_cast<Index>(squares_.size())).cwiseSqrt();
}

Basis StateSearch::states() const {
  const Matrix outgoing = wave_.constant_flux(center_, 0).projected(subspace_);
  const Matrix products = wave_.mass_products(subspace_);
  Eigenpairs pairs;
  on_root(wave_.comm(), [&] { pairs = eigenpairs(Lu(products).solve(outgoing)); });
  broadcast(wave_.comm(), pairs.values);
  broadcast(wave_.comm(), pairs.vectors);
  const Vector frequencies = pairs.values.cwiseSqrt();
  const Fields fields = subspace_ * pairs.vectors;
  const Indices kept = cavity_modes(wave_, frequencies, fields);
  return {frequencies(kept), fields(Eigen::all, kept), {}, {}, {}};
}

void StateSearch::refuse_static_fields() const {
  throw InputError(fmt::format(
      "These states of a vector field would reach the static fields at zero frequency. They must lie within 55% of "
      "gain.center = {} of it: lower basis.count, or narrow basis.band.",
      show_light(center_)));
}

double StateSearch::static_floor() const { return 1 / ((wave_.is_vector() ? kClear : 1e6) * std::abs(shift_)); }

/// Keeping each Krylov vector clear of many known states costs more than finding a few of them again. So the search is
/// first made without them, and stands if each of its directions is plainly old or plainly new.
double StateSearch::add_slice(Index count) {
  if (subspace_.cols() > 2 * kSlice && !wave_.has_pml() && !is_rough()) {
    Fields found(subspace_.rows(), 0);
    const Vector inverses = grow_subspace(inverted_, found, count, static_floor());
    if (inverses.size() == 0) return 0;
    project_out(wave_.comm(), subspace_, found);
    const Fields added = orthonormal_extension(wave_.comm(), subspace_, found, 0.05);
    project_out(wave_.comm(), added, found);
    if (column_norms(wave_.comm(), found).maxCoeff() < 1e-8) {
      append_columns(subspace_, added);
      record(least_known(inverses, added.cols()));
      return 1 / inverses.cwiseAbs().minCoeff();
    }
  }
  const std::size_t before = squares_.size();
  add_nearest(count);
  return farthest_found(before);
}

Vector StateSearch::least_known(const Vector& inverses, Index count) const {
  const Eigen::Map<const Vector> known(squares_.data(), std::ssize(squares_));
  RealMatrix distances(known.size(), inverses.size());
  for (Index j = 0; j < inverses.size(); ++j) distances.col(j) = (known.array() - shift_ - 1.0 / inverses[j]).abs();
  Indices left = sorted_by(inverses.size(), [](Index /*j*/) { return 0; });
  while (std::ssize(left) > count) {
    Index old = 0;
    Index again = 0;
    distances.minCoeff(&old, &again);
    distances.row(old).setConstant(1e300);
    distances.col(again).setConstant(1e300);
    std::erase(left, again);
  }
  return inverses(left);
}

bool StateSearch::record(const Vector& inverses) {
  if (inverses.size() == 0) return false;
  if (!is_rough()) {
    for (const Complex inverse : inverses) squares_.push_back(shift_ + 1.0 / inverse);
    return true;
  }
  const Fields none(subspace_.rows(), 0);
  const Eigenpairs pairs = refine_states(wave_, center_, solver_, subspace_, neighbours_);
  const Vector all = (pairs.values.array() - shift_).inverse();
  for (const Complex inverse : least_known(all, all.size() - std::ssize(squares_)))
    squares_.push_back(shift_ + 1.0 / inverse);
  subspace_ = orthonormal_extension(wave_.comm(), none, pairs.vectors, 0);
  return true;
}

double StateSearch::farthest_found(std::size_t first) const {
  double radius = 0;
  for (std::size_t j = first; j < squares_.size(); ++j) radius = std::max(radius, std::abs(squares_[j] - shift_));
  return radius;
}

}  // namespace cflase
