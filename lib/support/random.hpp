#pragma once

#include <complex>
#include <cstdint>

/// Random numbers that are a function of their label, and so the same on any number of ranks.
namespace cflase {

/// Mixes two labels into one, with the SplitMix64 finaliser.
constexpr std::uint64_t mix(std::uint64_t seed, std::uint64_t label) {
  std::uint64_t z = seed * 0xD1342543DE82EF95U + (label + 1) * 0x9E3779B97F4A7C15U;
  z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
  z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
  return z ^ (z >> 31U);
}

/// Uniform in [-1, 1).
constexpr double random_real(std::uint64_t seed, std::uint64_t label) {
  return static_cast<double>(mix(seed, label) >> 11U) * 0x1p-52 - 1;
}

/// Uniform in the square with corners -1 - i and 1 + i.
constexpr std::complex<double> random_complex(std::uint64_t seed, std::uint64_t label) {
  return {random_real(mix(seed, label), 0), random_real(mix(seed, label), 1)};
}

}  // namespace cflase
