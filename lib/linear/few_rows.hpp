#pragma once

#include <complex>
#include <cstddef>

/// Products of a few right-hand sides with the factors, in single precision. BLAS would first repack the factors, which
/// takes longer than the arithmetic. These read them once, in place.
namespace cflase::few_rows {

using Number = std::complex<float>;
using Count = std::ptrdiff_t;

/// The rows that one SIMD vector holds.
inline constexpr Count kPack = 4;

/// With more rows, BLAS is as fast.
inline constexpr Count kMost = 2 * kPack;

/// The rows to take for so many right-hand sides, with zeros in the rest. It is the same on every processor.
constexpr Count padded(Count sides) {
  return sides == 1 || sides > kMost ? sides : (sides + kPack - 1) / kPack * kPack;
}

/// Whether the products below serve so many rows on this processor.
bool serves(Count rows);

/// A matrix by columns, with no gaps.
struct Factor {
  const Number* numbers;
  Count rows;
  Count columns;
};

/// result += left factor. Both have `rows` rows, and no gaps.
void add_product(Count rows, const Number* left, Factor factor, Number* result);
/// result += left factor^T.
void add_transposed_product(Count rows, const Number* left, Factor factor, Number* result);

}  // namespace cflase::few_rows
