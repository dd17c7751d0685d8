#pragma once

#include "config/case.hpp"
#include "modes/cf_states.hpp"
#include "study/checkpoints.hpp"

/// States from a checkpoint or from basis.from. Everything here is collective.
namespace cflase {

class Study;

struct StoredBasis {
  Basis basis;
  Stamp stamp = 0;
};

/// The CF states, or the corrected model's resonances: this run's own if it has saved them, else those of basis.from,
/// else those of `compute`.
StoredBasis obtain_basis(Study& study, Case::Equations kind, const std::function<Basis()>& compute);

/// Throws InputError unless basis.from holds the states that the command needs. An automatic mesh.frequency becomes
/// that run's. Returns its identity, or nothing if no states will be taken from there.
std::optional<Identity> open_basis_source(MPI_Comm comm, Case& input, const CommandLine& command_line);

/// The frequencies over which the drift of CF states is taken.
Band drift_band(const Case& input);

}  // namespace cflase
