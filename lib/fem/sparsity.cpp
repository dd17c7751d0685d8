#include "fem/sparsity.hpp"

#include <algorithm>
#include <numeric>

#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The values of one or two fields at an unknown, as a SIMD vector of real and imaginary parts in turn. A wider vector
/// than the processor's would be taken apart in memory. turn() multiplies by i.
struct [[gnu::packed, gnu::may_alias]] OneField {
  using Lanes [[gnu::vector_size(16)]] = double;
  Lanes lanes;
  [[gnu::always_inline]] static void turn(Lanes & value) { value = Lanes{-value[1], value[0]}; }
};
struct [[gnu::packed, gnu::may_alias]] TwoFields {
  using Lanes [[gnu::vector_size(32)]] = double;
  Lanes lanes;
  [[gnu::always_inline]] static void turn(Lanes & value) { value = Lanes{-value[1], value[0], -value[3], value[2]}; }
};

/// out += A in, for arrays with one or two packs for each unknown. It reads the matrix once for both.
template <class Pack, int kPacks>
[[gnu::always_inline]] inline void multiply_symmetric(const Sparsity& sparsity, const FemMatrix& matrix,
                                                      const Matrix& in, Matrix& out) {
  const std::int64_t* starts = sparsity.row_starts().data();
  const int* columns = sparsity.columns().data();
  const auto* values = reinterpret_cast<const double*>(matrix.data());
  const auto* x = reinterpret_cast<const Pack*>(in.data());
  auto* y = reinterpret_cast<Pack*>(out.data());
  for (Index row = 0; row < in.cols(); ++row) {
    // Each row starts at its diagonal. Outside the pumped cells, the gain's matrices have rows of zeros.
    const std::int64_t first = starts[row];
    const std::int64_t end = starts[row + 1];
    if (std::all_of(values + 2 * first, values + 2 * end, [](double value) { return value == 0; })) continue;
    const Index last = kPacks - 1;
    const auto own = x[row * kPacks].lanes;
    const auto own_last = x[row * kPacks + last].lanes;
    auto turned = own;
    auto turned_last = own_last;
    Pack::turn(turned);
    Pack::turn(turned_last);
    auto by_real = values[2 * first] * own;
    auto by_real_last = values[2 * first] * own_last;
    auto by_imaginary = values[2 * first + 1] * own;
    auto by_imaginary_last = values[2 * first + 1] * own_last;
    for (std::int64_t k = first + 1; k < end; ++k) {
      const double real = values[2 * k];
      const double imaginary = values[2 * k + 1];
      const Index at = Index{columns[k]} * kPacks;
      by_real += real * x[at].lanes;
      by_imaginary += imaginary * x[at].lanes;
      by_real_last += real * x[at + last].lanes;
      by_imaginary_last += imaginary * x[at + last].lanes;
      y[at].lanes = y[at].lanes + real * own + imaginary * turned;
      if (last > 0) y[at + last].lanes = y[at + last].lanes + real * own_last + imaginary * turned_last;
    }
    Pack::turn(by_imaginary);
    Pack::turn(by_imaginary_last);
    y[row * kPacks].lanes += by_real + by_imaginary;
    if (last > 0) y[row * kPacks + last].lanes += by_real_last + by_imaginary_last;
  }
}

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
[[gnu::target_clones("fma", "default")]]
#endif
void multiply_fields(const Sparsity& sparsity, const FemMatrix& matrix, const Matrix& in, Matrix& out) {
  if (in.rows() == 1) {
    multiply_symmetric<OneField, 1>(sparsity, matrix, in, out);
  } else if (in.rows() == 2) {
    multiply_symmetric<TwoFields, 1>(sparsity, matrix, in, out);
  } else {
    multiply_symmetric<TwoFields, 2>(sparsity, matrix, in, out);
  }
}

void copy_scaled(const Complex* from, Complex factor, Index count, Complex* to, Index stride) {
  const OneField::Lanes plain{factor.real(), factor.imag()};
  const OneField::Lanes turned{-factor.imag(), factor.real()};
  for (Index i = 0; i < count; ++i)
    reinterpret_cast<OneField*>(to + i * stride)->lanes = from[i].real() * plain + from[i].imag() * turned;
}

/// Projections hold the products of this many fields at a time.
constexpr Index kProjectedAtOnce = 64;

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
      // The two parts of a field meet only where a Bloch phase mixes them.
      const int stride = space.phases(cell).empty() ? space.parts() : 1;
      for (const int dof : space.dofs(cell)) {
        if (dof >= row && (dof - row) % stride == 0) row_columns.push_back(dof);
      }
    }
    std::sort(row_columns.begin(), row_columns.end());
    columns_.insert(columns_.end(), row_columns.begin(), std::unique(row_columns.begin(), row_columns.end()));
    row_starts_.push_back(size());
  }
}

void Sparsity::add_cell(FemMatrix& matrix, int cell, const RealMatrix& shapes, const Vector& weights) const {
  const RealMatrix real = shapes.transpose() * (weights.real().asDiagonal() * shapes);
  RealMatrix imaginary = RealMatrix::Zero(real.rows(), real.cols());
  if (!weights.imag().isZero(0)) imaginary.noalias() = shapes.transpose() * (weights.imag().asDiagonal() * shapes);

  const auto dofs = space_->dofs(cell);
  std::vector<int> rising(dofs.size());
  std::iota(rising.begin(), rising.end(), 0);
  std::sort(rising.begin(), rising.end(), [&](int a, int b) { return dofs[a] < dofs[b]; });
  const auto add = [&](const auto& entry) {
    for (auto i = rising.begin(); i != rising.end(); ++i) {
      if (dofs[*i] < 0) continue;
      std::int64_t k = row_starts_[dofs[*i]];
      for (auto j = i; j != rising.end(); ++j) {
        const Complex value = entry(*j, *i);
        if (value == 0.0) continue;
        while (columns_[k] != dofs[*j]) ++k;
        matrix[k] += value;
      }
    }
  };
  const auto plain = [&](Index i, Index j) { return Complex(real(i, j), imaginary(i, j)); };
  const auto phases = space_->phases(cell);
  if (phases.empty() && space_->parts() == 1) return add(plain);
  const Index count = real.rows();
  Vector turns = Vector::Ones(count);
  for (Index i = 0; i < std::ssize(phases); ++i) turns[i] = std::polar(1.0, phases[i]);
  add([&](Index i, Index j) {
    const Complex turn = turns[i % count] * std::conj(turns[j % count]);
    return plain(i % count, j % count) * (i / count == j / count ? turn.real() : i < j ? turn.imag() : -turn.imag());
  });
}

Fields Sparsity::apply(const FemMatrix& matrix, const FieldsView& fields) const {
  return apply({&matrix}, Matrix::Ones(1, fields.cols()), fields);
}

Fields Sparsity::apply(const std::vector<const FemMatrix*>& terms, const Matrix& weights,
                       const FieldsView& fields) const {
  const bool is_alone = rank_count(comm()) == 1;
  Matrix values = is_alone ? Matrix(fields.rows(), fields.cols()) : space_->with_ghosts(fields);
  const FieldsView given = is_alone ? fields : FieldsView(values);
  Matrix in;
  Matrix out;
  for (Index first = 0; first < values.cols(); first += 4) {
    const Index count = std::min<Index>(4, values.cols() - first);
    in.resize(count == 3 ? 4 : count, values.rows());
    out.setZero(in.rows(), in.cols());
    for (Index k = 0; k < weights.rows(); ++k) {
      if (weights.row(k).segment(first, count).isZero(0)) continue;
      for (Index j = 0; j < in.rows(); ++j) {
        const Index column = first + std::min(j, count - 1);
        copy_scaled(given.col(column).data(), weights(k, column), in.cols(), in.data() + j, in.rows());
      }
      multiply_fields(*this, *terms[k], in, out);
    }
    for (Index i = 0; i < out.cols(); ++i) {
      for (Index j = 0; j < count; ++j) values(i, first + j) = out(j, i);
    }
  }
  return is_alone ? std::move(values) : space_->gather_sums(std::move(values));
}

Matrix Sparsity::project(const FemMatrix& matrix, const FieldsView& fields) const {
  // The result is symmetric, so the blocks above the diagonal are copies.
  Matrix result(fields.cols(), fields.cols());
  for (Index first = 0; first < fields.cols(); first += kProjectedAtOnce) {
    const Index rest = fields.cols() - first;
    const Index count = std::min(kProjectedAtOnce, rest);
    const Matrix block =
        pairing(space_->comm(), fields.rightCols(rest), apply(matrix, fields.middleCols(first, count)));
    result.block(first, first, count, rest) = block.transpose();
    result.block(first, first, rest, count) = block;
  }
  return result;
}

Matrix Sparsity::hermitian_project(const FemMatrix& matrix, const FieldsView& fields) const {
  Matrix result(fields.cols(), fields.cols());
  for (Index first = 0; first < fields.cols(); first += kProjectedAtOnce) {
    const Index count = std::min(kProjectedAtOnce, fields.cols() - first);
    result.middleCols(first, count) = inner(space_->comm(), fields, apply(matrix, fields.middleCols(first, count)));
  }
  return result;
}

}  // namespace cflase
