#pragma once

#include <cstdint>
#include <vector>

#include "fem/space.hpp"

namespace cflase {

/// A complex symmetric matrix, as the sum of each rank's part over its own cells: the values of that part's upper
/// triangle, in the order of a Sparsity. Matrices of one space add and scale as plain vectors.
using FemMatrix = Vector;

/// Where the matrices of a space have entries.
class Sparsity {
 public:
  /// The space must outlive this.
  explicit Sparsity(const Space& space);

  [[nodiscard]] MPI_Comm comm() const { return space_->comm(); }
  [[nodiscard]] Index size() const { return static_cast<Index>(columns_.size()); }
  [[nodiscard]] const std::vector<std::int64_t>& row_starts() const { return row_starts_; }
  [[nodiscard]] const std::vector<int>& columns() const { return columns_; }

  /// Adds shapes^T diag(weights) shapes, a cell's matrix, to the matrix.
  void add_cell(FemMatrix& matrix, int cell, const RealMatrix& shapes, const Vector& weights) const;

  /// The matrix times each field. Collective.
  [[nodiscard]] Fields apply(const FemMatrix& matrix, const FieldsView& fields) const;

  /// Each field times its own sum of the terms, whose weights are its column of `weights`. Collective.
  [[nodiscard]] Fields apply(const std::vector<const FemMatrix*>& terms, const Matrix& weights,
                             const FieldsView& fields) const;

  /// fields^T matrix fields, without holding all the products at once. Collective.
  [[nodiscard]] Matrix project(const FemMatrix& matrix, const FieldsView& fields) const;

  /// The same with fields^H. Collective.
  [[nodiscard]] Matrix hermitian_project(const FemMatrix& matrix, const FieldsView& fields) const;

 private:
  const Space* space_;
  std::vector<std::int64_t> row_starts_;
  std::vector<int> columns_;
};

}  // namespace cflase
