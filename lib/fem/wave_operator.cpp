#include "fem/wave_operator.hpp"

#include <algorithm>

#include "fem/hankel.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// No wave carries more angular momentum than omega times the optical radius, but for an evanescent tail. Across a gap
/// of background the high orders die before they reach the enclosure, so fewer serve.
int automatic_harmonics(const Mesh& mesh, const Survey& survey, double background, double omega) {
  if (mesh.dimension == 1) return 1;
  const double carried = omega * std::max(survey.optical_radius, background * mesh.enclosure.radius);
  const int most = static_cast<int>(mesh.dimension == 2 ? 1.5 * carried + 24 : carried + 3);
  if (survey.scatterer_radius <= 0) return most;
  const double outer = omega * background * mesh.enclosure.radius;
  const Vector at_enclosure = radial_waves(mesh.dimension, outer, most).inverse;
  const Vector at_scatterer = radial_waves(mesh.dimension, omega * background * survey.scatterer_radius, most).inverse;
  const double negligible = design_accuracy(mesh.dimension) * (mesh.dimension == 2 ? 1e-4 : 1);
  for (int l = static_cast<int>(outer) + 3; l < most; ++l) {
    if (std::norm(at_scatterer[l] / at_enclosure[l]) < negligible) return l;
  }
  return most;
}

/// Adds the cells inside or outside the layer to S and M.
void assemble(const WaveOperator& wave, bool in_layer, double strength, SparseForm& stiffness, SparseForm& mass) {
  const Mesh& mesh = wave.mesh();
  const Element& element = wave.space.element();
  const int width = element.components();
  const int slopes = element.derivative_components();
  CellMap map(mesh, element, in_layer ? simplex_rule(mesh.dimension, 2 * element.order() + 5) : wave.rule());
  Vector stiffness_weights(map.size() * slopes);
  Vector mass_weights(map.size() * width);
  agree(wave.comm(), [&] {
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      if ((mesh.in_layer[cell] != 0) != in_layer) continue;
      map.move_to(cell);
      for (Index q = 0; q < map.size(); ++q) {
        const Point at = map.position(q);
        const Complex index = wave.medium.materials[mesh.region[cell]].index(at);
        const Eigen::Vector3cd s = in_layer ? stretch(wave, at, strength).factors : Eigen::Vector3cd::Ones();
        const Complex volume = s.prod();
        for (int c = 0; c < width; ++c) {
          mass_weights[q * width + c] =
              map.weight(q) * index * index * (wave.is_vector() ? volume / (s[c] * s[c]) : volume);
        }
        for (int c = 0; c < slopes; ++c) {
          const Complex along = s[slopes == 1 && wave.is_vector() ? 2 : c];
          const Complex factor = volume / (along * along);
          stiffness_weights[q * slopes + c] = map.weight(q) * (wave.is_vector() ? 1.0 / factor : factor);
        }
      }
      wave.sparsity.add_cell(stiffness, cell, map.derivatives(), stiffness_weights);
      wave.sparsity.add_cell(mass, cell, map.values(), mass_weights);
    }
  });
}

}  // namespace

WaveOperator::WaveOperator(const Mesh& mesh, Medium filling, const Discretization& choice)
    : discretization(choice),
      medium(std::move(filling)),
      survey(survey_cavity(mesh, medium)),
      space(mesh, choice.field, choice.order),
      sparsity(space),
      boundary(space, medium.background,
               choice.harmonics.value_or(automatic_harmonics(mesh, survey, medium.background, choice.frequency))),
      gain_points(space, medium, Cells::kPumped, rule()),
      stiffness(SparseForm::Zero(sparsity.size())),
      mass(SparseForm::Zero(sparsity.size())) {
  assemble(*this, false, 0, stiffness, mass);
  if (has_layer()) assemble(*this, true, 1, stiffness, mass);
}

Rule WaveOperator::rule() const {
  const int dimension = mesh().dimension;
  const int order = discretization.order;
  return simplex_rule(dimension, dimension == 1 ? 4 * order + 8 : 2 * order + (dimension == 2 ? 3 : 1));
}

double WaveOperator::error_at(double omega) const {
  const double coarsest = *std::max_element(survey.optical_cell.begin(), survey.optical_cell.end());
  return dispersion_error(mesh().dimension, discretization.order, coarsest, omega);
}

double WaveOperator::splitting() const {
  const int dimension = mesh().dimension;
  // Equal cells keep the symmetries of a 1D cavity.
  if (dimension == 1) return 1e-9;
  // Curved faces add to the error of the waves, unless the mesh is far finer than the default.
  const double curved = std::min(3 * design_accuracy(dimension), 300 * error_at(discretization.frequency));
  return std::clamp(std::max(3 * error_at(discretization.center), curved), 1e-9, 3e-3);
}

double WaveOperator::states_between(double low, double high) const {
  return survey.states_between(low, high, discretization.field);
}

Fields WaveOperator::apply(const SparseForm& form, const Vector& tau, const FieldsView& fields) const {
  Fields result = apply(form, fields);
  boundary.add_sources(-(tau.asDiagonal() * boundary.amplitudes(fields)), result);
  return result;
}

Matrix WaveOperator::intensity(const FieldsView& fields) const {
  return sparsity.hermitian_project(gain_points.mass(sparsity, gain_points.permittivity.real()), fields);
}

Matrix WaveOperator::output(double omega, const FieldsView& fields) const {
  if (has_layer()) {
    // What enters the layer is what it absorbs.
    const LayerForms layer = layer_forms(*this, 1);
    return sparsity.hermitian_project((omega * layer.mass - layer.stiffness / omega).imag(), fields);
  }
  const Matrix amplitudes = boundary.amplitudes(fields);
  return amplitudes.adjoint() * (Vector(boundary.response(omega).value.imag() / omega).asDiagonal() * amplitudes);
}

Stretch stretch(const WaveOperator& wave, const Point& at, double strength) {
  // With a quadratic profile, a wave at the gain centre that meets the layer head on returns with exp(-2 attenuation).
  const MatchedLayer& layer = wave.mesh().layer;
  const double attenuation = strength * std::array{10.0, 9.0, 5.0}.at(wave.mesh().dimension - 1);
  const double length = attenuation / (wave.discretization.center * wave.medium.background);
  Stretch result{Eigen::Vector3d(at.data()), Eigen::Vector3cd::Ones()};
  for (int a = 0; a < wave.mesh().dimension; ++a) {
    const double depth = (at[a] - std::clamp(at[a], layer.low[a], layer.high[a])) / layer.thickness;
    result.position[a] += kI * length * depth * depth * depth;
    result.factors[a] += 3.0 * kI * length * depth * depth / layer.thickness;
  }
  return result;
}

LayerForms layer_forms(const WaveOperator& wave, double strength) {
  LayerForms forms{SparseForm::Zero(wave.sparsity.size()), SparseForm::Zero(wave.sparsity.size())};
  assemble(wave, true, strength, forms.stiffness, forms.mass);
  return forms;
}

}  // namespace cflase
