#pragma once

#include "config/case.hpp"
#include "fem/wave_operator.hpp"
#include "output/record.hpp"

/// Whether stored work belongs to a case. Nothing here is collective but identity_of().
namespace cflase {

/// The resolved keys that decide the results, with the stages that run, the mesh and the checkpoints' version.
Identity identity_of(const Case& input, Command command, const WaveOperator& wave);

/// Gives a key that the case leaves automatic the earlier run's value.
void adopt_value(Case& input, const Identity& earlier, const std::string& key);
/// The same for the mesh's keys that the earlier run chose by itself, since another version may choose otherwise.
void adopt_automatic_mesh(Case& input, const Identity& earlier);
/// The same for mesh.split.
void adopt_split(Case& input, const Identity& earlier);

/// Whether two runs differ at most in their stages, their pumps and their duration.
bool is_same_laser(const Identity& earlier, const Identity& now);

/// The keys that have changed, other than by growing.
std::vector<std::string> shrunk_keys(const Identity& earlier, const Identity& now);

/// Throws InputError, naming the key, unless the case is that of the earlier run in `folder`, or has more stages, more
/// pumps or a longer duration. Returns whether it has.
bool require_resumable(const Case& input, const Identity& earlier, const Identity& now,
                       const std::filesystem::path& folder);

/// Throws InputError, naming the key, unless the earlier run in basis.from has the states of this case.
void require_same_states(const Case& input, Identity earlier, const Identity& now);

/// A key that a run did not know had its default there.
std::string value_in(const Identity& identity, const std::string& key);

}  // namespace cflase
