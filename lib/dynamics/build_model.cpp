#include "dynamics/build_model.hpp"

#include <algorithm>
#include "dynamics/first_threshold.hpp"
#include "dynamics/model_medium.hpp"
#include "dynamics/pole_expansion.hpp"
#include "fem/layouts.hpp"
#include "fem/pencil.hpp"
#include "linear/linear_solver.hpp"
#include "modes/clusters.hpp"
#include "support/dense.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

constexpr double kHoleTolerance = 3e3;  ///< in units of that of the overlaps

/// Overlaps that stand for all: the sums of w E_a . E_b and of w |E_a|^2 E_a . E_b with a few random fields E, without
/// and with the pump.
Matrix probe_overlaps(const CellPoints& points, const Fields& probes, MPI_Comm comm) {
  const Matrix values = points.dipole_field(probes);
  const RealVector saturation = points.per_point(values.col(0).cwiseAbs2());
  Matrix sums(probes.cols() * probes.cols(), 4);
  Index column = 0;
  for (const RealVector& factor : {points.weight, RealVector(points.weight.cwiseProduct(saturation))}) {
    for (const RealVector& weight : {factor, RealVector(factor.cwiseProduct(points.pump + 0.7 * points.pump_fixed))}) {
      sums.col(column++) = Matrix(values.adjoint() * (points.per_component(weight).asDiagonal() * values)).reshaped();
    }
  }
  return sum(comm, std::move(sums));
}

/// The same sums under the holes that a standing wave burns at five times its threshold. Their harmonics alias where
/// those of the products above cancel, as on the equal cells of a ring.
Vector burnt_overlaps(const CellPoints& points, const Fields& probes, MPI_Comm comm) {
  const Matrix values = points.dipole_field(probes);
  const RealVector standing = points.per_point(values.col(0).real().cwiseAbs2());
  const double mean = sum(comm, points.weight.dot(standing)) / sum(comm, points.weight.sum());
  const RealVector weight = points.weight.array() / (1 + 4 * standing.array() / std::max(mean, 1e-300));
  return sum(comm, Matrix(values.adjoint() * (points.per_component(weight).asDiagonal() * values))).reshaped();
}

/// Only a finer rule replaces the one that the model has.
void choose_rule(const WaveOperator& wave, const Fields& states, double tolerance, MeshModel& built) {
  const int dimension = wave.mesh().dimension;
  Matrix mixtures(states.cols(), 3);
  for (Index i = 0; i < mixtures.size(); ++i) mixtures(i) = random_complex(1, i);
  const Fields probes = states * mixtures;
  const auto overlaps = [&](const Rule& rule) {
    return probe_overlaps(CellPoints(wave.space, wave.medium, built.cells, rule), probes, wave.comm());
  };
  const int order = wave.discretization.order;
  const int finest = dimension == 3 ? std::min(4 * order + 1, 15) : 4 * order + 6;
  const Matrix exact = overlaps(simplex_rule(dimension, finest));
  // Only a medium that lives on the points has holes of any depth. They converge slowly, so they may err more.
  const auto resolves_holes = [&](const Rule& rule) {
    if (built.model.polarization == Polarization::kInBasis || kHoleTolerance * tolerance >= 0.1) return true;
    const auto burnt = [&](const Rule& tried) {
      return burnt_overlaps(CellPoints(wave.space, wave.medium, built.cells, tried), probes, wave.comm());
    };
    return burnt(rule).isApprox(burnt(simplex_rule(dimension, finest)), kHoleTolerance * tolerance);
  };
  // Diffusion needs a rule that is exact for its mass matrix.
  for (int degree = has_diffusion(wave) ? std::min(2 * order, finest) : std::max(order, 2); degree <= finest;
       ++degree) {
    const Rule rule = simplex_rule(dimension, degree);
    if (rule.size() < built.rule.size() && degree < finest) continue;
    const RealVector errors = (overlaps(rule) - exact).colwise().norm();
    const double error = errors.cwiseQuotient(exact.colwise().norm().transpose().cwiseMax(1e-300)).maxCoeff();
    if (degree < finest && !(error <= tolerance && resolves_holes(rule))) continue;
    built.rule = rule;
    built.overlap_error = std::max(built.overlap_error, error);
    return;
  }
}

/// The frequencies, with each cluster that the mesh may have split set to its mean. Left split, a disk's pair of high Q
/// would beat, or stand, where it should circulate.
Vector unsplit(const WaveOperator& wave, Vector frequencies) {
  const double width = wave.splitting() * wave.discretization.center;
  for (const Indices& cluster : clusters(frequencies, width)) {
    const Complex mean = frequencies(cluster).mean();
    if ((frequencies(cluster).array() - mean).abs().maxCoeff() <= width) frequencies(cluster).setConstant(mean);
  }
  return frequencies;
}

/// Fills in what both models share.
void complete_model(const WaveOperator& wave, const Gain& gain, MeshModel& built) {
  fill_grid(wave, gain, built);
  built.model.intensity = products_by_sector(wave, built.sectors, built.span, &WaveOperator::intensity);
  built.model.output = products_by_sector(
      wave, built.sectors, built.span,
      [&](const WaveOperator& sector, const FieldsView& own) { return sector.output(gain.center, own); });
}

/// The background answers the instant polarisation too: b = shapes a + instant (p + Q b), with Q = Phi^T (w beta D)
/// Phi. Above threshold the gain is clamped, so Q is taken there, and b stays explicit.
void refer_to_first_threshold(Model& model) {
  const Matrix shapes = model.shapes;
  const Matrix instant = model.instant;
  const int passes = on_any_rank(model.comm, !instant_susceptibilities(model).isZero(0)) ? 2 : 1;
  for (int pass = 0; pass < passes; ++pass) {
    if (const std::optional<ModelThreshold> first = first_threshold(model)) model.reference_pump = first->d0;
    const Matrix shift =
        overlap(model, instant_susceptibilities(model).cwiseProduct(pump_curve(model).at(model.reference_pump)));
    const Lu feedback(Matrix::Identity(shift.rows(), shift.cols()) - instant * shift);
    model.shapes = feedback.solve(shapes);
    model.instant = feedback.solve(instant);
    for (Matrix* shared : {&model.shapes, &model.instant}) broadcast(model.comm, *shared);
  }
}

}  // namespace

bool has_diffusion(const WaveOperator& wave) {
  return wave.medium.has_kinetics() && medium_points(wave, wave.gain_points, {}).diffusion.total > 0;
}

std::shared_ptr<const ActiveMedium> medium_on_grid(const WaveOperator& wave, const MeshModel& built) {
  const CellPoints points(wave.space, wave.medium, built.cells, built.rule);
  return std::make_shared<ActiveMedium>(wave.comm(),
                                        built.turns.medium(points, medium_points(wave, points, built.model.gain)));
}

void fill_grid(const WaveOperator& wave, const Gain& gain, MeshModel& built) {
  const CellPoints points(wave.space, wave.medium, built.cells, built.rule);
  Model& model = built.model;
  model.comm = wave.comm();
  model.gain = gain;
  built.wave = &wave;
  const Turns& turns = built.turns = Turns::for_orders(built.sectors, !built.sectors.empty() && has_diffusion(wave));
  const Index each = built.rule.size();
  model.grid = {points.components(), Matrix(turns.count * points.size() * points.components(), built.span.cols()),
                turns.repeated(points.weight, each) / turns.count, turns.repeated(points.pump, each),
                turns.repeated(points.pump_fixed, each)};
  for (const std::uint64_t cell : built.grid_cells().labels) {
    for (Index q = 0; q < each; ++q) model.grid.labels.push_back(mix(cell, q));
  }
  // A column at a time, since the table is the largest thing in the run.
  for (const auto& [sector, columns] : built.columns()) {
    const auto operated = wave.visit_sector(sector);
    const auto own = points_in(*operated, points);
    for (const Index j : columns)
      model.grid.table.col(j) = turns.fields(*own, own->dipole_field(built.span.col(j)), sector);
  }
  if (model.polarization == Polarization::kInBasis) model.grid.weight.array() *= points.permittivity.array();
  if (!wave.medium.has_kinetics() && gain.instant_susceptibility() == 0.0) return;
  if (model.polarization == Polarization::kInBasis)
    throw InputError("The cftd model has only the plain two-level medium. Set model.equations = corrected.");
  model.medium = medium_on_grid(wave, built);
}

MeshModel cftd_model(const WaveOperator& wave, const Gain& gain, const Basis& states, double tolerance) {
  MeshModel built;
  built.span = states.fields;
  choose_rule(wave, states.fields, tolerance, built);
  complete_model(wave, gain, built);
  Model& model = built.model;
  model.rates =
      kI / (2 * gain.center) * (gain.center * gain.center - unsplit(wave, states.frequencies).array().square());
  const CellPoints cavity(wave.space, wave.medium, Cells::kCavity, wave.rule());
  model.drive = kI * gain.center / 2.0 *
                wave.sparsity.project(cavity.mass(wave.sparsity, Vector::Ones(cavity.size())), states.fields);
  return built;
}

MeshModel corrected_model(const WaveOperator& wave, const Gain& gain, const Basis& resonances, double tolerance) {
  MeshModel built;
  built.cells = Cells::kPumped;
  built.model.polarization = Polarization::kOnGrid;
  built.span.resize(wave.space.owned(), 0);
  const auto states = columns_by_sector(wave, resonances.sectors, resonances.size());
  std::map<int, PoleExpansion> expansions;
  for (const auto& [sector, own] : states) {
    if (sector < 0) continue;
    const auto operated = wave.visit_sector(sector);
    const Basis basis = select_states(resonances, own);
    choose_rule(*operated, basis.fields, tolerance, built);
    expansions[sector] = expand_in_poles(*operated, gain.center, basis);
  }
  for (const auto& [sector, own] : states) {
    const Fields& span = expansions.at(std::abs(sector)).span;
    append_columns(built.span, span);
    if (wave.mesh().axial) built.sectors.insert(built.sectors.end(), span.cols(), sector);
  }
  complete_model(wave, gain, built);

  // Without conjugation, it is the functions of -m that test a source of the order m.
  Model& model = built.model;
  const Index m = built.span.cols();
  const auto columns = built.columns();
  model.rates.resize(resonances.size());
  model.shapes.setZero(m, resonances.size());
  model.drive.setZero(resonances.size(), m);
  model.instant.setZero(m, m);
  for (const auto& [sector, own] : states) {
    const PoleExpansion& expansion = expansions.at(std::abs(sector));
    model.rates(own) = kI * (gain.center - unsplit(wave, resonances.frequencies(own)).array());
    model.shapes(columns.at(sector), own) = expansion.shapes;
    model.drive(own, columns.at(-sector)) = expansion.drive;
    model.instant(columns.at(sector), columns.at(-sector)) = expansion.instant;
  }
  if (model.medium) refer_to_first_threshold(model);
  return built;
}

MixedField MeshModel::field(const Vector& b) const {
  if (sectors.empty()) return {span * b, {0}};
  constexpr double kNegligibleShare = 1e-14;
  const double total = b.dot(model.intensity * b).real();
  std::multimap<double, std::pair<int, Vector>, std::greater<>> parts;
  for (const auto& [sector, own] : columns()) {
    const Vector part = b(own);
    const double share = total > 0 ? part.dot(Matrix(model.intensity(own, own)) * part).real() / total : 1;
    if (share > kNegligibleShare) parts.emplace(share, std::pair(sector, Fields(span(Eigen::all, own)) * part));
  }
  MixedField mixed{Fields(span.rows(), 0), {}, parts.begin()->first};
  for (const auto& [share, part] : parts) {
    mixed.sectors.push_back(part.first);
    append_columns(mixed.parts, part.second);
  }
  return mixed;
}

Layout MeshModel::grid_cells() const {
  return turns.cells(cell_layout(wave->mesh(), CellPoints(wave->space, wave->medium, cells, rule)));
}

}  // namespace cflase
