// Times the grid form at 100 states and 30,000 points on one core, and prints ratios as name,value. `kernel` and `step`
// time the paper's model with a table of doubles, and the corrected one in its default precision.
//
//   bench_kernel          one right-hand side over one ZGEMV on the same table
//   bench_kernel tensor   one right-hand side with the dense N^2 x N^2 tensor over one of the grid form
//   bench_kernel step     a whole run over its time in the kernel

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <functional>
#include <string>

#include "dynamics/evolve.hpp"
#include "dynamics/right_hand_side.hpp"
#include "support/error.hpp"
#include "support/random.hpp"
#include "support/session.hpp"

namespace cflase {
namespace {

constexpr Index kStates = 100;
constexpr Index kPoints = 30'000;

Matrix noise(Index rows, Index columns, std::uint64_t seed) {
  Matrix block(rows, columns);
  for (Index i = 0; i < block.size(); ++i) block(i) = random_complex(seed, i);
  return block;
}

/// Standing waves, slightly complex, that fill the gain curve and have their threshold near d0 = 0.05.
Model comb(Index states, Index points) {
  Grid grid{1, 0.01 * noise(points, states, 1), Vector::Constant(points, 2 / static_cast<double>(points)),
            RealVector::Ones(points), RealVector::Zero(points)};
  const RealVector x = RealVector::LinSpaced(points, 0, kPi);
  for (Index j = 0; j < states; ++j)
    grid.table.col(j).real() += (static_cast<double>(j + 10) * x).array().sin().matrix();
  const Vector rates = (kI * RealVector::LinSpaced(states, -1, 1)).array() - 0.05;
  const Matrix identity = Matrix::Identity(states, states);
  return {MPI_COMM_SELF, {10, 1, 0.1}, Polarization::kInBasis, rates, kI * identity, {}, {}, std::move(grid),
          identity,      identity};
}

/// The same states in the corrected model, with a small nonresonant background.
Model corrected_comb(Index states, Index points) {
  Model model = comb(states, points);
  model.polarization = Polarization::kOnGrid;
  model.shapes = Matrix::Identity(states, states);
  model.instant = 1e-3 * noise(states, states, 4).real();
  return model;
}

EvolveOptions options_for(const Model& model) {
  EvolveOptions options;
  options.form = Form::kGrid;
  if (model.polarization == Polarization::kInBasis) options.precision = Precision::kDouble;
  return options;
}

/// The best time of `first` over the best of `second`. They take turns, so that both meet the same load.
double time_ratio(const std::function<void()>& first, const std::function<void()>& second, int turns, int calls) {
  const auto best_time = [&](const std::function<void()>& work, double& best) {
    for (int call = 0; call < calls; ++call) {
      const double begun = MPI_Wtime();
      work();
      best = std::min(best, MPI_Wtime() - begun);
    }
  };
  std::array best{1e300, 1e300};
  for (int turn = 0; turn < turns; ++turn) {
    best_time(first, best[0]);
    best_time(second, best[1]);
  }
  fmt::print(stderr, "{:.3f} ms over {:.3f} ms\n", 1e3 * best[0], 1e3 * best[1]);
  return best[0] / best[1];
}

/// A lit state of a model, and its rate by the grid form.
struct GridTrial {
  explicit GridTrial(const Model& model)
      : equations(choose_form(model, {}, options_for(model))), laser(equations->dark_state(1)) {
    laser.a = noise(laser.a.size(), 1, 2);
    laser.p = noise(laser.p.size(), 1, 3);
    rate = state = equations->pack(laser);
    run();
  }
  void run() { equations->evaluate(1, state.data(), rate.data()); }

  std::unique_ptr<RightHandSide> equations;
  LaserState laser;
  Vector state;
  Vector rate;
};

void require_same(const Matrix& x, const Matrix& y, double tolerance = 1e-10) {
  if (!((x - y).norm() < tolerance * y.norm()))
    throw SolverError("The two sides of the benchmark give different answers.");
}

double kernel_over_zgemv(const Model& model) {
  GridTrial grid(model);
  Vector field(kPoints);
  Vector b;
  field_coefficients(model, grid.state.data(), b);
  const double ratio = time_ratio([&] { grid.run(); }, [&] { field.noalias() = model.grid.table * b; }, 20, 10);
  const Vector source = model.grid.table.transpose() * Vector(model.grid.weight.cwiseProduct(field));
  require_same(grid.equations->unpack(grid.rate.data()).p, -model.gain.gamma_perp * (grid.laser.p + kI * source),
               grid.equations->summary().precision == Precision::kSingle ? 1e-7 : 1e-10);
  return ratio;
}

/// The sum of A_mnrs i (a_r conj p_s - p_r conj a_s) / 2, in one ZGEMV.
Vector dense_burning(const Matrix& tensor, const LaserState& laser) {
  const Matrix pairs = kI / 2.0 * (laser.a * laser.p.adjoint() - laser.p * laser.a.adjoint());
  return tensor * Vector(pairs.reshaped());
}

double tensor_over_grid() {
  // The true tensor of 100 states takes minutes to integrate. The answers are compared at 8, and its entries do not
  // matter to the time.
  constexpr Index kFew = 8;
  const Model small = comb(kFew, 500);
  const OverlapTensor packed = overlap_tensor(small);
  Matrix dense(kFew * kFew, kFew * kFew);
  for (Index i = 0; i < dense.rows(); ++i) {
    for (Index j = 0; j < dense.cols(); ++j) dense(i, j) = packed(i % kFew, i / kFew, j % kFew, j / kFew);
  }
  const GridTrial few(small);
  require_same(small.gain.gamma_par * dense_burning(dense, few.laser),
               overlap(small, few.equations->unpack(few.rate.data()).inversion).reshaped());

  const Model model = comb(kStates, kPoints);
  GridTrial grid(model);
  dense.setConstant(kStates * kStates, kStates * kStates, Complex(1e-3, 2e-3));
  Vector burning;
  return time_ratio([&] { burning = dense_burning(dense, grid.laser); }, [&] { grid.run(); }, 4, 5);
}

double step_over_kernel(const Model& model) {
  EvolveOptions options = options_for(model);
  options.duration = 200;
  Evolver evolver(model, options);
  const double begun = MPI_Wtime();
  RunState run = evolver.begin(0.15);
  while (!evolver.advance(run)) {
  }
  return (MPI_Wtime() - begun) / evolver.kernel_seconds();
}

}  // namespace
}  // namespace cflase

int main(int argc, char** argv) {
  using cflase::kPoints, cflase::kStates;
  const cflase::Session session;
  const std::string part = argc > 1 ? argv[1] : "kernel";
  try {
    if (part == "kernel") {
      fmt::print("kernel_over_zgemv,{:.4g}\n", cflase::kernel_over_zgemv(cflase::comb(kStates, kPoints)));
      fmt::print("corrected_kernel_over_zgemv,{:.4g}\n",
                 cflase::kernel_over_zgemv(cflase::corrected_comb(kStates, kPoints)));
    } else if (part == "tensor") {
      fmt::print("tensor_over_grid,{:.4g}\n", cflase::tensor_over_grid());
    } else if (part == "step") {
      fmt::print("step_over_kernel,{:.4g}\n", cflase::step_over_kernel(cflase::comb(kStates, kPoints)));
      fmt::print("corrected_step_over_kernel,{:.4g}\n",
                 cflase::step_over_kernel(cflase::corrected_comb(kStates, kPoints)));
    } else {
      throw cflase::InputError("There is no benchmark " + part + ". Choose kernel, tensor or step.");
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
  return 0;
}
