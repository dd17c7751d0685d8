#include "modes/sensitivities.hpp"

#include <algorithm>
#include <map>

#include "carriers/pump_curve.hpp"
#include "fem/pml.hpp"
#include "linear/linear_solver.hpp"
#include "modes/clusters.hpp"
#include "modes/refine.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// Relative errors of a threshold's derivative: above the first its mode is refined, and above the second it is void.
constexpr double kWantedSensitivityError = 1e-3;
constexpr double kLargestSensitivityError = 1e-2;
/// A change couples the modes of a cluster if its matrix has more than this part off the diagonal.
constexpr double kLeastCoupling = 1e-3;
/// Modes that it couples have derivatives only if their pumps, and their rates of gain, agree to this part.
constexpr double kEqualThresholds = 0.02;

/// Degenerate thresholds, with their adjoint modes.
struct ThresholdCluster {
  std::vector<Pole> modes;
  Fields left;
  double field_error = 0;  ///< relative
};

/// left^T dF mode, with a column for each mode at its own frequency and pump.
struct OperatorChanges {
  Matrix by_frequency;
  Matrix by_d0;
  Matrix by_parameters;  ///< the square blocks of each region's parameters, one below another
};

/// The perturbation of the thresholds of one sector.
class SectorPerturbation {
 public:
  SectorPerturbation(const WaveOperator& wave, const Gain& gain, const std::vector<RegionResponse>& responses)
      : wave_(wave),
        gain_(gain),
        responses_(responses),
        points_(wave.space, wave.medium, Cells::kAll, wave.rule()),
        medium_(wave.comm(), medium_points(wave, wave.gain_points, gain)),
        drive_{wave.gain_points.pump_fixed, wave.gain_points.pump},
        place_of_(wave.mesh().region_names.size(), -1) {
    for (Index place = 0; place < std::ssize(responses); ++place) place_of_[responses[place].region] = place;
  }

  /// Inverse iteration beside each pole, for the modes and their adjoints.
  void refine(ThresholdCluster& cluster) {
    constexpr double kOffset = 1e-6;
    constexpr int kMostSteps = 12;
    constexpr double kRoundingOfField = 1e-13;
    const MPI_Comm comm = wave_.comm();
    const bool paired = wave_.space.bloch().paired;
    if (!solver_) solver_.emplace(wave_);
    cluster.field_error = kRoundingOfField;
    for (Index j = 0; j < std::ssize(cluster.modes); ++j) {
      Pole& mode = cluster.modes[j];
      const Pencil pencil = pencil_at(mode.d0);
      pencil.factor(*solver_, mode.frequency * Complex(1, kOffset), mode.d0);
      double error = 1;
      for (int step = 0; step < kMostSteps && error > kRoundingOfField; ++step) {
        Fields fields = mode.field;
        if (paired) append_columns(fields, cluster.left.col(j));
        Fields corrections = solver_->solve(pencil.at(mode.frequency, mode.d0).times(fields));
        fields = unit_columns(comm, fields - corrections);
        mode.field = fields.col(0);
        cluster.left.col(j) = fields.rightCols(1);
        // What only mixes the cluster's modes is no error.
        Fields span = fields_of(wave_, cluster.modes);
        if (paired) append_columns(span, cluster.left);
        project_out(comm, orthonormal_extension(comm, span.leftCols(0), span, 0), corrections);
        const double before = std::exchange(error, column_norms(comm, corrections).maxCoeff());
        if (step > 0 && error > 0.5 * before) break;
      }
      cluster.field_error = std::max(cluster.field_error, error);
    }
  }

  [[nodiscard]] OperatorChanges changes(const ThresholdCluster& cluster) const {
    const MPI_Comm comm = wave_.comm();
    const Index size = std::ssize(cluster.modes);
    OperatorChanges found{Matrix(size, size), Matrix::Zero(size, size),
                          Matrix::Zero(size * kRegionParameters * std::ssize(responses_), size)};
    for (Index j = 0; j < size; ++j) {
      const Pole& mode = cluster.modes[j];
      const Pencil pencil = pencil_at(mode.d0);
      found.by_frequency.col(j) =
          pairing(comm, cluster.left, pencil.slope_at(mode.frequency, mode.d0).times(mode.field));
      for (Index i = 0; i < size; ++i) {
        Matrix integrals = Matrix::Zero(kRegionParameters, std::ssize(responses_));
        add_permittivity(mode, cluster.left.col(i), integrals);
        found.by_d0(i, j) = add_inversion(mode, cluster.left.col(i), integrals);
        for (Index block = 0; block < integrals.size(); ++block)
          found.by_parameters(block * size + i, j) = integrals(block);
      }
    }
    found.by_d0 = sum(comm, std::move(found.by_d0));
    found.by_parameters = sum(comm, std::move(found.by_parameters));
    return found;
  }

 private:
  static constexpr auto kOfIndex = static_cast<Index>(RegionParameter::kIndex);
  static constexpr auto kOfExtinction = static_cast<Index>(RegionParameter::kExtinction);
  static constexpr auto kOfPump = static_cast<Index>(RegionParameter::kPump);

  [[nodiscard]] Pencil pencil_at(double d0) const {
    return line_pencil(wave_, gain_, PumpCurve(medium_, drive_).tangent(d0), d0);
  }

  [[nodiscard]] int cell_of(const CellPoints& points, Index q) const {
    return points.cells()[q / points.rule().size()];
  }

  /// Adds this rank's part of -omega^2 left^T M[d epsilon] mode, and of the gain that a pump would give to a region
  /// that has none.
  void add_permittivity(const Pole& mode, const Vector& left, Matrix& integrals) const;

  /// Adds this rank's part of what changes of D do, and returns its part of left^T dF/d(d0) mode.
  Complex add_inversion(const Pole& mode, const Vector& left, Matrix& integrals) const;

  const WaveOperator& wave_;
  Gain gain_;
  const std::vector<RegionResponse>& responses_;
  CellPoints points_;
  ActiveMedium medium_;
  InversionLine drive_;
  Indices place_of_;  ///< each region's among the responses, or -1
  std::optional<LinearSolver> solver_;
};

void SectorPerturbation::add_permittivity(const Pole& mode, const Vector& left, Matrix& integrals) const {
  const Mesh& mesh = wave_.mesh();
  const Complex omega = mode.frequency;
  const int axes = wave_.space.element().components();
  const int width = points_.components();
  const Vector products = points_.evaluate(left).cwiseProduct(points_.evaluate(mode.field));
  std::vector<std::optional<Eigen::Vector3cd>> slopes(responses_.size());
  agree(wave_.comm(), [&] {
    for (Index q = 0; q < points_.size(); ++q) {
      const int cell = cell_of(points_, q);
      const Index place = place_of_[mesh.region[cell]];
      if (place < 0) continue;
      const RegionResponse& response = responses_[place];
      const Material& material = wave_.medium.materials[response.region];
      std::optional<Eigen::Vector3cd>& known = slopes[place];
      const Eigen::Vector3cd slope =
          known && material.uniform ? *known : known.emplace(response.permittivity_slope(points_.position[q], omega));
      const bool in_pml = mesh.in_pml[cell] != 0;
      const Eigen::Vector3cd s = in_pml ? stretch(wave_, points_.position[q], 1).factors : Eigen::Vector3cd::Ones();
      for (int c = 0; c < width; ++c) {
        const int axis = c % axes;
        const Complex stretched = wave_.is_vector() ? s.prod() / (s[axis] * s[axis]) : s.prod();
        const Complex product = points_.weight[q] * stretched * products[q * width + c];
        const Complex change = -omega * omega * slope[axis] * product;
        integrals(kOfIndex, place) += response.keeps_group_index ? (2.0 - omega / gain_.center) * change : change;
        integrals(kOfExtinction, place) += kI * change;
        if (!in_pml && !material.pumped() && response.dipoles.at(axes == 1 ? 2 : axis))
          integrals(kOfPump, place) -= gain_.coupling(omega) * mode.d0 * product;
      }
    }
  });
}

Complex SectorPerturbation::add_inversion(const Pole& mode, const Vector& left, Matrix& integrals) const {
  const CellPoints& points = wave_.gain_points;
  const Complex omega = mode.frequency;
  const Vector products = points.dipole_field(left).cwiseProduct(points.dipole_field(mode.field));
  Vector by_inversion = products.reshaped(points.components(), points.size()).colwise().sum().transpose();
  by_inversion.array() *= omega * omega * points.excess_alpha.array() - gain_.coupling(omega);

  // A drive adds `injection` to the carriers' rate where a work takes `depletion`, so one adjoint serves both.
  const SteadyCarriers dark = medium_.dark(drive_.at(mode.d0));
  const RealVector real_work = medium_.sensitivity(dark, by_inversion.real()).work;
  const RealVector imaginary_work = medium_.sensitivity(dark, by_inversion.imag()).work;
  Complex by_d0 = 0;
  agree(wave_.comm(), [&] {
    for (Index q = 0; q < points.size(); ++q) {
      const Kinetics& law = medium_.kinetics[q];
      const Complex by_drive =
          -points.weight[q] * law.injection / law.depletion * Complex(real_work[q], imaginary_work[q]);
      by_d0 += points.pump[q] * by_drive;
      const Index place = place_of_[wave_.mesh().region[cell_of(points, q)]];
      if (place < 0) continue;
      integrals(kOfPump, place) += mode.d0 * by_drive;
      if (!responses_[place].inversion_slope) continue;
      const Complex slope = responses_[place].inversion_slope(points.position[q]);
      const Complex change = points.weight[q] * dark.inversion[q] * by_inversion[q];
      integrals(kOfIndex, place) += slope.real() * change;
      integrals(kOfExtinction, place) -= slope.imag() * change;
    }
  });
  return by_d0;
}

/// The derivatives of a cluster's thresholds by one parameter, given the matrices q and s. `worst` rises to the
/// relative error that the fields' error leaves in them.
std::vector<ThresholdChange> cluster_changes(const ThresholdCluster& cluster, const Matrix& shifts,
                                             const Matrix& slopes, double& worst) {
  const Index size = shifts.rows();
  std::vector<ThresholdChange> changes(size);
  if (!shifts.allFinite() || !slopes.allFinite()) return changes;
  const auto [lowest, highest] = std::ranges::minmax_element(cluster.modes, {}, &Pole::d0);
  const double pump_spread = highest->d0 > 0 ? 1 - lowest->d0 / highest->d0 : 0;
  Vector q = shifts.diagonal();
  Vector s = slopes.diagonal();
  const bool couples = (shifts - Matrix(q.asDiagonal())).norm() > kLeastCoupling * q.norm();
  if (couples) {
    s.setConstant(s.mean());
    if (pump_spread > kEqualThresholds || (slopes - Matrix(s.asDiagonal())).norm() > kEqualThresholds * s.norm())
      return changes;
    q = eigenvalues(shifts);
  }
  const RealVector rises = -q.imag().cwiseQuotient(s.imag());
  if (!rises.allFinite()) return changes;
  // Modes that keep to themselves keep their rows too, unless only the change tells them apart.
  const bool is_sorted =
      couples || (pump_spread < kLeastCoupling &&
                  rises.maxCoeff() - rises.minCoeff() > 10 * pump_spread * rises.cwiseAbs().maxCoeff());
  const Indices order = sorted_by(size, [&](Index j) { return is_sorted ? rises[j] : 0; });
  for (Index row = 0; row < size; ++row) {
    const Index j = order[row];
    changes[row].frequency = (q[j] + s[j] * rises[j]).real();
    const double doubt = cluster.field_error * q.cwiseAbs().maxCoeff() / std::abs(s[j].imag());
    const double scale = std::max(std::abs(rises[j]), cluster.modes[row].d0);
    if (doubt <= kLargestSensitivityError * scale) changes[row].d0 = rises[j];
    if (doubt > worst * scale) worst = doubt / scale;
  }
  return changes;
}

/// Fills in the members' sensitivities, and returns their largest relative error.
double solve_cluster(const WaveOperator& wave, const ThresholdCluster& cluster, const OperatorChanges& changes,
                     const std::vector<RegionResponse>& responses, std::vector<ThresholdSensitivity>& members) {
  const Index size = std::ssize(members);
  double worst = 0;
  agree(wave.comm(), [&] {
    const Lu by_frequency(-changes.by_frequency);
    const Matrix slopes = by_frequency.solve(changes.by_d0);
    for (Index block = 0; block < changes.by_parameters.rows() / size; ++block) {
      const Index place = block / kRegionParameters;
      const Index parameter = block % kRegionParameters;
      // Any pump at all would give the region carriers, with laws of their own.
      if (static_cast<RegionParameter>(parameter) == RegionParameter::kPump && wave.medium.has_kinetics() &&
          !wave.medium.materials[responses[place].region].pumped())
        continue;
      const Matrix shifts = by_frequency.solve(changes.by_parameters.middleRows(block * size, size));
      const std::vector<ThresholdChange> found = cluster_changes(cluster, shifts, slopes, worst);
      for (Index j = 0; j < size; ++j) members[j].regions[place].at(parameter) = found[j];
    }
  });
  return maximum(wave.comm(), worst);
}

}  // namespace

std::vector<ThresholdSensitivity> threshold_sensitivities(const WaveOperator& wave, const Gain& gain,
                                                          const std::vector<Pole>& thresholds,
                                                          const std::vector<RegionResponse>& responses) {
  std::map<int, Indices> by_sector;
  for (Index j = 0; j < std::ssize(thresholds); ++j) by_sector[thresholds[j].sector].push_back(j);
  const auto are_twins = [&](Index first, Index second) {
    const Pole& a = thresholds[first];
    const Pole& b = thresholds[second];
    const double width = wave.splitting() * a.frequency.real();
    return std::abs(a.frequency - b.frequency) <= width && std::abs(a.slope * (a.d0 - b.d0)) <= width;
  };
  std::vector<ThresholdSensitivity> all(thresholds.size());
  for (const auto& [number, own] : by_sector) {
    const std::shared_ptr<const WaveOperator> sector = wave.visit_sector(number);
    SectorPerturbation perturbation(*sector, gain, responses);
    const bool paired = sector->space.bloch().paired;
    for (const Indices& rows : linked_groups(own, are_twins)) {
      ThresholdCluster cluster{{}, {}, field_tolerance(wave)};
      for (const Index j : rows) cluster.modes.push_back(thresholds[j]);
      cluster.left = fields_of(wave, cluster.modes);
      if (paired) {
        cluster.left = cluster.left.conjugate().eval();
        perturbation.refine(cluster);
      }
      std::vector<ThresholdSensitivity> members(rows.size());
      for (ThresholdSensitivity& member : members) {
        member.regions.resize(responses.size());
        if (rows.size() > 1) member.cluster = rows.front();
      }
      const auto solve = [&] {
        return solve_cluster(wave, cluster, perturbation.changes(cluster), responses, members);
      };
      if (solve() > kWantedSensitivityError && !paired) {
        perturbation.refine(cluster);
        solve();
      }
      for (std::size_t j = 0; j < rows.size(); ++j) all[rows[j]] = std::move(members[j]);
    }
  }
  return all;
}

}  // namespace cflase
