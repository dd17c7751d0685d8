#include "dynamics/right_hand_side.hpp"

#include "support/parallel.hpp"

namespace cflase {

void add_product(const Matrix& matrix, const Complex* x, Complex* result) {
  const Eigen::Map<const Vector> factor(x, matrix.cols());
  Eigen::Map<Vector> total(result, matrix.rows());
  // For a few states, a call of BLAS costs more than the product.
  if (matrix.size() <= 36) {
    total += matrix.lazyProduct(factor);
  } else {
    total.noalias() += matrix * factor;
  }
}

void field_coefficients(const Model& model, const Complex* state, Vector& b) {
  const Index n = model.rates.size();
  if (model.shapes.size() > 0) {
    b.setZero(model.shapes.rows());
    add_product(model.shapes, state, b.data());
  } else {
    b = Eigen::Map<const Vector>(state, n);
  }
  if (model.instant.size() > 0) add_product(model.instant, state + n, b.data());
}

void amplitude_rates(const Model& model, const Complex* state, Complex* rate) {
  const Index n = model.rates.size();
  Eigen::Map<Vector>(rate, n) = model.rates.cwiseProduct(Eigen::Map<const Vector>(state, n));
  add_product(model.drive, state + n, rate);
  for (Index j = n; j < n + model.drive.cols(); ++j) {
    rate[j] = -model.gain.gamma_perp * (state[j] + Complex(-rate[j].imag(), rate[j].real())) +
              model.frame * Complex(-state[j].imag(), state[j].real());
  }
}

double evaluation_seconds(Form form, Index states, Index points, int components) {
  const auto m = static_cast<double>(states);
  if (form == Form::kTensor) return 1e-9 * (0.6 * tensor_entries(states, components) + 1.5 * m * m * m);
  return 1e-9 * static_cast<double>(points) * (0.3 * m * components + 3);
}

std::unique_ptr<RightHandSide> choose_form(const Model& model, const PumpOverlaps& pump, const EvolveOptions& options) {
  const Index states = model.drive.cols();
  const Index points = sum(model.comm, model.grid.weight.size());
  const int components = model.grid.components;
  // Every rank holds the whole tensor, so it must be small as well as cheap.
  const bool tensor_wins = model.polarization == Polarization::kInBasis && tensor_entries(states, components) < 1e5 &&
                           evaluation_seconds(Form::kTensor, states, points, components) <
                               evaluation_seconds(Form::kGrid, states, points, components);
  if (options.form == Form::kTensor || (options.form == Form::kAutomatic && tensor_wins))
    return tensor_form(model, pump);
  if (options.precision != Precision::kAutomatic) return grid_form(model, options.precision);
  // Single precision moves each entry by at most 6e-8 of itself, and pays once the table outgrows the cache.
  const bool single = options.tolerance >= 1e-7 && states * points * components > 100'000;
  return grid_form(model, single ? Precision::kSingle : Precision::kDouble);
}

}  // namespace cflase
