#include "study/lab_columns.hpp"

#include "config/units.hpp"

namespace cflase {

std::vector<DerivedColumn> lab_columns(std::string_view table, const std::vector<std::string>& columns) {
  std::vector<DerivedColumn> derived;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string& name = columns[i];
    const auto add = [&](std::string heading, double (*convert)(double)) {
      derived.push_back({std::move(heading), i, convert});
    };
    if (name == "frequency" || name == "omega_re") {
      // A relaxation oscillation is no light.
      if (table != "relaxation.csv") add("wavelength_nm", wavelength_nm);
      add("frequency_ghz", frequency_ghz);
    } else if (name == "omega_im") {
      // The energy decays twice as fast as the field.
      add("linewidth_ghz", [](double part) { return frequency_ghz(-2 * part); });
      add("lifetime_ps", [](double part) { return time_ps(-0.5 / part); });
    } else if (name == "drift" || name == "beat") {
      add(name + "_ghz", frequency_ghz);
    } else if (name == "growth" || name == "damping") {
      add(name + "_per_ps", rate_per_ps);
    } else if (name == "time") {
      add("time_ps", time_ps);
    }
  }
  return derived;
}

}  // namespace cflase
