#include "dynamics/grid_kernel.hpp"

#include <algorithm>
#include <cstring>
#include <new>

#include "carriers/active_medium.hpp"
#include "dynamics/tiled_kinetics.hpp"
#include "support/error.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dynamics/grid_kernel.cpp"
#include <hwy/foreach_target.h>
// The order matters.
#include <hwy/cache_control.h>
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace cflase::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr Index kMostLanes = 8;
constexpr int kMostComponents = 6;  // of the two parts of a Bloch field
using Doubles = hn::CappedTag<double, kMostLanes>;
using Lane = hn::Vec<Doubles>;

HWY_INLINE Lane load_entry(const double* entry) { return hn::Load(Doubles(), entry); }
HWY_INLINE Lane load_entry(const float* entry) {
  return hn::PromoteTo(Doubles(), hn::Load(hn::Rebind<float, Doubles>(), entry));
}

/// Stores the real and the imaginary part of E = Phi b in `fields`, and behind them those of P = Phi p if asked.
/// The four real products have their own sums, so that no addition waits for the one before.
template <bool kWithP, class Entry>
HWY_INLINE void expand(const Entry* rows, const Entry* ahead, Index states, const GridPass& pass, double* fields) {
  const Doubles d;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const auto* b = reinterpret_cast<const double*>(pass.b);
  const auto* p = reinterpret_cast<const double*>(pass.p);
  Lane e_rr = hn::Zero(d), e_ii = e_rr, e_ri = e_rr, e_ir = e_rr;
  Lane p_rr = hn::Zero(d), p_ii = p_rr, p_ri = p_rr, p_ir = p_rr;
  for (Index j = 0; j < states; ++j) {
    hwy::Prefetch(ahead + j * lanes);
    const Lane re = load_entry(rows + 2 * j * lanes);
    const Lane im = load_entry(rows + (2 * j + 1) * lanes);
    const Lane b_re = hn::Set(d, b[2 * j]);
    const Lane b_im = hn::Set(d, b[2 * j + 1]);
    e_rr = hn::MulAdd(re, b_re, e_rr);
    e_ii = hn::MulAdd(im, b_im, e_ii);
    e_ri = hn::MulAdd(re, b_im, e_ri);
    e_ir = hn::MulAdd(im, b_re, e_ir);
    if constexpr (kWithP) {
      const Lane p_re = hn::Set(d, p[2 * j]);
      const Lane p_im = hn::Set(d, p[2 * j + 1]);
      p_rr = hn::MulAdd(re, p_re, p_rr);
      p_ii = hn::MulAdd(im, p_im, p_ii);
      p_ri = hn::MulAdd(re, p_im, p_ri);
      p_ir = hn::MulAdd(im, p_re, p_ir);
    }
  }
  hn::Store(hn::Sub(e_rr, e_ii), d, fields);
  hn::Store(hn::Add(e_ri, e_ir), d, fields + lanes);
  hn::Store(hn::Sub(p_rr, p_ii), d, fields + 2 * lanes);
  hn::Store(hn::Add(p_ri, p_ir), d, fields + 3 * lanes);
}

/// sums += Phi^T s, lane by lane.
template <class Entry>
HWY_INLINE void project(const Entry* rows, const Entry* ahead, Index states, Lane s_re, Lane s_im, double* sums) {
  const Doubles d;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  for (Index j = 0; j < states; ++j) {
    hwy::Prefetch(ahead + j * lanes);
    const Lane re = load_entry(rows + 2 * j * lanes);
    const Lane im = load_entry(rows + (2 * j + 1) * lanes);
    double* sum = sums + 2 * j * lanes;
    hn::Store(hn::NegMulAdd(im, s_im, hn::MulAdd(re, s_re, hn::Load(d, sum))), d, sum);
    hn::Store(hn::MulAdd(im, s_re, hn::MulAdd(re, s_im, hn::Load(d, sum + lanes))), d, sum + lanes);
  }
}

/// dP/dt = -gamma_perp (P + i D E) + i frame P. `at` is the place of the real part.
HWY_INLINE void store_polarization_rate(const TiledGrid& grid, const GridPass& pass, Index at, Index padded,
                                        Lane inversion, Lane e_re, Lane e_im, Lane p_re, Lane p_im) {
  const Doubles d;
  const Lane decay = hn::Set(d, -grid.gain.gamma_perp);
  const Lane frame = hn::Set(d, grid.frame);
  hn::StoreU(hn::NegMulAdd(frame, p_im, hn::Mul(decay, hn::NegMulAdd(inversion, e_im, p_re))), d,
             pass.polarization_rate + at);
  hn::StoreU(hn::MulAdd(frame, p_re, hn::Mul(decay, hn::MulAdd(inversion, e_re, p_im))), d,
             pass.polarization_rate + at + padded);
}

/// D is known beforehand, so each component of a tile is expanded and projected while it is in the first cache.
/// Meanwhile the next one is fetched, half during each product.
template <class Entry, bool kInBasis>
void pass_over_tiles(TiledGrid& grid, const GridPass& pass) {
  const Doubles d;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const Index states = grid.states;
  const Index block = 2 * states * lanes;
  const Index padded = grid.tiles * lanes;
  const auto* rows = static_cast<const Entry*>(grid.table.get());
  auto* sums = static_cast<double*>(grid.sums.get());
  std::fill_n(sums, block, 0.0);
  HWY_ALIGN double fields[4 * kMostLanes];

  for (Index q = 0; q < padded; q += lanes) {
    const double* point = static_cast<const double*>(grid.points.get()) + 4 * q;
    const Lane inversion = hn::LoadU(d, pass.inversion + q);
    const Lane w_re = hn::Mul(hn::Load(d, point), inversion);
    const Lane w_im = hn::Mul(hn::Load(d, point + lanes), inversion);
    const Lane pump = hn::MulAdd(hn::Set(d, pass.d0), hn::Load(d, point + 2 * lanes), hn::Load(d, point + 3 * lanes));
    Lane balance = hn::Sub(pump, inversion);
    for (int c = 0; c < grid.components; ++c, rows += block) {
      expand<kInBasis>(rows, rows + block, states, pass, fields);
      const Lane e_re = hn::Load(d, fields);
      const Lane e_im = hn::Load(d, fields + lanes);
      const Index at = 2 * padded * c + q;
      const Lane p_re = hn::LoadU(d, kInBasis ? fields + 2 * lanes : pass.polarization + at);
      const Lane p_im = hn::LoadU(d, kInBasis ? fields + 3 * lanes : pass.polarization + at + padded);
      balance = hn::MulAdd(e_re, p_im, hn::NegMulAdd(e_im, p_re, balance));
      if constexpr (!kInBasis) store_polarization_rate(grid, pass, at, padded, inversion, e_re, e_im, p_re, p_im);
      project(rows, rows + block + block / 2, states, hn::NegMulAdd(w_im, e_im, hn::Mul(w_re, e_re)),
              hn::MulAdd(w_im, e_re, hn::Mul(w_re, e_im)), sums);
    }
    hn::StoreU(hn::Mul(hn::Set(d, grid.gain.gamma_par), balance), d, pass.inversion_rate + q);
  }
  auto* source = reinterpret_cast<double*>(pass.source);
  for (Index j = 0; j < 2 * states; ++j) source[j] = hn::GetLane(hn::SumOfLanes(d, hn::Load(d, sums + j * lanes)));
}

/// The same with P on the grid and the equations of Kinetics. D depends on all of E, so a tile is expanded first.
template <class Entry>
void pass_with_kinetics(TiledGrid& grid, const GridPass& pass) {
  const Doubles d;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const Index states = grid.states;
  const Index block = 2 * states * lanes;
  const Index padded = grid.tiles * lanes;
  const auto* rows = static_cast<const Entry*>(grid.table.get());
  auto* sums = static_cast<double*>(grid.sums.get());
  std::fill_n(sums, 2 * block, 0.0);
  const Lane mirror_burning = hn::Set(d, grid.gain.mirror_burning());
  const Lane least = hn::Set(d, Kinetics::kLeastArgument);
  HWY_ALIGN double fields[kMostComponents][4 * kMostLanes];

  for (Index q = 0; q < padded; q += lanes, rows += grid.components * block) {
    const double* point = static_cast<const double*>(grid.points.get()) + 4 * q;
    const double* law = static_cast<const double*>(grid.kinetics.get()) + tiled::kCoefficients * q;
    Lane intensity = hn::Zero(d);
    for (int c = 0; c < grid.components; ++c) {
      expand<false>(rows + c * block, rows + (c + 1) * block, states, pass, fields[c]);
      const Lane e_re = hn::Load(d, fields[c]);
      const Lane e_im = hn::Load(d, fields[c] + lanes);
      intensity = hn::MulAdd(e_re, e_re, hn::MulAdd(e_im, e_im, intensity));
    }
    const Lane n = hn::LoadU(d, pass.inversion + q);
    Lane inversion = n;
    if (grid.logarithmic) {
      const Lane argument = hn::Mul(hn::Add(n, hn::Load(d, law + tiled::kOffset * lanes)),
                                    hn::Load(d, law + tiled::kPerArgument * lanes));
      const Lane clipped = hn::Max(argument, least);
      inversion = hn::Mul(
          hn::Load(d, law + tiled::kLogGain * lanes),
          hn::MulAdd(hn::Sub(argument, clipped), hn::Set(d, 1 / Kinetics::kLeastArgument), hn::Log(d, clipped)));
    }
    inversion =
        hn::Div(inversion, hn::MulAdd(hn::Load(d, law + tiled::kCompression * lanes), intensity, hn::Set(d, 1.0)));

    const Lane weight = hn::Mul(hn::Load(d, point), inversion);
    Lane work = hn::Mul(mirror_burning, hn::Mul(inversion, intensity));
    for (int c = 0; c < grid.components; ++c) {
      const Lane e_re = hn::Load(d, fields[c]);
      const Lane e_im = hn::Load(d, fields[c] + lanes);
      const Index at = 2 * padded * c + q;
      const Lane p_re = hn::LoadU(d, pass.polarization + at);
      const Lane p_im = hn::LoadU(d, pass.polarization + at + padded);
      work = hn::MulAdd(e_im, p_re, hn::NegMulAdd(e_re, p_im, work));
      store_polarization_rate(grid, pass, at, padded, inversion, e_re, e_im, p_re, p_im);
      const Entry* own = rows + c * block;
      project(own, own + block + block / 2, states, hn::Mul(weight, e_re), hn::Mul(weight, e_im), sums);
      if (!grid.has_excess_alpha) continue;
      const Lane excess = hn::Mul(weight, hn::MulAdd(hn::Load(d, law + tiled::kAlphaGrowth * lanes), intensity,
                                                     hn::Load(d, law + tiled::kExcessAlpha * lanes)));
      project(own, own, states, hn::Mul(excess, e_re), hn::Mul(excess, e_im), sums + block);
    }

    const Lane drive = hn::MulAdd(hn::Set(d, pass.d0), hn::Load(d, point + 2 * lanes), hn::Load(d, point + 3 * lanes));
    const Lane size = hn::Abs(n);
    const Lane decay = hn::MulAdd(
        hn::MulAdd(hn::Load(d, law + tiled::kAuger * lanes), size, hn::Load(d, law + tiled::kRadiative * lanes)), size,
        hn::Load(d, law + tiled::kLinear * lanes));
    const Lane supply = hn::MulAdd(hn::Load(d, law + tiled::kInjection * lanes), drive, hn::LoadU(d, pass.flow + q));
    hn::StoreU(hn::NegMulAdd(hn::Load(d, law + tiled::kDepletion * lanes), work, hn::NegMulAdd(decay, n, supply)), d,
               pass.inversion_rate + q);
  }
  for (Index j = 0; j < 2 * states; ++j) {
    reinterpret_cast<double*>(pass.source)[j] = hn::GetLane(hn::SumOfLanes(d, hn::Load(d, sums + j * lanes)));
    if (grid.has_excess_alpha)
      reinterpret_cast<double*>(pass.excess_source)[j] =
          hn::GetLane(hn::SumOfLanes(d, hn::Load(d, sums + block + j * lanes)));
  }
}

template <class Tag>
HWY_INLINE void add_at(Tag d, double* total, std::span<const WeightedArray> terms, std::size_t i) {
  auto sum = hn::LoadU(d, total + i);
  for (const WeightedArray& term : terms) sum = hn::MulAdd(hn::Set(d, term.weight), hn::LoadU(d, term.values + i), sum);
  hn::StoreU(sum, d, total + i);
}

void add_terms(std::span<double> total, std::span<const WeightedArray> terms) {
  const std::size_t lanes = hn::Lanes(Doubles());
  std::size_t i = 0;
  for (; i + lanes <= total.size(); i += lanes) add_at(Doubles(), total.data(), terms, i);
  for (; i < total.size(); ++i) add_at(hn::CappedTag<double, 1>(), total.data(), terms, i);
}

/// Sets the grid's lanes for this instruction set, and returns the pass that suits the grid.
auto choose_pass(TiledGrid& grid, bool has_kinetics) -> void (*)(TiledGrid&, const GridPass&) {
  grid.lanes = static_cast<Index>(hn::Lanes(Doubles()));
  if (has_kinetics)
    return grid.precision == Precision::kSingle ? pass_with_kinetics<float> : pass_with_kinetics<double>;
  const bool in_basis = grid.polarization == Polarization::kInBasis;
  if (grid.precision == Precision::kSingle)
    return in_basis ? pass_over_tiles<float, true> : pass_over_tiles<float, false>;
  return in_basis ? pass_over_tiles<double, true> : pass_over_tiles<double, false>;
}

}  // namespace cflase::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cflase {
HWY_EXPORT(choose_pass);
HWY_EXPORT(add_terms);

namespace {

TiledGrid::Memory aligned_zeros(Index count, std::size_t entry_size) {
  constexpr std::size_t kLine = 64;
  const std::size_t bytes = (count * entry_size / kLine + 1) * kLine;
  TiledGrid::Memory memory(std::aligned_alloc(kLine, bytes));
  if (!memory) throw SolverError("There is no memory for the table of states. Use more ranks or fewer states.");
  std::memset(memory.get(), 0, bytes);
  return memory;
}

template <class Entry>
TiledGrid::Memory tiled_table(const Grid& source, const TiledGrid& grid) {
  const Index block = 2 * grid.states * grid.lanes;
  // The last tile prefetches one block beyond itself.
  TiledGrid::Memory memory = aligned_zeros((grid.tiles * grid.components + 1) * block, sizeof(Entry));
  for (Index q = 0; q < source.weight.size(); ++q) {
    for (int c = 0; c < grid.components; ++c) {
      Entry* entry =
          static_cast<Entry*>(memory.get()) + (q / grid.lanes * grid.components + c) * block + q % grid.lanes;
      for (Index j = 0; j < grid.states; ++j) {
        const Complex value = source.table(q * grid.components + c, j);
        entry[2 * j * grid.lanes] = static_cast<Entry>(value.real());
        entry[(2 * j + 1) * grid.lanes] = static_cast<Entry>(value.imag());
      }
    }
  }
  return memory;
}

/// A medium is logarithmic at all its points, or at none.
void tile_kinetics(const ActiveMedium& medium, TiledGrid& grid) {
  const Index lanes = grid.lanes;
  grid.kinetics = aligned_zeros(tiled::kCoefficients * grid.tiles * lanes, sizeof(double));
  grid.has_excess_alpha = medium.shifts_index();
  for (Index q = 0; q < medium.size(); ++q) {
    const Kinetics& law = medium.kinetics[q];
    grid.logarithmic = law.log_gain != 0;
    const std::array<double, tiled::kCoefficients> values{law.injection,
                                                          law.linear,
                                                          law.radiative,
                                                          law.auger,
                                                          law.depletion,
                                                          law.log_gain,
                                                          law.offset,
                                                          1 / (law.transparency + law.offset),
                                                          law.compression,
                                                          medium.excess_alpha[q],
                                                          (medium.alpha + medium.excess_alpha[q]) * law.compression};
    double* entry = static_cast<double*>(grid.kinetics.get()) + q / lanes * tiled::kCoefficients * lanes + q % lanes;
    for (Index k = 0; k < tiled::kCoefficients; ++k) entry[k * lanes] = values.at(k);
  }
}

}  // namespace

void add_weighted(std::span<double> total, std::span<const WeightedArray> terms) {
  HWY_DYNAMIC_DISPATCH(add_terms)(total, terms);
}

std::vector<std::string> simd_targets() {
  std::vector<std::string> names;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) names.emplace_back(hwy::TargetName(target));
  return names;
}

GridKernel::GridKernel(const Model& model, Precision precision, const std::string& target)
    : target_(target.empty() ? simd_targets().front() : target) {
  const Grid& source = model.grid;
  grid_.states = model.drive.cols();
  grid_.components = source.components;
  grid_.gain = model.gain;
  grid_.polarization = model.polarization;
  grid_.precision = precision;
  grid_.frame = model.frame;
  for (const auto candidate : hwy::SupportedAndGeneratedTargets()) {
    if (target_ != hwy::TargetName(candidate)) continue;
    hwy::GetChosenTarget().Update(candidate);
    run_ = HWY_DYNAMIC_DISPATCH(choose_pass)(grid_, model.medium != nullptr);
    hwy::GetChosenTarget().DeInit();
  }
  if (run_ == nullptr) throw InputError("This CPU or build has no SIMD target " + target_ + ".");

  const Index lanes = grid_.lanes;
  const Index points = source.weight.size();
  grid_.tiles = (points + points % 2 + lanes - 1) / lanes;
  grid_.table =
      precision == Precision::kSingle ? tiled_table<float>(source, grid_) : tiled_table<double>(source, grid_);
  grid_.sums = aligned_zeros(4 * grid_.states * lanes, sizeof(double));
  grid_.points = aligned_zeros(4 * padded_points(), sizeof(double));
  for (Index q = 0; q < points; ++q) {
    double* point = static_cast<double*>(grid_.points.get()) + q / lanes * 4 * lanes + q % lanes;
    point[0] = source.weight[q].real();
    point[lanes] = source.weight[q].imag();
    point[2 * lanes] = source.pump[q];
    point[3 * lanes] = source.pump_fixed[q];
  }
  if (model.medium) tile_kinetics(*model.medium, grid_);
}

Index GridKernel::padded_points() const { return grid_.tiles * grid_.lanes; }

}  // namespace cflase
#endif
