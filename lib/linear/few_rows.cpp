#include "linear/few_rows.hpp"

#include <algorithm>
#include <array>

namespace cflase::few_rows {
namespace {

/// Real and imaginary parts in turn.
struct [[gnu::packed, gnu::may_alias]] Pack {
  using Lanes [[gnu::vector_size(32)]] = float;
  Lanes lanes;
};

/// The right operand, whose entry (k, j) is at k down + j across.
struct Strided {
  const Number* numbers;
  Count down;
  Count across;
};

/// For so many packs of rows and so many columns of the result, whose sums all stay in registers.
template <int kPacks, int kColumns>
[[gnu::always_inline]] inline void add_tile(Count depth, const Number* left, Strided right, Number* result) {
  struct Sum {
    Pack::Lanes by_real;
    Pack::Lanes by_imaginary;
  };
  std::array<std::array<Sum, kPacks>, kColumns> sums{};
  for (Count k = 0; k < depth; ++k) {
    const auto* packs = reinterpret_cast<const Pack*>(left) + k * kPacks;
#pragma GCC unroll 4
    for (int j = 0; j < kColumns; ++j) {
      const auto* parts = reinterpret_cast<const float*>(right.numbers + k * right.down + j * right.across);
#pragma GCC unroll 2
      for (int p = 0; p < kPacks; ++p) {
        sums[j][p].by_real += parts[0] * packs[p].lanes;
        sums[j][p].by_imaginary += parts[1] * packs[p].lanes;
      }
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < kColumns; ++j) {
#pragma GCC unroll 2
    for (int p = 0; p < kPacks; ++p) {
      const Pack::Lanes v = sums[j][p].by_imaginary;
      const Pack::Lanes swapped{v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6]};
      reinterpret_cast<Pack*>(result)[j * kPacks + p].lanes +=
          sums[j][p].by_real + swapped * Pack::Lanes{-1, 1, -1, 1, -1, 1, -1, 1};
    }
  }
}

template <int kPacks>
[[gnu::always_inline]] inline void add_columns(Count depth, Count columns, const Number* left, Strided right,
                                               Number* result) {
  constexpr int kAtOnce = 3;
  Count j = 0;
  for (; j + kAtOnce <= columns; j += kAtOnce, right.numbers += kAtOnce * right.across)
    add_tile<kPacks, kAtOnce>(depth, left, right, result + j * kPacks * kPack);
  for (; j < columns; ++j, right.numbers += right.across)
    add_tile<kPacks, 1>(depth, left, right, result + j * kPacks * kPack);
}

#ifdef __x86_64__
[[gnu::target("avx2,fma")]]
#endif
void add_all(Count rows, Count depth, Count columns, const Number* left, Strided right, Number* result) {
  if (rows == kPack) {
    add_columns<1>(depth, columns, left, right, result);
  } else {
    add_columns<2>(depth, columns, left, right, result);
  }
}

}  // namespace

bool serves([[maybe_unused]] Count rows) {
#ifdef __x86_64__
  return (rows == kPack || rows == kMost) && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

void add_product(Count rows, const Number* left, Factor factor, Number* result) {
  add_all(rows, factor.rows, factor.columns, left, {factor.numbers, 1, factor.rows}, result);
}

void add_transposed_product(Count rows, const Number* left, Factor factor, Number* result) {
  // The processor fetches only so many columns ahead at a time.
  constexpr Count kStreams = 16;
  for (Count k = 0; k < factor.columns; k += kStreams) {
    add_all(rows, std::min(kStreams, factor.columns - k), factor.rows, left + k * rows,
            {factor.numbers + k * factor.rows, factor.rows, 1}, result);
  }
}

}  // namespace cflase::few_rows
