#pragma once

#include <vector>

#include "fem/sectors.hpp"
#include "fem/wave_operator.hpp"
#include "media/gain.hpp"

namespace cflase {

/// A solution of F(frequency, d0) field = 0.
struct Pole {
  Complex frequency;
  double d0 = 0;
  Complex slope;  ///< d frequency / d d0
  Vector field;   ///< this rank's rows, of unit length over all ranks
  int sector = 0;
};

Fields fields_of(const WaveOperator& wave, const std::vector<Pole>& poles);
Vector frequencies_of(const std::vector<Pole>& poles);
Sectors sectors_of(const std::vector<Pole>& poles);

/// F(omega, d0) = K(omega) - omega^2 chi(omega) (fixed + d0 pumped), with the gain's susceptibility chi: the cavity
/// with an inversion that does not respond. `fixed` and `pumped` are mass matrices weighted by inversions, and empty
/// where there is none.
struct Pencil {
  const WaveOperator* wave = nullptr;
  Gain gain;
  FemMatrix fixed;
  FemMatrix pumped;
  bool has_fixed = false;
  bool has_pumped = false;
  /// Where regions have their own alpha, F has the further term omega^2 times this: M[excess_alpha D].
  FemMatrix index_shift{};
  bool has_index_shift = false;

  [[nodiscard]] bool passive() const { return !has_fixed && !has_pumped; }
  /// omega^2 chi(omega), and its derivative.
  [[nodiscard]] Complex coupling(Complex omega) const;
  [[nodiscard]] Complex coupling_slope(Complex omega) const;

  /// For a mode whose d0 omega^2 g(omega) is `value` at omega and changes by `slope` for each unit of omega^2, as it
  /// does exactly under a uniform pump in a closed cavity: the nearby frequency at which its d0 is real. It has no
  /// field.
  [[nodiscard]] Pole predicted_threshold(double omega, Complex value, Complex slope) const;

  /// F, and its derivative by omega. The last term is `pumped`, if there is one.
  [[nodiscard]] OperatorMatrix at(Complex omega, double d0) const;
  [[nodiscard]] OperatorMatrix slope_at(Complex omega, double d0) const;

  /// Hands F to a linear solver. Collective.
  template <class Solver>
  void factor(Solver& solver, Complex omega, double d0) const {
    solver.factor(at(omega, d0));
    if constexpr (requires { solver.frequency; }) solver.frequency = omega;
  }
  /// F at each pole's own frequency and pump, times its field. Collective.
  [[nodiscard]] Fields residuals(const std::vector<Pole>& poles) const;
  /// -dF/d omega times the fields. Collective.
  [[nodiscard]] Fields frequency_slope(Complex omega, double d0, const FieldsView& fields) const;
};

/// The cavity with no inversion.
Pencil passive_pencil(const WaveOperator& wave);
/// The cavity with D0 = pump_fixed + d0 pump. Collective.
Pencil unsaturated_pencil(const WaveOperator& wave, const Gain& gain);
/// D = fixed + d0 pumped at the gain points.
struct InversionLine {
  RealVector fixed;
  RealVector pumped;
  [[nodiscard]] RealVector at(double d0) const { return fixed + d0 * pumped; }
};
/// The cavity on such a line. The term of the regions' own alpha is exact at the pump `exact_at` alone. Collective.
Pencil line_pencil(const WaveOperator& wave, const Gain& gain, const InversionLine& line, double exact_at = 0);
/// The cavity with the given inversion at its gain points, whatever d0.
Pencil saturated_pencil(const WaveOperator& wave, const Gain& gain, const RealVector& inversion);

}  // namespace cflase
