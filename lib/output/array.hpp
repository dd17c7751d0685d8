#pragma once

#include <cstdint>
#include <span>
#include <type_traits>
#include <variant>
#include <vector>

#include "support/types.hpp"

namespace cflase {

/// Numbers and their shape, in row-major order, as an argument. An Eigen vector or a std::vector converts to one
/// dimension, and any other Eigen matrix or expression to two; Eigen's entries are copied, and others only viewed.
class ArrayData {
 public:
  using Entries = std::variant<std::span<const float>, std::span<const double>, std::span<const Complex>,
                               std::span<const int>, std::span<const std::int64_t>>;

  /// Any number of dimensions, the last running fastest.
  ArrayData(Entries entries, std::vector<Index> shape) : entries_(entries), shape_(std::move(shape)) {}

  template <class T>
  ArrayData(const std::vector<T>& values) : ArrayData(std::span<const T>(values), {std::ssize(values)}) {}

  template <class Derived>
  ArrayData(const Eigen::DenseBase<Derived>& values) {
    using Scalar = typename Derived::Scalar;
    using Rows = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    auto& copy = copy_.emplace<std::vector<Scalar>>(values.size());
    Eigen::Map<Rows>(copy.data(), values.rows(), values.cols()) = values.derived().matrix();
    entries_ = std::span<const Scalar>(copy);
    shape_ = Derived::IsVectorAtCompileTime ? std::vector{values.size()} : std::vector{values.rows(), values.cols()};
  }

  ArrayData(const ArrayData&) = delete;
  ArrayData& operator=(const ArrayData&) = delete;
  ~ArrayData() = default;

  const Entries& entries() const { return entries_; }
  const std::vector<Index>& shape() const { return shape_; }

 private:
  std::variant<std::vector<float>, std::vector<double>, std::vector<Complex>, std::vector<int>,
               std::vector<std::int64_t>>
      copy_;
  Entries entries_;
  std::vector<Index> shape_;
};

}  // namespace cflase
