#include "study/sensitivity_report.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/text.hpp"
#include "config/units.hpp"
#include "media/index.hpp"
#include "modes/sensitivities.hpp"
#include "study/materials.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The permittivity is analytic in the index, and region.NAME.loss adds to any kind of index. So a central difference
/// in that key gives d epsilon / dn. It is exact but for a slab's effective index.
constexpr double kExtinctionStep = 1e-5;

Case with_more_extinction(Case input, double extinction) {
  for (auto& [name, region] : input.regions)
    region.loss = region.loss.value_or(0) + extinction / extinction_of_loss(1, input.gain.center);
  return input;
}

/// `more` and `less` have a step more and less extinction, and must outlive the result.
std::vector<RegionResponse> region_responses(const WaveOperator& wave, const Case& more, const Case& less) {
  const Mesh& mesh = wave.mesh();
  const int components = wave.space.element().components();
  constexpr Complex kPerStep(0, -0.5 / kExtinctionStep);
  std::vector<RegionResponse> responses;
  for (int region = 0; region < std::ssize(mesh.region_names); ++region) {
    const std::string& name = mesh.region_names[region];
    if (lower_case(name) == "background" || name == "(below)" || name == "(above)") continue;
    const Material above = material_of(more, name, mesh.space_dimension());
    const Material below = material_of(less, name, mesh.space_dimension());
    RegionResponse response{region, [=](const Point& at, Complex omega) -> Eigen::Vector3cd {
                              return kPerStep *
                                     (above.seen_by(components, at, omega) - below.seen_by(components, at, omega));
                            }};
    // A given material gain makes an inversion in proportion to Re n.
    if (more.carriers.transparency) {
      response.inversion_slope = [=](const Point& at) {
        const Complex high = above.index(at);
        const Complex low = below.index(at);
        return kPerStep * (high - low) / ((high + low).real() / 2);
      };
    }
    const Case::Region given = more.region(name);
    response.keeps_group_index = given.group_index.has_value();
    response.dipoles = given.dipoles.value_or(response.dipoles);
    responses.push_back(std::move(response));
  }
  return responses;
}

/// The part by which the current at a given d0 grows, for each unit that is added to a region's pump.
RealVector current_shares(const WaveOperator& wave) {
  const CellPoints& points = wave.gain_points;
  RealVector volumes = RealVector::Zero(std::ssize(wave.mesh().region_names));
  for (Index q = 0; q < points.size(); ++q)
    volumes[wave.mesh().region[points.cells()[q / points.rule().size()]]] += points.weight[q];
  return sum(wave.comm(), std::move(volumes)) / sum(wave.comm(), points.weight.dot(points.pump));
}

Value linear_in(const std::optional<double>& value, double factor, double offset = 0) {
  return value ? Value(factor * *value + offset) : Value();
}

}  // namespace

void report_sensitivities(Study& study, const std::vector<int>& bounds) {
  const Case& input = study.input;
  const WaveOperator& wave = study.wave();
  const std::vector<Pole>& modes = study.thresholds().modes;
  const auto stage = study.record.stage("sensitivities");
  const Case more = with_more_extinction(input, kExtinctionStep);
  const Case less = with_more_extinction(input, -kExtinctionStep);
  const std::vector<RegionResponse> responses = region_responses(wave, more, less);
  const std::vector<ThresholdSensitivity> found = threshold_sensitivities(wave, study.gain(), modes, responses);

  const bool has_current = study.milliamps > 0;
  const RealVector shares = has_current ? current_shares(wave) : RealVector();
  std::vector<std::string> columns{"threshold", "region", "parameter", "d_d0", "d_frequency", "cluster"};
  if (input.lab_units) columns.insert(columns.end(), {"d_wavelength_nm", "d_frequency_ghz"});
  if (has_current) columns.emplace_back("d_current_ma");
  CsvTable::Rows rows;
  bool has_unresolved = false;
  static const std::optional<double> none;
  for (std::size_t j = 0; j < modes.size(); ++j) {
    const double omega = modes[j].frequency.real();
    const std::optional<Index> cluster = found[j].cluster;
    for (std::size_t place = 0; place < responses.size(); ++place) {
      const int region = responses[place].region;
      for (const auto& [parameter, name] : {std::pair{RegionParameter::kIndex, "index"},
                                            {RegionParameter::kExtinction, "extinction"},
                                            {RegionParameter::kPump, "pump"}}) {
        const ThresholdChange& change = found[j].regions[place].at(static_cast<std::size_t>(parameter));
        const bool is_pump = parameter == RegionParameter::kPump;
        // Added absorption is resolved, however little the mode radiates.
        const std::optional<double>& d0 =
            bounds[j] != 0 && parameter != RegionParameter::kExtinction ? none : change.d0;
        const bool lacks_medium = is_pump && wave.medium.has_kinetics() && !wave.medium.materials[region].pumped();
        has_unresolved = has_unresolved || (!d0 && !lacks_medium);
        std::vector<Value>& row =
            rows.emplace_back(std::vector<Value>{j + 1, wave.mesh().region_names[region], name, d0, change.frequency,
                                                 cluster ? std::optional(*cluster + 1) : std::nullopt});
        if (input.lab_units) {
          row.emplace_back(linear_in(change.frequency, -wavelength_nm(omega) / omega));
          row.emplace_back(linear_in(change.frequency, frequency_ghz(1)));
        }
        if (has_current) {
          row.emplace_back(
              linear_in(d0, study.milliamps, is_pump ? study.milliamps * modes[j].d0 * shares[region] : 0));
        }
      }
    }
  }
  CsvTable(study.comm, study.folder.file("sensitivities.csv"), columns).add(rows);
  study.say("sensitivities.csv has the derivatives of the thresholds by each region's index, extinction and pump.");
  if (std::ranges::any_of(found, [](const ThresholdSensitivity& one) { return one.cluster.has_value(); })) {
    study.warn(
        {"Some thresholds are degenerate. Where a change splits them, their rows of sensitivities.csv hold only for a "
         "rise of that one parameter, and cannot be added to those of others."});
  }
  if (has_unresolved) {
    study.warn(
        {"Some cells of sensitivities.csv are empty: the mode loses too little for its derivative to be resolved, or "
         "the change mixes it with an unlike mode at nearly the same frequency. Give region.NAME.loss, or raise "
         "mesh.order."});
  }
}

}  // namespace cflase
