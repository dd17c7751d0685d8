#include "fem/form.hpp"

#include <algorithm>
#include <numeric>

namespace cflase {
namespace {

/// y = A x for kWidth vectors at once, which reads the matrix once for all of them. Real and imaginary parts are kept
/// apart, so that the compiler needs no shuffles.
template <int kWidth>
void multiply_symmetric(const Sparsity& sparsity, const SparseForm& form, const Matrix& x, Matrix& y, Index first) {
  using Lanes = Eigen::Array<double, kWidth, 1>;
  struct Entry {
    Lanes re = Lanes::Zero();
    Lanes im = Lanes::Zero();
    void add(double a, double b, const Entry& value) {
      re += a * value.re - b * value.im;
      im += a * value.im + b * value.re;
    }
  };
  std::vector<Entry> in(x.rows());
  std::vector<Entry> out(x.rows());
  for (Index row = 0; row < x.rows(); ++row) in[row] = {x.block<1, kWidth>(row, first).real(), x.block<1, kWidth>(row, first).imag()};
  const std::int64_t* starts = sparsity.row_starts().data();
  const int* columns = sparsity.columns().data();
  const auto* values = reinterpret_cast<const double*>(form.data());
  for (Index row = 0; row < x.rows(); ++row) {
    const Entry own = in[row];
    // Each row starts at its diagonal, and has by now received all that the rows above give it.
    Entry total = out[row];
    total.add(values[2 * starts[row]], values[2 * starts[row] + 1], own);
    for (std::int64_t k = starts[row] + 1; k < starts[row + 1]; ++k) {
      const double real = values[2 * k];
      const double imaginary = values[2 * k + 1];
      total.add(real, imaginary, in[columns[k]]);
      out[columns[k]].add(real, imaginary, own);
    }
    for (int lane = 0; lane < kWidth; ++lane) y(row, first + lane) = {total.re[lane], total.im[lane]};
  }
}

using Product = Matrix (*)(MPI_Comm, const FieldsView&, const FieldsView&);

Matrix project_in_blocks(const Sparsity& sparsity, MPI_Comm comm, const SparseForm& form, const FieldsView& fields,
                         Product product) {
  constexpr Index kBlock = 64;
  Matrix result(fields.cols(), fields.cols());
  for (Index first = 0; first < fields.cols(); first += kBlock) {
    const Index count = std::min(kBlock, fields.cols() - first);
    result.middleCols(first, count) = product(comm, fields, sparsity.apply(form, fields.middleCols(first, count)));
  }
  return result;
}

}  // namespace

Sparsity::Sparsity(const Space& space) : space_(&space), row_starts_{0} {
  std::vector<std::vector<int>> cells_of(space.local());
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    for (const int dof : space.dofs(cell)) {
      if (dof >= 0) cells_of[dof].push_back(cell);
    }
  }
  std::vector<int> row_columns;
  for (int row = 0; row < space.local(); ++row) {
    row_columns.clear();
    for (const int cell : cells_of[row]) {
      for (const int dof : space.dofs(cell)) {
        if (dof >= row) row_columns.push_back(dof);
      }
    }
    std::sort(row_columns.begin(), row_columns.end());
    columns_.insert(columns_.end(), row_columns.begin(), std::unique(row_columns.begin(), row_columns.end()));
    row_starts_.push_back(size());
  }
}

void Sparsity::add_cell(SparseForm& form, int cell, const RealMatrix& shapes, const Vector& weights) const {
  const RealMatrix real = shapes.transpose() * (weights.real().asDiagonal() * shapes);
  RealMatrix imaginary = RealMatrix::Zero(real.rows(), real.cols());
  if (!weights.imag().isZero(0)) imaginary.noalias() = shapes.transpose() * (weights.imag().asDiagonal() * shapes);

  const auto dofs = space_->dofs(cell);
  std::vector<int> rising(dofs.size());
  std::iota(rising.begin(), rising.end(), 0);
  std::sort(rising.begin(), rising.end(), [&](int a, int b) { return dofs[a] < dofs[b]; });
  for (auto i = rising.begin(); i != rising.end(); ++i) {
    if (dofs[*i] < 0) continue;
    std::int64_t k = row_starts_[dofs[*i]];
    for (auto j = i; j != rising.end(); ++j) {
      while (columns_[k] != dofs[*j]) ++k;
      form[k] += Complex(real(*j, *i), imaginary(*j, *i));
    }
  }
}

Fields Sparsity::apply(const SparseForm& form, const FieldsView& fields) const {
  const Matrix x = space_->with_ghosts(fields);
  Matrix y(x.rows(), x.cols());
  Index first = 0;
  for (; first + 4 <= x.cols(); first += 4) multiply_symmetric<4>(*this, form, x, y, first);
  for (; first < x.cols(); ++first) multiply_symmetric<1>(*this, form, x, y, first);
  return space_->gather_sums(std::move(y));
}

Matrix Sparsity::project(const SparseForm& form, const FieldsView& fields) const {
  return project_in_blocks(*this, space_->comm(), form, fields, pairing);
}

Matrix Sparsity::hermitian_project(const SparseForm& form, const FieldsView& fields) const {
  return project_in_blocks(*this, space_->comm(), form, fields, inner);
}

}  // namespace cflase
