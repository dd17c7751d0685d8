#include "config/cases.hpp"
#include "config/keys.hpp"

namespace cflase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(CommandLine, ReadsEveryPart) {
  const auto line = parse_command_line({"salt", "--Gain.Center", "-3", "a b/disk.ini", "--region.Core.index=x==1?2:3",
                                        "--overwrite", "--", "-ksp_view", "--help"});
  EXPECT_EQ(line.command, Command::kSalt);
  EXPECT_EQ(line.case_file, "a b/disk.ini");
  EXPECT_EQ(line.output, "results/disk");
  EXPECT_TRUE(line.overwrite);
  ASSERT_EQ(line.overrides.size(), 2);
  EXPECT_EQ(line.overrides[0].key + '=' + line.overrides[0].value, "gain.center=-3");
  EXPECT_EQ(line.overrides[1].key + '=' + line.overrides[1].value, "region.Core.index=x==1?2:3");
  EXPECT_THAT(line.petsc_options, ElementsAre("-ksp_view", "--help"));
  EXPECT_EQ(parse_command_line({"run", "a.ini", "-o", "out.d"}).output, "out.d");
  EXPECT_EQ(parse_command_line({"evolve", "-h"}).command, Command::kHelp);
  EXPECT_EQ(parse_command_line({"--version"}).command, Command::kVersion);
  EXPECT_TRUE(parse_command_line({"keys", "--markdown"}).markdown);
}

TEST(CommandLine, SaysWhatIsWrong) {
  const std::vector<std::pair<std::vector<std::string>, const char*>> table{
      {{}, "Usage"},
      {{"evlove", "a.ini"}, "Did you mean \"evolve\"?"},
      {{"salt"}, "case file is missing"},
      {{"salt", "a.ini", "--overwirte"}, "Did you mean \"--overwrite\"?"},
      {{"salt", "a.ini", "--beta=2"}, "Did you mean \"--pump.beta\"?"},
      {{"salt", "a.ini", "--gain.centre=2"}, "Did you mean \"gain.center\"?"},
      {{"salt", "a.ini", "--pump.beta=2", "3"}, "quotes"},
      {{"salt", "a.ini", "--pump.beta"}, "value is missing"},
      {{"salt", "a.ini", "-options_left"}, "after --"},
      {{"salt", "a.ini", "-o"}, "missing"}};
  for (const auto& row : table)
    EXPECT_THAT(complaint_of([&] { parse_command_line(row.first); }), HasSubstr(row.second));
}

TEST(CaseFile, HasItsValuesAndDefaults) {
  const Case input = case_from(kSlabCase, {"--evolve.initial=0.01 0.003+0.002i", "--evolve.record=1:1,2:3"}, "run");
  ASSERT_EQ(input.geometry.layers.size(), 3);
  EXPECT_EQ(input.geometry.layers[1].region, "gap");
  EXPECT_EQ(input.geometry.layers[1].size, 0.05);
  EXPECT_EQ(input.geometry.dimension, 1);
  EXPECT_EQ(input.region("slab").index.constant(), Complex(3.3, 0.1));
  EXPECT_FALSE(input.region("gap").is_pumped());
  EXPECT_EQ(input.region("background").index.constant(), 1.0);
  EXPECT_EQ(input.gain.band.low, 4.5);
  EXPECT_EQ(input.gain.band.high, 36.5);
  EXPECT_THAT(input.pump.beta, ElementsAre(1.5, 2, 3));
  EXPECT_THAT(input.evolve.initial, ElementsAre(Complex(0.01), Complex(0.003, 0.002)));
  EXPECT_EQ(resolved_values(input).at("evolve.record"), "1:1 2:3");
  EXPECT_FALSE(input.mesh.order || input.lab_units);
  EXPECT_EQ(case_from(kSlabCase, {"--gain.gamma_perp=20"}).gain.band.low, 2.05);
}

TEST(CaseFile, CitesWhereAValueCameFrom) {
  const Case input = case_from(kSlabCase, {"--gain.gamma_perp=3"});
  EXPECT_EQ(input.cite("gain.center"), "case.ini:13: gain.center = 20.5");
  EXPECT_EQ(input.cite("gain.gamma_perp"), "command line: --gain.gamma_perp=3");
  EXPECT_EQ(input.cite("gain.band"), "case.ini: gain.band (default)");
}

TEST(CaseFile, YieldsToTheCommandLine) {
  const Case input = case_from(kSlabCase + "[basis]\ncount = 2\n[mesh]\norder = 3",
                               {"--pump.d0=0.1", "--basis.band=1 2", "--mesh.order=auto", "--region.SLAB.pump=2"});
  EXPECT_TRUE(input.pump.beta.empty());
  EXPECT_THAT(input.pump.d0, ElementsAre(0.1));
  EXPECT_TRUE(input.basis.band && !input.basis.count && !input.mesh.order);
  EXPECT_EQ(input.regions.at("slab").pump.constant(), 2.0);
}

TEST(CaseFile, ExpandsRanges) {
  const auto pumps = [](const std::string& text) { return case_from(kSlabCase, {"--pump.d0=" + text}).pump.d0; };
  EXPECT_THAT(pumps("0:0.7:0.1"), ElementsAre(0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7));
  EXPECT_THAT(pumps("0.3 : 0 : -0.1, 5"), ElementsAre(0.3, 0.2, 0.1, 0, 5));
  EXPECT_THAT(pumps("1,2,3"), ElementsAre(1, 2, 3));
  EXPECT_EQ(pumps("1.1:30:0.5").size(), 58);
  EXPECT_EQ(pumps("1.1:30:0.5").back(), 29.6);
}

TEST(CaseFile, RefusesABadValueByName) {
  const std::vector<std::pair<std::string, const char*>> table{{"--gain.gamma_par=-1", "greater than 0"},
                                                               {"--gain.center=fast", "not one real number"},
                                                               {"--gain.center=nan", "not one real number"},
                                                               {"--gain.center=4,83", "comma is ambiguous"},
                                                               {"--gain.center=", "value is missing"},
                                                               {"--gain.band=3,8 6,2", "decimals"},
                                                               {"--gain.band=6 3", "lower one first"},
                                                               {"--pump.d0=0,5", "decimals"},
                                                               {"--pump.d0=0:0.1:1", "lo:hi:step"},
                                                               {"--pump.d0=0:1:1e-12", "at most 10000"},
                                                               {"--pump.d0=0:1:0", "must lead"},
                                                               {"--pump.d0=-1", "negative"},
                                                               {"--pump.modulation=x", "\"t\""},
                                                               {"--basis.count=2.5", "whole number"},
                                                               {"--basis.count=1e9", "20000"},
                                                               {"--evolve.sweep=updown", "Did you mean \"up-down\"?"},
                                                               {"--evolve.initial=0.1 +0.2i", "no spaces"},
                                                               {"--evolve.initial=0,1+0,3i", "decimals"},
                                                               {"--geometry.left=periodic", "both ends"},
                                                               {"--geometry.layers=slab:1 gap:0", "greater than 0"},
                                                               {"--geometry.layers=slab:1 gap:1 air:1", "[region.air]"},
                                                               {"--geometry.shape=shells", "gives geometry.layers"},
                                                               {"--geometry.file=a.geo", "another geometry"},
                                                               {"--region.gap.pump=1+i", "real"},
                                                               {"--region.gap.index=1+y", "1D"},
                                                               {"--region.gap.index=0", "cannot be 0"},
                                                               {"--region.background.pump=1", "cannot be pumped"},
                                                               {"--model.field=te", "1D"},
                                                               {"--boundary.thickness=1", "pml"},
                                                               {"--slab.below=1.45", "slab.thickness"},
                                                               {"--run.stages=salt salt", "twice"}};
  for (const auto& [option, cause] : table) {
    EXPECT_THAT(refusal(kSlabCase, {option}),
                testing::AllOf(testing::StartsWith("command line: " + option + ": "), HasSubstr(cause)));
  }
}

TEST(CaseFile, RefusesABadLineByNumber) {
  const std::vector<std::pair<std::string, const char*>> table{{"beta = 4", "Line 18 already sets"},
                                                               {"d0 = 4", "Keep one"},
                                                               {"bata = 4", "Did you mean \"pump.beta\"?"},
                                                               {"gamma_par = 4", "Did you mean \"gain.gamma_par\"?"},
                                                               {"4 5 6", "key = value"},
                                                               {"d0 = 1; 2", "separate"},
                                                               {"d0 = \"1", "not closed"},
                                                               {"[region.slob]\nindex=2", "Did you mean \"slab\"?"}};
  for (const auto& [line, cause] : table) {
    EXPECT_THAT(refusal(kSlabCase + line), testing::AllOf(testing::StartsWith("case.ini:19: "), HasSubstr(cause)));
  }
}

TEST(CaseFile, AsksOnlyForWhatTheCommandUses) {
  EXPECT_EQ(refusal(kDrawnCase, {"--region.gain.pump=0"}, "modes"), "accepted");
  EXPECT_THAT(refusal(kDrawnCase, {"--region.gain.pump=0"}, "thresholds"), HasSubstr("No region has a positive pump"));
  EXPECT_THAT(refusal(kDrawnCase, {}, "salt"), HasSubstr("pump.beta is missing"));
  EXPECT_EQ(refusal(kDrawnCase, {"--pump.d0=1"}, "salt"), "accepted");
  EXPECT_THAT(refusal(kDrawnCase, {"--pump.d0=1"}, "run"), HasSubstr("gain.gamma_par is missing"));
  EXPECT_EQ(refusal(kDrawnCase, {"--run.stages=modes, thresholds"}, "run"), "accepted");
  EXPECT_THAT(refusal(replaced(kDrawnCase, "center", "#")), HasSubstr("gain.center is missing"));
  EXPECT_THAT(refusal(kSlabCase, {"--evolve.duration=1", "--evolve.window=2"}, "evolve"), HasSubstr("longer than"));
}

TEST(CaseFile, IsCheckedAgainstItsDrawing) {
  const Case input = case_from(kDrawnCase);
  EXPECT_NO_THROW(check_regions(input, {"Gain", "background"}));
  EXPECT_TRUE(input.region("Gain").is_pumped());
  EXPECT_EQ(
      complaint_of([&] {
        check_regions(input, {"gian", "cladding"});
      }),
      R"(case.ini:3: [region.gain] is not in my disk.geo, which has "gian" and "cladding". Did you mean "gian"?)");
  EXPECT_THAT(complaint_of([&] { check_regions(input, {"gain", "cladding"}); }), HasSubstr("[region.cladding]"));
  EXPECT_THAT(complaint_of([&] { check_regions(input, {"gain", "GAIN"}); }), HasSubstr("letter case"));
  EXPECT_EQ(field_in(input, 2), Case::Field::kTm);
  EXPECT_EQ(field_in(input, 3), Case::Field::kScalar);
  const Case vector = case_from(kDrawnCase, {"--model.field=vector"});
  EXPECT_EQ(field_in(vector, 3), Case::Field::kVector);
  EXPECT_THAT(complaint_of([&] { field_in(vector, 2); }), HasSubstr("--model.field=vector: The geometry is 2D"));
}

TEST(LabUnits, GiveTheValuesOfTheSi) {
  const double c = 299792458;  // m/s
  const Case input = case_from(
      kLabCase, {"--gain.band=1500 1600 nm", "--evolve.duration=3ns", "--pump.modulation=1+sin(2*pi*10 GHz*t)"});
  EXPECT_TRUE(input.lab_units);
  EXPECT_DOUBLE_EQ(input.geometry.layers[1].size, 0.05);
  EXPECT_DOUBLE_EQ(input.gain.center, 2 * kPi / 1.55);
  EXPECT_DOUBLE_EQ(input.gain.gamma_perp, 1e13 / c * 1e-6);
  EXPECT_DOUBLE_EQ(input.gain.medium().gamma_par, 1 / 2e-9 / c * 1e-6);
  EXPECT_DOUBLE_EQ(input.gain.band.low, 2 * kPi / 1.6);
  EXPECT_DOUBLE_EQ(input.gain.band.high, 2 * kPi / 1.5);
  EXPECT_DOUBLE_EQ(time_ps(input.evolve.duration.value_or(0)), 3000);
  EXPECT_NEAR(input.pump.modulation.value_or(Expression()).at_time(25e-12 * c * 1e6), 2, 1e-14);
  EXPECT_DOUBLE_EQ(wavelength_nm(input.gain.center), 1550);
  EXPECT_DOUBLE_EQ(frequency_ghz(input.gain.center), c / 1550);
  EXPECT_DOUBLE_EQ(rate_per_ps(input.gain.gamma_perp), 10);
  for (const std::string same : {"1.55\u00b5m", "193.41448903 THz", "0.79989805441 eV", "1215.25907568 rad/ps"}) {
    EXPECT_NEAR(wavelength_nm(case_from(kLabCase, {"--gain.center=" + same}).gain.center), 1550, 1e-6) << same;
  }
}

TEST(LabUnits, RefuseWhatIsAmbiguous) {
  const std::vector<std::pair<std::string, const char*>> table{
      {"--gain.center=1.55", "needs a unit"},           {"--geometry.layers=slab:1 gap:50 nm", "needs a unit"},
      {"--evolve.duration=100", "needs a unit"},        {"--gain.gamma_perp=2 THz", "full or half"},
      {"--gain.center=1200 1/ps", "cycles or radians"}, {"--gain.center=6450 1/cm", "no unit for this key"},
      {"--evolve.window=2 nm", "no unit for this key"}, {"--pump.modulation=t<5", "need a unit"},
      {"--region.slab.pump=x<250", "need a unit"}};
  for (const auto& [option, cause] : table) {
    EXPECT_THAT(refusal(kLabCase, {option}), testing::AllOf(HasSubstr(option), HasSubstr(cause)));
  }
  EXPECT_THAT(refusal(kDrawnCase, {"--gain.center=1550nm", "--gain.gamma_perp=5/ps"}), HasSubstr("geometry.scale"));
}

}  // namespace
}  // namespace cflase
