#pragma once

#include "linear/linear_solver.hpp"

namespace cflase {

enum class Precision { kSingle, kDouble };

/// Multifrontal factors on the mesh's own dissection (Duff and Reid, ACM Trans. Math. Softw. 9, 302). They do not
/// pivot, so whoever uses them must test them. Each rank eliminates its interior alone, and a solve sends only what
/// ranks share, once up and once down a tree. Null if a front is too large. Collective.
std::unique_ptr<LinearSolver::Method> multifrontal_method(const WaveOperator& wave, Precision precision);

}  // namespace cflase
