#pragma once

#include <memory>
#include <string>

#include "dynamics/evolve_options.hpp"
#include "dynamics/model.hpp"
#include "dynamics/overlaps.hpp"
#include "dynamics/run_state.hpp"

namespace cflase {

/// This rank's state vector holds these many complex numbers, in this order.
struct StateLayout {
  Index a = 0;
  Index p = 0;
  Index inversion = 0;
  Index polarization = 0;
  [[nodiscard]] Index size() const { return a + p + inversion + polarization; }
};

/// What a right-hand side is made of.
struct FormSummary {
  Form form = Form::kGrid;
  Precision precision = Precision::kDouble;
  std::string simd_target;
  MPI_Comm comm = MPI_COMM_NULL;  ///< the ranks that share the inversion; each has all of a and p
  StateLayout layout;
  double seconds = 0;         ///< the cost model's time for one evaluation on one core
  double kernel_seconds = 0;  ///< measured in the grid kernel so far
};

/// A model's equations in one of the two forms.
class RightHandSide {
 public:
  virtual ~RightHandSide() = default;

  /// rate = d state / dt. Collective over summary().comm.
  virtual void evaluate(double d0, const Complex* state, Complex* rate) = 0;

  /// What diffusion adds to the carriers' rate at this rank's points, from now on.
  virtual void hold_flow(const RealVector& /*flow*/) {}

  /// No field, and D = D0. Collective if the model has a medium.
  [[nodiscard]] virtual LaserState dark_state(double d0) const = 0;
  [[nodiscard]] virtual Vector pack(const LaserState& laser) const = 0;
  [[nodiscard]] virtual LaserState unpack(const Complex* state) const = 0;

  /// This rank's part of D_mn, to be summed over summary().comm.
  [[nodiscard]] virtual Complex inversion_entry(const Complex* state, Index m, Index n) const = 0;

  [[nodiscard]] const FormSummary& summary() const { return summary_; }

 protected:
  FormSummary summary_;
};

/// result += matrix x
void add_product(const Matrix& matrix, const Complex* x, Complex* result);

/// b = shapes a + instant p, from a state vector.
void field_coefficients(const Model& model, const Complex* state, Vector& b);

/// Fills the rates of a and p. On entry, the place of dp/dt holds Phi^T (w D E).
void amplitude_rates(const Model& model, const Complex* state, Complex* rate);

/// A rough time for one evaluation on one core, whatever the number of ranks. `points` counts those of all ranks.
double evaluation_seconds(Form form, Index states, Index points, int components);

/// The model must outlive the result. All three are collective.
std::unique_ptr<RightHandSide> tensor_form(const Model& model, const PumpOverlaps& pump);
std::unique_ptr<RightHandSide> grid_form(const Model& model, Precision precision, const std::string& simd_target = {});
/// The form and the precision that the options ask for, or else the cheapest.
std::unique_ptr<RightHandSide> choose_form(const Model& model, const PumpOverlaps& pump, const EvolveOptions& options);

}  // namespace cflase
