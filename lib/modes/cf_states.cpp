#include "modes/cf_states.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "modes/krylov.hpp"
#include "modes/layer_modes.hpp"
#include "modes/state_follower.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The states that one shift looks for. Beyond it, orthogonalisation costs more than another factorisation.
constexpr Index kSlice = 64;

/// Slices reach this much farther than the states that are wanted. The search for missing ones is slow if some are
/// left at its rim.
constexpr double kMargin = 1.05;

double farthest_square(const std::vector<Complex>& outline, Complex from) {
  double distance = 0;
  for (const Complex omega : outline) distance = std::max(distance, std::abs(omega * omega - from));
  return distance;
}

std::vector<Complex> circle_outline(double center, double radius) {
  std::vector<Complex> outline;
  for (int k = 0; k < 64; ++k) outline.push_back(center + std::polar(radius, kPi * k / 32));
  return outline;
}

/// Collects eigenvectors of (S - T) x = omega^2 M x from several shifts, each of which sees only what is still missing.
class StateSearch {
 public:
  StateSearch(const WaveOperator& wave, double center)
      : wave_(wave),
        center_(center),
        tau_(wave.boundary.response(center).value),
        solver_(wave),
        inverted_{wave.comm(), [this](const FieldsView& x) { return solver_.solve(wave_.apply(wave_.mass, x)); },
                  [this](std::uint64_t seed) { return wave_.space.random(seed); }},
        subspace_(wave.space.owned(), 0) {}

  [[nodiscard]] const Factorization& solver() const { return solver_; }

  void shift_to(double square) {
    // A little above the axis, so that no state lies on the shift.
    const double spacing = 0.02 * center_ / std::max(wave_.states_between(0.99 * center_, 1.01 * center_), 0.02);
    shift_ = {square, 0.02 * center_ * spacing};
    solver_.factor(wave_.stiffness - shift_ * wave_.mass, tau_);
  }

  /// Adds the next states by distance from the shift. Returns whether there were any.
  bool add_nearest(Index count) {
    const double floor = 1 / (wave_.is_vector() ? kClear * std::abs(shift_) : 1e6 * std::abs(shift_));
    return record(grow_subspace(inverted_, subspace_, count, floor));
  }

  /// Starts a large search with one slice at the present shift.
  void begin_slices() {
    add_nearest(kSlice);
    const double width = std::max(farthest_found(0), 1e-9 * shift_.real());
    fronts_ = {{-1, shift_.real() - width, width}, {1, shift_.real() + width, width}};
  }

  /// If the search is sliced, works outward until the states near the axis reach both ends of the band.
  void slice(Band band) {
    for (auto& [direction, reached, width] : fronts_) {
      const double end = std::pow(direction < 0 ? std::max(band.low, 0.0) : band.high, 2);
      while (direction * (end - reached) > 0) {
        // The last slice may be larger than the rest, as each has a fixed cost.
        const double left = direction * (end - reached) / (2 * width);
        const double share = left < 1.3 ? left + 0.15 : 1;
        const double square = reached + direction * share * width;
        if (square < 0.2 * center_ * center_) break;
        shift_to(square);
        const std::size_t before = squares_.size();
        if (!add_nearest(std::max<Index>(8, static_cast<Index>(share * kSlice)))) break;
        const double radius = farthest_found(before);
        reached = square + direction * radius;
        width = radius / share;
      }
    }
  }

  /// Adds whatever is missing inside the outline. Returns whether anything was.
  bool complete(const std::vector<Complex>& outline, double best_square) {
    const auto radius = [&] { return 1.01 * farthest_square(outline, shift_); };
    const auto near_zero = [&] { return wave_.is_vector() && radius() > kClear * std::abs(shift_); };
    if (near_zero() || radius() > 1.15 * farthest_square(outline, best_square)) shift_to(best_square);
    if (near_zero()) refuse_static_fields();
    return record(complete_subspace(inverted_, subspace_, 8, 1 / radius(), wave_.space.total()));
  }

  /// The frequencies found so far, but for those of a matched layer.
  [[nodiscard]] Vector frequencies() const {
    if (wave_.has_layer()) return states().frequencies;
    return Eigen::Map<const Vector>(squares_.data(), static_cast<Index>(squares_.size())).cwiseSqrt();
  }

  /// Rayleigh-Ritz under the unconjugated product, which squares the error of the subspace.
  [[nodiscard]] Basis states() const {
    const Matrix amplitudes = wave_.boundary.amplitudes(subspace_);
    const Matrix stiffness =
        wave_.sparsity.project(wave_.stiffness, subspace_) - amplitudes.transpose() * tau_.asDiagonal() * amplitudes;
    const Matrix mass = wave_.sparsity.project(wave_.mass, subspace_);
    Eigenpairs pairs;
    on_root(wave_.comm(), [&] { pairs = eigenpairs(Lu(mass).solve(stiffness)); });
    broadcast(wave_.comm(), pairs.values);
    broadcast(wave_.comm(), pairs.vectors);
    const Vector frequencies = pairs.values.cwiseSqrt();
    const Fields fields = subspace_ * pairs.vectors;
    const Indices kept = cavity_modes(wave_, frequencies, fields);
    return {frequencies(kept), fields(Eigen::all, kept), {}, {}, {}};
  }

  [[noreturn]] void refuse_static_fields() const {
    throw InputError(fmt::format(
        "These states of a vector field would reach the static fields at zero frequency. They must lie within 55% of "
        "gain.center = {} of it: lower basis.count, or narrow basis.band.",
        center_));
  }

 private:
  /// Gradient fields are eigenvectors at zero. A search stays within this share of the way there.
  static constexpr double kClear = 0.98;

  bool record(const Vector& inverses) {
    for (const Complex inverse : inverses) squares_.push_back(shift_ + 1.0 / inverse);
    return inverses.size() > 0;
  }

  /// How far from the shift the eigenvalues from this one on lie.
  [[nodiscard]] double farthest_found(std::size_t first) const {
    double radius = 0;
    for (std::size_t j = first; j < squares_.size(); ++j) radius = std::max(radius, std::abs(squares_[j] - shift_));
    return radius;
  }

  /// Where the slices have got to on one side, and how far a whole one reaches there, in omega^2.
  struct Front {
    double direction;
    double reached;
    double width;
  };

  const WaveOperator& wave_;
  double center_;
  Vector tau_;
  Factorization solver_;
  InvertedOperator inverted_;
  Complex shift_;
  std::vector<Front> fronts_;
  Fields subspace_;
  std::vector<Complex> squares_;
};

void first_guess(StateSearch& search, double square, Band band, Index expected) {
  search.shift_to(square);
  if (expected > 3 * kSlice / 2) {
    search.begin_slices();
    search.slice(band);
  } else {
    search.add_nearest(expected + expected / 8 + 2);
  }
}

RealVector rising_distances(const Vector& frequencies, double center) {
  RealVector distances = (frequencies.array() - center).abs();
  std::sort(distances.begin(), distances.end());
  return distances;
}

/// Finds the nearest `count` states, and returns the distance that holds them.
double search_nearest(StateSearch& search, const WaveOperator& wave, double center, int count) {
  const double guess = std::min(wave.survey.radius_holding(count, center, wave.discretization.field), center);
  first_guess(search, center * center + guess * guess, {center - kMargin * guess, center + kMargin * guess}, count);
  for (int misses = 0;;) {
    const RealVector distances = rising_distances(search.frequencies(), center);
    if (distances.size() < count) {
      if (++misses < 12 && search.add_nearest(std::max<Index>(count - distances.size() + 4, wave.has_layer() ? 32 : 0)))
        continue;
      if (wave.is_vector() && !wave.has_layer()) search.refuse_static_fields();
      throw InputError(fmt::format("basis.count = {}, but the cavity has only {} states on this mesh. Lower it.", count,
                                   distances.size()));
    }
    const double radius = distances[count - 1] + wave.splitting() * center;
    search.slice({center - kMargin * radius, center + kMargin * radius});
    if (!search.complete(circle_outline(center, radius), center * center + radius * radius)) return radius;
  }
}

/// Finds the states in a band. They can lie at any depth, so the search goes on until it is twice as deep as they are.
void search_band(StateSearch& search, const WaveOperator& wave, Band band) {
  const double square = (band.low * band.low + band.high * band.high) / 2;
  const double reach = kMargin * band.width() / 2;
  first_guess(search, square, {band.middle() - reach, band.middle() + reach},
              static_cast<Index>(wave.states_between(band.low, band.high)) + 2);
  const double deepest = (wave.has_layer() ? 0.15 : 0.3) * band.middle();
  double depth = std::min(deepest, 2 / wave.survey.optical_radius + wave.survey.absorption * band.high);
  for (double searched = 0; depth > searched;) {
    searched = depth;
    search.complete({band.low, band.high, {band.low, -depth}, {band.high, -depth}}, square);
    for (const Complex omega : search.frequencies()) {
      if (band.holds(omega.real())) depth = std::max(depth, std::min(deepest, -2 * omega.imag()));
    }
  }
}

void keep_states(Basis& basis, const std::function<bool(Complex)>& wanted) {
  Indices order = sorted_by(basis.size(), [&](Index j) { return basis.frequencies[j].real(); });
  std::erase_if(order, [&](Index j) { return !wanted(basis.frequencies[j]); });
  basis.frequencies = Vector(basis.frequencies(order));
  basis.fields = Fields(basis.fields(Eigen::all, order));
}

void orthonormalize(const WaveOperator& wave, double center, Basis& basis) {
  const MPI_Comm comm = wave.comm();
  const RealVector quality =
      normalize_states(wave, basis.frequencies, basis.fields, wave.apply(wave.mass, basis.fields));
  const Matrix gram = wave.sparsity.project(wave.mass, basis.fields);
  basis.fields = basis.fields * (1.5 * Matrix::Identity(basis.size(), basis.size()) - 0.5 * gram);
  Index worst = 0;
  if (quality.minCoeff(&worst) < 0.02) {
    basis.warnings.push_back(
        fmt::format("State {} is nearly orthogonal to itself (self-product {:.1e}), as near an exceptional point. Its "
                    "amplitude and "
                    "its partner's can be large and cancel; rely on the lines, and keep both in the basis.",
                    worst + 1, quality[worst]));
  }
  const Vector squares = basis.frequencies.array().square();
  const Fields images = wave.apply(wave.mass, basis.fields);
  const Fields residuals =
      wave.apply(wave.stiffness, wave.boundary.response(center).value, basis.fields) - images * squares.asDiagonal();
  basis.residuals = column_norms(comm, residuals).array() /
                    (column_norms(comm, images).array() * squares.array().abs().max(center * center));
  if (!(basis.residuals.maxCoeff(&worst) < std::max(1e-6, 20 * wave.splitting()))) {
    throw SolverError(
        fmt::format("State {} has a residual of {:.1e}. Move gain.center a little, or change basis.count.", worst + 1,
                    basis.residuals[worst]));
  }
}

}  // namespace

Complex frequency_near(const WaveOperator& wave, Complex boundary, Complex guess) {
  const Complex shift = guess * guess * Complex(1, 1e-7);
  Factorization solver(wave);
  solver.factor(wave.stiffness - shift * wave.mass, wave.boundary.response(boundary).value);
  const InvertedOperator inverted{wave.comm(),
                                  [&](const FieldsView& x) { return solver.solve(wave.apply(wave.mass, x)); },
                                  [&](std::uint64_t seed) { return wave.space.random(seed); }, 1e-6};
  Fields subspace(wave.space.owned(), 0);
  return std::sqrt(shift + 1.0 / grow_subspace(inverted, subspace, 1, 1e-6 / std::abs(shift))[0]);
}

Basis constant_flux_states(const WaveOperator& wave, double center, const BasisChoice& choice,
                           std::optional<Band> drift_band) {
  StateSearch search(wave, center);
  Basis basis;
  if (choice.count) {
    const double radius = search_nearest(search, wave, center, *choice.count);
    basis = search.states();
    keep_states(basis, [&](Complex omega) { return std::abs(omega - center) <= radius; });
  } else {
    search_band(search, wave, choice.band);
    basis = search.states();
    const Vector all = basis.frequencies;
    const Indices inside = [&] {
      Indices members;
      for (const Indices& cluster : clusters(all, wave.splitting() * center)) {
        if (choice.band.holds(all(cluster).mean().real()))
          members.insert(members.end(), cluster.begin(), cluster.end());
      }
      return members;
    }();
    keep_states(basis, [&](Complex omega) { return (all(inside).array() == omega).any(); });
    if (basis.size() == 0) {
      throw InputError(fmt::format("No state has a frequency between {} and {}. Widen basis.band, or give basis.count.",
                                   choice.band.low, choice.band.high));
    }
  }
  orthonormalize(wave, center, basis);
  if (drift_band) basis.drift = StateFollower(wave, basis, center, *drift_band, search.solver(), false).drift();
  return basis;
}

}  // namespace cflase
