#include "modes/pole_search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "modes/krylov.hpp"
#include "modes/pml_modes.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// In units of a window's radius: how far its disc reaches, and how far outside it poles are still polished.
constexpr double kDisc = 1.3;
constexpr double kOverlap = 0.15;
/// A material that needs smaller windows than this part of the frequency is singular there.
constexpr double kSmallestWindow = 2e-4;
/// Windows shrink toward a frequency at which a diffraction order opens, down to this part of it.
constexpr double kSmallestCutoffWindow = 1e-3;
constexpr int kMostRetries = 2;
constexpr int kMostRecounts = 3;

/// The scale on which the outgoing term changes, from the spacing of the Hankel functions' zeros.
double boundary_scale(const WaveOperator& wave, double omega) {
  const double size = wave.medium.background * wave.mesh().enclosure.radius;
  return std::max(1.0, std::cbrt(omega * size / 4)) / size;
}

/// The eigenpairs within `radius` of mu of the pencil linearised in theta = omega^2 - mu^2.
///
/// Each channel's tau is replaced by its Pade approximant tau + slope theta / (1 - bend theta), which follows it even
/// past a pole. That takes one more unknown for each channel, c = U^T x / (1 - bend theta), which rank 0 holds.
std::vector<Pole> linearized_poles(const Pencil& pencil, double d0, const LinearSolver& solver, Complex mu,
                                   double radius, Index expected) {
  const WaveOperator& wave = *pencil.wave;
  const MPI_Comm comm = wave.comm();
  const OpenBoundary::Response tau = wave.boundary.response(mu);
  const Vector slope = tau.slope / (2.0 * mu);
  const Vector bend = (tau.curvature.array() / tau.slope.array() - 1.0 / mu) / (4.0 * mu);
  const FemMatrix weight = pencil.slope_at(mu, d0).scaled(-0.5 / mu).assembled();

  const Index owned = wave.space.owned();
  const Index extra = is_root(comm) ? slope.size() : 0;
  const auto apply = [&](const FieldsView& in) {
    Matrix channels = Matrix::Zero(slope.size(), in.cols());
    channels.topRows(extra) = in.bottomRows(extra);
    channels = sum(comm, std::move(channels));
    Fields right = wave.apply(weight, in.topRows(owned));
    wave.boundary.add_sources(slope.asDiagonal() * channels, right);
    Fields out(in.rows(), in.cols());
    out.topRows(owned) = solver.solve(right);
    channels = wave.boundary.amplitudes(out.topRows(owned)) + bend.asDiagonal() * channels;
    out.bottomRows(extra) = channels.topRows(extra);
    return out;
  };
  const auto random = [&](std::uint64_t seed) {
    Vector start = Vector::Zero(owned + extra);
    start.head(owned) = wave.space.random(seed);
    return start;
  };
  const InvertedOperator inverted{comm, apply, random, kGuessTolerance};
  Fields subspace(owned + extra, 0);
  Eigenpairs pairs =
      eigenpairs_above(inverted, subspace, expected, 1 / (radius * (2 * std::abs(mu) + radius)), wave.space.total());
  subspace.resize(0, 0);
  const Fields fields = unit_columns(comm, pairs.vectors.topRows(owned));
  pairs.vectors.resize(0, 0);
  std::vector<Pole> poles;
  for (Index j = 0; j < fields.cols(); ++j)
    poles.push_back({std::sqrt(mu * mu + 1.0 / pairs.values[j]), d0, 0, fields.col(j)});
  return poles;
}

/// A material that has a pole in the disc, however weak, by Cauchy's integral around it.
std::optional<Index> material_with_pole(const WaveOperator& wave, Complex mu, double radius) {
  constexpr int kPoints = 16;
  constexpr double kLeastResidue = 1e-4;  // of the permittivity times the radius
  Vector residues = Vector::Zero(wave.dispersion.size());
  for (int k = 0; k < kPoints; ++k) {
    const Complex turn = std::polar(1.0, 2 * kPi * (k + 0.5) / kPoints);
    residues += turn / double{kPoints} * wave.dispersion.permittivities(mu + radius * turn);
  }
  Index worst = 0;
  const RealVector scales = wave.dispersion.permittivities(mu).cwiseAbs().cwiseMax(1);
  return residues.cwiseAbs().cwiseQuotient(scales).maxCoeff(&worst) > kLeastResidue ? std::optional(worst)
                                                                                    : std::nullopt;
}

/// A dispersive material whose omega^2 epsilon is far from linear in omega^2 on the disc, as near one of its poles. A
/// vector field must also stay clear of epsilon = 0, where every gradient is a mode.
std::optional<Index> troublesome_material(const WaveOperator& wave, Complex mu, double radius) {
  constexpr double kLargestBend = 0.06;
  if (wave.dispersion.size() == 0) return std::nullopt;
  const auto weighted = [&](Complex omega) -> Vector { return omega * omega * wave.dispersion.permittivities(omega); };
  const Vector value = weighted(mu);
  const Vector slope = frequency_derivative(weighted, mu) / (2.0 * mu);
  for (int quarter = 0; quarter < 4; ++quarter) {
    const Complex omega = mu + std::polar(radius, (quarter + 0.5) * kPi / 2);
    const Complex theta = omega * omega - mu * mu;
    const Vector change = weighted(omega) - value;
    for (Index k = 0; k < value.size(); ++k) {
      // A metal holds so little of the field that only its relative change counts.
      const double scale = std::max({std::abs(slope[k]), std::abs(value[k] / (mu * mu)), 1.0});
      const bool is_linear = std::abs(change[k] - slope[k] * theta) <= kLargestBend * scale * std::abs(theta);
      const Complex change_of_epsilon = (value[k] + change[k]) / (omega * omega) - value[k] / (mu * mu);
      if (!is_linear || (wave.is_vector() && std::abs(change_of_epsilon) > 0.7 * std::abs(value[k] / (mu * mu))))
        return k;
    }
  }
  return material_with_pole(wave, mu, radius);
}

/// One that is troublesome even in the smallest window.
std::optional<Index> singular_material(const WaveOperator& wave, const Rectangle& box) {
  if (box.radius() > kSmallestWindow * std::abs(box.center())) return std::nullopt;
  return troublesome_material(wave, box.center(), kDisc * box.radius());
}

/// Whether two guesses of one cluster have led to one frequency and one field. They do at an exceptional point, such as
/// the holes of a circulating wave make of its own pole and that of the opposite wave.
bool is_double_pole(const WaveOperator& wave, const Vector& guessed, const Refined& refined, const Pole& lost,
                    double radius) {
  const double link = cluster_link(wave, radius);
  for (std::size_t j = 0; j < refined.poles.size(); ++j) {
    const Complex origin = guessed[refined.origins[j]];
    const auto beside = [&](Complex guess) { return std::abs(guess - origin) <= link; };
    if (std::count_if(guessed.begin(), guessed.end(), beside) > 1 &&
        share_outside(wave, {refined.poles[j]}, lost, link) < 0.05)
      return true;
  }
  return false;
}

/// A frequency between two others at which a diffraction order opens. A branch cut runs straight down from it.
std::optional<double> cutoff_between(const WaveOperator& wave, double one, double other) {
  const DiffractionOrders* orders = wave.boundary.diffraction();
  if (orders == nullptr) return std::nullopt;
  const auto cutoff = std::ranges::upper_bound(orders->cutoffs(), std::min(one, other));
  return cutoff != orders->cutoffs().end() && *cutoff < std::max(one, other) ? std::optional(*cutoff) : std::nullopt;
}

/// Where a window's refinement starts.
struct Guesses {
  std::vector<Pole> poles;
  Fields neighbours;
};

/// Takes over the poles of the pencil linearised at mu, as the copies of a window's fields are most of a search's
/// memory.
Guesses guesses_in(const WaveOperator& wave, const Rectangle& box, Complex mu, std::vector<Pole> linear) {
  Guesses guesses;
  Indices neighbours = sorted_by(std::ssize(linear), [&](Index j) { return std::abs(linear[j].frequency - mu); });
  for (const Index j : cavity_modes(wave, frequencies_of(linear), fields_of(wave, linear))) {
    const Complex omega = linear[j].frequency;
    if (!box.holds(omega, kOverlap * box.radius()) || cutoff_between(wave, omega.real(), mu.real())) continue;
    guesses.poles.push_back(std::move(linear[j]));
    std::erase(neighbours, j);
  }
  // Below 3D, a neighbour costs about as much as it saves.
  if (wave.mesh().dimension < 3) neighbours.resize(std::min(neighbours.size(), 8 + guesses.poles.size()));
  guesses.neighbours.resize(wave.space.owned(), std::ssize(neighbours));
  for (Index j = 0; j < guesses.neighbours.cols(); ++j) guesses.neighbours.col(j) = linear[neighbours[j]].field;
  return guesses;
}

Refined refine_guesses(const Pencil& pencil, LinearSolver& solver, Guesses guesses, const Refinement& refinement) {
  ReducedPencil reduced(pencil);
  reduced.extend(fields_of(*pencil.wave, guesses.poles), 1e-10);
  return refine_within(reduced, solver, std::move(guesses.poles), guesses.neighbours, refinement);
}

/// Whether such a branch point bends the boundary's term too much for one window.
bool is_near_cutoff(const WaveOperator& wave, const Rectangle& box) {
  const DiffractionOrders* orders = wave.boundary.diffraction();
  return orders != nullptr && std::ranges::any_of(orders->cutoffs(), [&](double cutoff) {
           return box.radius() > 0.55 * std::abs(box.center() - cutoff);
         });
}

std::array<Rectangle, 2> halves(const Rectangle& box) {
  std::array parts{box, box};
  if (box.band.width() > box.top - box.bottom) {
    parts[0].band.high = parts[1].band.low = box.band.middle();
  } else {
    parts[0].bottom = parts[1].top = box.center().imag();
  }
  return parts;
}

bool too_large(const Pencil& pencil, const Rectangle& box) {
  const WaveOperator& wave = *pencil.wave;
  const Complex mu = box.center();
  const double radius = box.radius();
  if (radius > 0.25 * std::abs(mu)) return true;
  if (!pencil.passive() && radius > 0.4 * pencil.gain.gamma_perp / std::abs(pencil.gain.curve(mu))) return true;
  if (radius > kSmallestCutoffWindow * std::abs(mu) && is_near_cutoff(wave, box)) return true;
  if (!wave.boundary.harmonics().channels().empty() && wave.mesh().space_dimension() > 1 &&
      radius > 0.9 * boundary_scale(wave, mu.real()))
    return true;
  if (troublesome_material(wave, mu, kDisc * radius)) return true;
  // Most poles lie near the axis. A window below them may be as large as its depth.
  const bool near_axis = box.top > -radius && box.bottom < radius;
  // The work on a subspace grows as its square. That outweighs the factors on a line, and their memory on a large
  // plane.
  const bool is_small = wave.mesh().dimension == 1 || (wave.mesh().dimension == 2 && wave.space.total() > 100'000);
  const double most = is_small ? 45 : 100;
  return near_axis && wave.states_between(mu.real() - kDisc * radius, mu.real() + kDisc * radius) > most;
}

/// A window of the smallest size in which a material is troublesome.
std::optional<Rectangle> singular_window(const Pencil& pencil, const Rectangle& box) {
  if (!too_large(pencil, box)) return std::nullopt;
  if (singular_material(*pencil.wave, box)) return box;
  const auto [first, second] = halves(box);
  const std::optional<Rectangle> window = singular_window(pencil, second);
  return window ? window : singular_window(pencil, first);
}

/// A strong pole spoils windows many radii away. So this takes the pole of the function a + b / (omega - c) through
/// three values of the permittivity, or for a vector field its zero if that is nearer.
Complex singular_point(const WaveOperator& wave, Index term, const Rectangle& window) {
  constexpr double kFarthest = 50;  // radii
  const Complex omega = window.center();
  const auto epsilon = [&](double radii) {
    return wave.dispersion.permittivities(omega + radii * window.radius())[term];
  };
  const Complex value = epsilon(0);
  const Complex slope = (epsilon(1) - epsilon(-1)) / 2.0;
  const Complex curvature = epsilon(1) - 2.0 * value + epsilon(-1);
  const Complex to_pole = 2.0 * slope / curvature;
  const Complex to_zero = 2.0 * value * slope / (value * curvature - 2.0 * slope * slope);
  const Complex step = wave.is_vector() && std::abs(to_zero) < std::abs(to_pole) ? to_zero : to_pole;
  return std::abs(step) < kFarthest ? omega + step * window.radius() : omega;
}

[[noreturn]] void refuse_material_pole(const WaveOperator& wave, Index term, const Rectangle& window) {
  const Complex omega = singular_point(wave, term, window);
  throw InputError(fmt::format(
      "The permittivity of region \"{}\" has a pole{} near {}, with little or no damping. Endlessly many modes crowd "
      "there, so they cannot all be found. Keep gain.band and the basis clear of it.",
      wave.dispersion.region_name(term), wave.is_vector() ? " or a zero" : "", show_line(omega.real(), 4)));
}

/// Cuts a rectangle into windows.
void tile(const Pencil& pencil, const Rectangle& box, std::vector<Rectangle>& windows) {
  const WaveOperator& wave = *pencil.wave;
  if (const std::optional<Index> term = singular_material(wave, box)) refuse_material_pole(wave, *term, box);
  if (const std::optional<double> cutoff = cutoff_between(wave, box.band.low, box.band.high)) {
    tile(pencil, {{box.band.low, *cutoff}, box.bottom, box.top}, windows);
    tile(pencil, {{*cutoff, box.band.high}, box.bottom, box.top}, windows);
  } else if (too_large(pencil, box)) {
    for (const Rectangle& half : halves(box)) tile(pencil, half, windows);
  } else {
    windows.push_back(box);
  }
}

/// How far apart two windows may place one pole.
double same_pole(Complex omega, bool rough) {
  return (rough ? 0.02 * std::abs(omega.imag()) : 0) + 1e-7 * std::abs(omega);
}

}  // namespace

bool Rectangle::holds(Complex omega, double margin) const {
  return Band{band.low - margin, band.high + margin}.holds(omega.real()) &&
         Band{bottom - margin, top + margin}.holds(omega.imag());
}

double trusted_depth(const WaveOperator& wave, double omega) {
  const double absorbed = wave.optical_sizes.absorption * omega;
  if (wave.has_pml()) return 0.1 * omega;
  if (const Mesh& mesh = wave.mesh(); mesh.is_periodic())
    return absorbed + std::min(0.2 * omega, 2 / (std::ranges::max(wave.medium.claddings) * mesh.enclosure.radius));
  if (wave.mesh().space_dimension() == 1)
    return absorbed + std::min(omega, 4 / (wave.medium.background * wave.optical_sizes.background_volume + 1e-300));
  return absorbed + (wave.mesh().space_dimension() == 2 ? 3 : 2) * boundary_scale(wave, omega / 2);
}

Rectangle above_material_poles(const WaveOperator& wave, Rectangle box) {
  if (wave.dispersion.size() == 0) return box;
  const Pencil pencil = passive_pencil(wave);
  while (const std::optional<Rectangle> window = singular_window(pencil, box)) {
    const Complex omega = window->center();
    if (omega.imag() > -10 * kSmallestWindow * std::abs(omega))
      refuse_material_pole(wave, singular_material(wave, *window).value_or(0), *window);
    box.bottom = omega.imag() / 2;
  }
  return box;
}

PoleSearch::PoleSearch(const Pencil& pencil, double d0, LinearSolver& solver, bool rough)
    : pencil_(&pencil), d0_(d0), solver_(&solver), rough_(rough) {}

void PoleSearch::visit_all(const Rectangle& box, WindowRunner* runner) {
  std::vector<Rectangle> boxes;
  tile(*pencil_, box, boxes);
  const auto retries = [&](const Rectangle& window) {
    return is_near_cutoff(*pencil_->wave, window) ? 0 : kMostRetries;
  };
  if (runner == nullptr) {
    for (const Rectangle& window : boxes) visit(window, retries(window), rough_);
    return;
  }
  // Windows near the axis hold the most, so each group gets some of those first.
  std::ranges::stable_sort(boxes, {}, [](const Rectangle& window) { return -window.top; });
  std::vector<std::vector<double>> names;
  for (const Rectangle& window : boxes) names.push_back({window.band.low, window.band.high, window.bottom, window.top});
  std::optional<LinearSolver> of_group;
  const auto work = [&](const WaveOperator& wave, std::size_t i, const Fields& /*given*/) {
    if (&wave != pencil_->wave && !of_group) of_group.emplace(wave, LinearSolver::Accuracy::kRough);
    const Pencil pencil = passive_pencil(wave);
    PoleSearch search(pencil, d0_, of_group ? *of_group : *solver_, rough_);
    search.by_radiation = by_radiation;
    search.visit(boxes[i], retries(boxes[i]), rough_);
    return search.packed();
  };
  for (SectorFindings& findings : runner->run(*pencil_->wave, "resonances", names, work, {})) {
    merge(std::exchange(findings, {}));
    release_freed_memory();
  }
}

/// One column: the poles' frequencies, and then for each window its corners, its counts and what it found.
SectorFindings PoleSearch::packed() const {
  std::vector<Complex> values;
  for (const Pole& pole : poles_) values.push_back(pole.frequency);
  for (const auto& [box, found, lost, rough] : windows_) {
    values.insert(values.end(), {{box.band.low, box.bottom},
                                 {box.band.high, box.top},
                                 {static_cast<double>(found.size()), static_cast<double>(lost)}});
    values.insert(values.end(), found.begin(), found.end());
  }
  return {Eigen::Map<const Vector>(values.data(), std::ssize(values)), fields_of(*pencil_->wave, poles_), {}};
}

void PoleSearch::merge(const SectorFindings& findings) {
  const auto values = findings.values.reshaped();
  Index at = 0;
  for (; at < findings.fields.cols(); ++at)
    add_if_new(*pencil_->wave, poles_, {values[at], d0_, 0, findings.fields.col(at)}, same_pole(values[at], rough_));
  for (; at < values.size(); at += 3 + windows_.back().found.size()) {
    windows_.push_back({{{values[at].real(), values[at + 1].real()}, values[at].imag(), values[at + 1].imag()},
                        values.segment(at + 3, static_cast<Index>(values[at + 2].real())),
                        static_cast<std::size_t>(values[at + 2].imag()),
                        rough_});
  }
}

void PoleSearch::cover(const Rectangle& box, WindowRunner* runner) {
  visit_all(box, runner);
  settle_disputes();
}

void PoleSearch::widen(const Rectangle& covered, const Rectangle& wider) {
  if (!too_large(*pencil_, wider)) {
    cover(wider);
    return;
  }
  if (wider.band.low < covered.band.low) visit_all({{wider.band.low, covered.band.low}, wider.bottom, wider.top});
  visit_all({{covered.band.high, wider.band.high}, wider.bottom, wider.top});
  if (wider.bottom < covered.bottom) visit_all({covered.band, wider.bottom, covered.bottom});
  settle_disputes();
}

void PoleSearch::visit(const Rectangle& box, int retries, bool rough) {
  const WaveOperator& wave = *pencil_->wave;
  const double radius = box.radius();
  // Off centre, since round numbers are where users put their resonances.
  const Complex mu = box.center() + radius * Complex(0.0113, 0.0171);
  const double margin = kOverlap * radius;
  pencil_->factor(*solver_, mu, d0_);
  const double expected = box.top > -radius ? wave.states_between(mu.real() - radius, mu.real() + radius) : 0;
  Guesses guesses = guesses_in(
      wave, box, mu, linearized_poles(*pencil_, d0_, *solver_, mu, kDisc * radius, static_cast<Index>(expected)));
  const Vector guessed = frequencies_of(guesses.poles);
  const auto nearby = [&](const Pole& pole) { return box.holds(pole.frequency, 3 * margin); };
  Refinement refinement{Unknown::kFrequency, radius, rough, nearby};
  refinement.by_radiation = by_radiation && retries == kMostRetries;
  Refined refined = refine_guesses(*pencil_, *solver_, std::move(guesses), refinement);

  Vector found = frequencies_of(refined.poles);
  std::size_t lost = 0;
  for (const Pole& pole : refined.lost) {
    // A rough search takes a double pole for one, once smaller windows have not parted it.
    if (rough_ && retries < kMostRetries && is_double_pole(wave, guessed, refined, pole, radius)) {
      found.conservativeResize(found.size() + 1);
      found[found.size() - 1] = pole.frequency;
    } else if (box.holds(pole.frequency, margin / 2)) {
      ++lost;
    }
  }
  // A pole that moved far from its guess shows that the window was not linear enough to miss none.
  bool bent = false;
  for (std::size_t j = 0; j < refined.poles.size(); ++j) {
    const Pole& pole = refined.poles[j];
    bent = bent || (box.holds(pole.frequency) && std::abs(pole.frequency - guessed[refined.origins[j]]) > margin);
    add_if_new(wave, poles_, pole, same_pole(pole.frequency, rough));
  }
  if ((lost > 0 || bent) && retries > 0) {
    refined = {};
    for (const Rectangle& half : halves(box)) {
      for (const Rectangle& quarter : halves(half)) visit(quarter, retries - 1, rough);
    }
    return;
  }
  // Right at a cutoff the linearised pencil has poles of its own, so there is no count to check.
  if (!is_near_cutoff(wave, box)) windows_.push_back({box, found, lost, rough});
}

std::pair<Index, Index> PoleSearch::counts(const Window& window) const {
  const auto count = [&](const Vector& frequencies, double margin) {
    return std::count_if(frequencies.begin(), frequencies.end(),
                         [&](Complex omega) { return window.box.holds(omega, margin); });
  };
  const double slack = (window.rough ? 0.02 : 1e-6) * window.box.radius();
  const Index own = count(window.found, slack);
  return {own, window.lost > 0 ? own + static_cast<Index>(window.lost) : count(frequencies_of(poles_), -slack)};
}

void PoleSearch::settle_disputes() {
  for (int pass = 0; pass < kMostRecounts; ++pass) {
    std::vector<Rectangle> disputed;
    std::erase_if(windows_, [&](const Window& window) {
      const auto [own, due] = counts(window);
      if (own < due) disputed.push_back(window.box);
      return own < due;
    });
    for (const Rectangle& box : disputed) {
      if (rough_) polish_poles_in(box);
      for (const Rectangle& half : halves(box)) {
        for (const Rectangle& quarter : halves(half)) visit(quarter, 0, false);
      }
    }
  }
}

/// Two windows may have left one pole in the list twice, each time rough in its own way.
void PoleSearch::polish_poles_in(const Rectangle& box) {
  const WaveOperator& wave = *pencil_->wave;
  const double radius = box.radius();
  const auto outside = [&](const Pole& pole) { return !box.holds(pole.frequency, kOverlap * radius); };
  const auto first = std::stable_partition(poles_.begin(), poles_.end(), outside);
  const std::vector<Pole> rough(first, poles_.end());
  poles_.erase(first, poles_.end());
  pencil_->factor(*solver_, box.center() + radius * Complex(0.0113, 0.0171), d0_);
  const Fields none(wave.space.owned(), 0);
  for (const Pole& pole : refine_poles(*pencil_, *solver_, rough, none, {Unknown::kFrequency, radius}).poles)
    add_if_new(wave, poles_, pole, 1e-7 * std::abs(box.center()));
}

std::vector<std::string> PoleSearch::warnings() const {
  std::vector<std::string> messages;
  for (const Window& window : windows_) {
    const auto [own, due] = counts(window);
    if (own >= due) continue;
    const Complex omega = window.box.center();
    messages.push_back(
        fmt::format("A pole near {}, with a Q of about {:.2g}, did not converge or met another, and may be missing. "
                    "Refine the mesh, "
                    "or raise thresholds.min_q if such leaky ones do not matter.",
                    show_line(omega.real()), std::abs(omega.real() / (2 * omega.imag()))));
  }
  return messages;
}

}  // namespace cflase
