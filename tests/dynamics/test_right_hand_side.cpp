#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "dynamics/grid_kernel.hpp"
#include "dynamics/right_hand_side.hpp"
#include "dynamics/slab_model.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

LaserState scrambled_laser(const RightHandSide& equations, std::uint64_t seed) {
  LaserState laser = equations.dark_state(0);
  for (Vector* part : {&laser.a, &laser.p, &laser.polarization}) {
    seed = mix(seed, 0);
    for (Index i = 0; i < part->size(); ++i) (*part)[i] = random_complex(seed, i);
  }
  for (Index q = 0; q < laser.inversion.size(); ++q) laser.inversion[q] = random_real(seed, q);
  return laser;
}

LaserState rate_by_form(RightHandSide& equations, double d0, const LaserState& laser) {
  const Vector state = equations.pack(laser);
  Vector rate(state.size());
  equations.evaluate(d0, state.data(), rate.data());
  return equations.unpack(rate.data());
}

/// The equations as model.hpp states them.
LaserState rate_by_plain_loop(const Model& model, double d0, const LaserState& laser) {
  const Grid& grid = model.grid;
  const bool on_grid = model.polarization == Polarization::kOnGrid;
  const Vector b = on_grid ? Vector(model.shapes * laser.a + model.instant * laser.p) : laser.a;
  LaserState rate = laser;
  Vector source = Vector::Zero(b.size());
  for (Index q = 0; q < grid.weight.size(); ++q) {
    double burn = 0;
    for (Index row = q * grid.components; row < (q + 1) * grid.components; ++row) {
      const Vector phi = grid.table.row(row);
      const Complex field = phi.cwiseProduct(b).sum();
      const Complex polarization = on_grid ? laser.polarization[row] : phi.cwiseProduct(laser.p).sum();
      burn += (field * std::conj(polarization)).imag();
      source += grid.weight[q] * laser.inversion[q] * field * phi;
      if (on_grid) rate.polarization[row] = -model.gain.gamma_perp * (polarization + kI * laser.inversion[q] * field);
    }
    rate.inversion[q] = model.gain.gamma_par * (grid.pump_fixed[q] + d0 * grid.pump[q] - laser.inversion[q] - burn);
  }
  rate.a = model.rates.cwiseProduct(laser.a) + model.drive * laser.p;
  rate.p = -model.gain.gamma_perp * (laser.p + kI * sum(model.comm, source));
  return rate;
}

double laser_mismatch(const LaserState& x, const LaserState& y) {
  const auto relative = [](const auto& u, const auto& v) { return u.size() > 0 ? (u - v).norm() / v.norm() : 0; };
  return relative(x.a, y.a) + relative(x.p, y.p) + relative(x.inversion, y.inversion) +
         relative(x.inversion_overlaps, y.inversion_overlaps) + relative(x.polarization, y.polarization);
}

double tensor_against_grid(const Model& model, std::uint64_t seed) {
  const auto grid = grid_form(model, Precision::kDouble);
  const auto tensor = tensor_form(model, pump_overlaps(model));
  const auto projected = [&](const LaserState& laser) {
    return LaserState{laser.a, laser.p, overlap(model, laser.inversion), {}, {}};
  };
  const LaserState laser = scrambled_laser(*grid, seed);
  return laser_mismatch(rate_by_form(*tensor, 0.7, projected(laser)), projected(rate_by_form(*grid, 0.7, laser)));
}

TEST(GridForm, EachSimdTargetMatchesAPlainLoop) {
  for (const std::string& target : simd_targets()) {
    for (const Polarization polarization : {Polarization::kInBasis, Polarization::kOnGrid}) {
      for (int components = 1; components <= 3; ++components) {
        const Model model = slabs::random_model(7, 53, components, polarization, components);
        for (const Precision precision : {Precision::kDouble, Precision::kSingle}) {
          const auto equations = grid_form(model, precision, target);
          const LaserState laser = scrambled_laser(*equations, 5);
          EXPECT_LT(laser_mismatch(rate_by_form(*equations, 0.7, laser), rate_by_plain_loop(model, 0.7, laser)),
                    precision == Precision::kDouble ? 1e-13 : 4e-7)
              << target << ", " << components << " components";
        }
      }
    }
  }
}

TEST(TensorForm, EqualsTheGridFormAcrossRanksAndBlocks) {
  for (int components = 1; components <= 3; ++components) {
    EXPECT_LT(tensor_against_grid(slabs::random_model(6, 700, components, Polarization::kInBasis, 9), 1), 1e-11);
  }
}

TEST(TensorForm, EqualsTheGridFormAtAnySize) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    const Model model = slabs::random_model(*rc::gen::inRange(1, 8), *rc::gen::inRange(1, 40), *rc::gen::inRange(1, 4),
                                            Polarization::kInBasis, seed, MPI_COMM_SELF);
    RC_ASSERT(tensor_against_grid(model, seed) < 1e-11);
  }));
}

TEST(Forms, TheCheaperIsChosenAndAnImpossibleOneRefused) {
  const auto chosen = [](const Model& model, Form form, double tolerance = 1e-7) {
    EvolveOptions options;
    options.form = form;
    options.tolerance = tolerance;
    return choose_form(model, pump_overlaps(model), options)->summary();
  };
  const Model few = slabs::random_model(3, 500, 1, Polarization::kInBasis, 1);
  const Model many = slabs::random_model(500, 300, 1, Polarization::kInBasis, 1);
  EXPECT_EQ(chosen(few, Form::kAutomatic).form, Form::kTensor);
  EXPECT_EQ(chosen(few, Form::kGrid).precision, Precision::kDouble);
  EXPECT_EQ(chosen(many, Form::kAutomatic).precision, Precision::kSingle);
  EXPECT_EQ(chosen(many, Form::kAutomatic, 1e-9).precision, Precision::kDouble);
  EXPECT_THROW(chosen(many, Form::kTensor), InputError);
  EXPECT_THROW(chosen(slabs::random_model(2, 50, 1, Polarization::kOnGrid, 1), Form::kTensor), InputError);
}

}  // namespace
}  // namespace cflase
