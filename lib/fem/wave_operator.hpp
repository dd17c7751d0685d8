#pragma once

#include <optional>

#include "fem/boundary.hpp"
#include "fem/cell_points.hpp"
#include "fem/survey.hpp"

namespace cflase {

struct Discretization {
  FieldKind field = FieldKind::kScalar;
  int order = 2;
  double frequency = 1;          ///< the highest that must be right; it sets the harmonics
  double center = 1;             ///< where the matched layer is tuned
  std::optional<int> harmonics;  ///< the highest order of the outgoing term, if not automatic
};

/// K(omega) = S - omega^2 M - T(omega) on a mesh. A matched layer is part of S and M.
class WaveOperator {
 public:
  /// Collective. The mesh must outlive this.
  WaveOperator(const Mesh& mesh, Medium filling, const Discretization& choice);
  WaveOperator(const WaveOperator&) = delete;
  WaveOperator& operator=(const WaveOperator&) = delete;
  ~WaveOperator() = default;

  [[nodiscard]] MPI_Comm comm() const { return space.comm(); }
  [[nodiscard]] const Mesh& mesh() const { return space.mesh(); }
  [[nodiscard]] bool has_layer() const { return mesh().layer.thickness > 0; }
  [[nodiscard]] bool is_vector() const { return discretization.field == FieldKind::kVector; }

  /// The rule for products of two fields and a smooth coefficient.
  [[nodiscard]] Rule rule() const;

  /// The expected relative error of a frequency, in the coarsest cell.
  [[nodiscard]] double error_at(double omega) const;
  /// Frequencies closer than this, relative, may be one that the mesh has split.
  [[nodiscard]] double splitting() const;
  /// Weyl's estimate of the number of states between two frequencies.
  [[nodiscard]] double states_between(double low, double high) const;

  /// The form times the fields. Collective.
  [[nodiscard]] Fields apply(const SparseForm& form, const FieldsView& fields) const {
    return sparsity.apply(form, fields);
  }
  /// (form - U diag(tau) U^T) fields. Collective.
  [[nodiscard]] Fields apply(const SparseForm& form, const Vector& tau, const FieldsView& fields) const;

  /// The Hermitian form, between the fields, of the integral of Re(epsilon) |E|^2 over the pumped regions. Collective.
  [[nodiscard]] Matrix intensity(const FieldsView& fields) const;
  /// The same for the outward flux of Im(conj(E) dE/dn) / omega, through the enclosure or into the layer. Collective.
  [[nodiscard]] Matrix output(double omega, const FieldsView& fields) const;

  const Discretization discretization;
  const Medium medium;
  const Survey survey;
  const Space space;
  const Sparsity sparsity;
  const OpenBoundary boundary;
  const CellPoints gain_points;  ///< in the pumped regions, fine enough for burnt holes
  SparseForm stiffness;
  SparseForm mass;
};

/// The complex coordinates x' of a point in the matched layer, and dx'/dx of each axis. `strength` scales the
/// absorption.
struct Stretch {
  Eigen::Vector3cd position;
  Eigen::Vector3cd factors;
};
Stretch stretch(const WaveOperator& wave, const Point& at, double strength);

/// The matched layer's part of S and M.
struct LayerForms {
  SparseForm stiffness;
  SparseForm mass;
};
LayerForms layer_forms(const WaveOperator& wave, double strength);

}  // namespace cflase
