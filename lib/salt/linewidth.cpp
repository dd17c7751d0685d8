#include "salt/linewidth.hpp"

#include <fmt/format.h>
#include <petscksp.h>

#include <algorithm>

#include "modes/clusters.hpp"
#include "salt/equations.hpp"
#include "support/dense.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"
#include "support/shell.hpp"
#include "support/vec.hpp"

namespace cflase {
namespace {

constexpr double kAdjointTolerance = 1e-7;

template <RealVector (SaltEquations::*kFunction)(const RealVector&) const>
void apply_adjoint(const SaltEquations& equations, Vec x, Vec y) {
  *WriteVec(y) = (equations.*kFunction)((*ReadVec(x)).real());
}

PetscErrorCode adjoint_multiply(Mat shell, Vec x, Vec y) {
  return callback([&] {
    SaltEquations* equations = nullptr;
    check(MatShellGetContext(shell, &equations));
    apply_adjoint<&SaltEquations::jacobian_transpose_times>(*equations, x, y);
  });
}

PetscErrorCode adjoint_precondition(PC shell, Vec x, Vec y) {
  return callback([&] {
    SaltEquations* equations = nullptr;
    check(PCShellGetContext(shell, &equations));
    apply_adjoint<&SaltEquations::precondition_transpose>(*equations, x, y);
  });
}

/// By GMRES, with the options prefix -linewidth_.
std::optional<RealVector> solve_adjoint(MPI_Comm comm, SaltEquations& equations, const RealVector& gradient) {
  const auto size = static_cast<PetscInt>(gradient.size());
  const OwnedVec right = make_vec(comm, size);
  const OwnedVec solution = make_vec(comm, size);
  *WriteVec(right) = gradient;
  Owner<Mat, MatDestroy> matrix;
  check(MatCreateShell(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, &equations, matrix.out()));
  set_product(matrix, adjoint_multiply);
  Owner<KSP, KSPDestroy> krylov;
  check(KSPCreate(comm, krylov.out()));
  check(KSPSetOptionsPrefix(krylov, "linewidth_"));
  check(KSPSetOperators(krylov, matrix, matrix));
  check(KSPSetType(krylov, KSPGMRES));
  // On the left, the preconditioner makes the tolerance one of the solution, whose parts differ in scale.
  check(KSPSetPCSide(krylov, PC_LEFT));
  check(KSPGMRESSetRestart(krylov, 150));
  check(KSPGMRESSetCGSRefinementType(krylov, KSP_GMRES_CGS_REFINE_IFNEEDED));
  check(KSPSetTolerances(krylov, kAdjointTolerance, 0, PETSC_DEFAULT, 600));
  PC preconditioner = nullptr;
  check(KSPGetPC(krylov, &preconditioner));
  check(PCSetType(preconditioner, PCSHELL));
  check(PCShellSetContext(preconditioner, &equations));
  check(PCShellSetApply(preconditioner, adjoint_precondition));
  check(KSPSetFromOptions(krylov));
  // The preconditioner's rounding escapes the residual that GMRES carries along, but not that of a fresh start.
  for (int start = 0; start < 3; ++start) {
    check(KSPSolve(krylov, right, solution));
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPGetConvergedReason(krylov, &reason));
    if (reason <= 0) return std::nullopt;
    check(KSPSetInitialGuessNonzero(krylov, PETSC_TRUE));
  }
  return (*ReadVec(solution)).real();
}

/// From the rate equations of the mode's intensity and of the carriers that it sees.
double intensity_damping(const Laser& laser, const SteadyCarriers& carriers, const LasingMode& mode) {
  const WaveOperator& wave = laser.wave->sector(mode.sector);
  const RealVector intensity = mode.strength * wave.gain_points.dipole_intensity(mode.shape);
  const RealVector weight = wave.gain_points.weight.cwiseProduct(intensity);
  const double lorentzian = laser.gain.lorentzian(mode.frequency);
  const RealVector burnt = lorentzian * laser.medium()
                                            .of_points(&Kinetics::depletion)
                                            .cwiseProduct(carriers.inversion)
                                            .cwiseProduct(carriers.by_carriers);
  const auto sums =
      sum(wave.comm(), std::array{weight.sum(), weight.dot(carriers.decay), weight.dot(burnt.cwiseProduct(intensity)),
                                  -weight.dot(carriers.by_intensity.cwiseProduct(intensity))});
  const double gain = mode.frequency * lorentzian / (mode.strength * std::abs(wave.energy_products(mode.shape)(0, 0)));
  const double half = (sums[1] / sums[0] + gain * sums[3]) / 2;
  const double square = gain * std::max(sums[2] + sums[3] * sums[1] / sums[0], 0.0);
  return half - std::sqrt(std::max(half * half - square, 0.0));
}

RealVector emission_weights(const Laser& laser, const SteadyState& state, const SteadyCarriers& carriers) {
  const CellPoints& points = laser.wave->gain_points;
  return points.per_component(
      points.weight.cwiseProduct(laser.medium().spontaneous(carriers.carriers, laser.light(state, points).intensity)));
}

/// Whether a pole is a lasing mode's own, or that of a degenerate partner.
bool is_lasing(const WaveOperator& wave, const SteadyState& state, const Pole& pole) {
  return std::ranges::any_of(state.modes, [&](const LasingMode& mode) {
    const double width = mode.degenerate ? 2 * wave.splitting() : 1e-8 + 30 * std::pow(field_tolerance(wave), 2);
    return pole.sector == mode.sector && std::abs(pole.frequency - mode.frequency) <= width * mode.frequency;
  });
}

/// Those of one sector. An order m stands for -m too, which has as much light.
void add_emitting_modes(const Pencil& pencil, ModeSpace& space, const SteadyState& state, const RealVector& emission,
                        Band band, std::vector<EmittingMode>& modes) {
  const WaveOperator& wave = *pencil.wave;
  const MPI_Comm comm = wave.comm();
  const double depth = std::min(0.3 * pencil.gain.gamma_perp, trusted_depth(wave, band.high));
  std::vector<Pole> poles = space.search(pencil, {band, -depth, 0.1 * depth});
  std::erase_if(poles, [&](const Pole& pole) {
    return !band.holds(pole.frequency.real()) || pole.frequency.imag() >= 0 || is_lasing(wave, state, pole);
  });
  std::ranges::sort(poles, {}, [](const Pole& pole) { return pole.frequency.real(); });

  // Near its pole, a mode has the amplitude omega^2 (dual . F) / (omega - pole), and F the spectral density |g|^2 s.
  for (const Indices& cluster : clusters(frequencies_of(poles), wave.splitting() * pencil.gain.center)) {
    const Fields fields = fields_of(wave, poles)(Eigen::all, cluster);
    const Complex omega = frequencies_of(poles)(cluster).mean();
    const Matrix duals =
        Lu(pencil.slope_at(omega, 0).projected(fields)).solve(wave.gain_points.dipole_field(fields).transpose());
    const Matrix outputs = wave.output(omega.real(), fields);
    const Matrix energies = wave.intensity(fields);
    const Matrix weighted = duals * emission.asDiagonal();
    const Matrix amplitudes = sum(comm, Matrix(weighted * duals.adjoint())) *
                              (std::norm(omega * omega * pencil.gain.curve(omega.real())) / (-2 * omega.imag()));
    // The members of a degenerate cluster share its light.
    const auto members = static_cast<double>(cluster.size());
    // Of a Bloch pair, only +k is listed.
    for (std::size_t k = 0; k < cluster.size(); k += wave.space.parts()) {
      modes.push_back(
          {poles[cluster[k]].frequency, energies.cwiseProduct(amplitudes.transpose()).sum().real() / members,
           outputs.cwiseProduct(amplitudes.transpose()).sum().real() / members, wave.discretization.sector});
    }
  }
}

}  // namespace

std::vector<Linewidth> linewidths(const Laser& laser, ModeSpace& space, SteadyState state) {
  if (state.modes.empty()) return {};
  const MPI_Comm comm = laser.wave->comm();
  for (LasingMode& mode : state.modes) {
    mode.frame = space.sector(mode.sector).frame();
    mode.frame->move_to(mode.frequency);
  }
  SaltEquations equations(laser, state, std::nullopt);
  const auto fail = [&] {
    return SolverError(
        fmt::format("The linewidths at {} did not converge. That happens at a bifurcation, so move the pump a little.",
                    show_pump(state.pump)));
  };
  if (!equations.move_to(equations.start())) throw fail();
  equations.prepare_preconditioner();
  const SteadyCarriers carriers = laser.carriers(state);
  const RealVector emission = emission_weights(laser, state, carriers);

  std::vector<Linewidth> widths;
  for (Index j = 0; j < std::ssize(state.modes); ++j) {
    const std::optional<RealVector> adjoint = solve_adjoint(comm, equations, equations.frequency_gradient(j));
    if (!adjoint) throw fail();
    const Matrix weights = equations.polarization_weights(*adjoint);
    double width = 0;
    for (Index k = 0; k < weights.cols(); ++k)
      width += std::norm(laser.gain.curve(state.modes[k].frequency)) * emission.dot(weights.col(k).cwiseAbs2()) / 2;
    widths.push_back({sum(comm, width), intensity_damping(laser, carriers, state.modes[j])});
  }
  return widths;
}

std::vector<EmittingMode> spontaneous_emission(const Laser& laser, ModeSpace& space, const SteadyState& state,
                                               Band band) {
  const SteadyCarriers carriers = laser.carriers(state);
  const RealVector emission = emission_weights(laser, state, carriers);
  std::vector<EmittingMode> modes;
  for (const int sector : space.sectors(*laser.wave))
    add_emitting_modes(laser.pencil(carriers, sector), space.sector(sector), state, emission, band, modes);
  std::ranges::sort(modes, {}, [](const EmittingMode& mode) { return mode.frequency.real(); });
  return modes;
}

}  // namespace cflase
