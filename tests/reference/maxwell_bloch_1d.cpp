// The rotating-wave Maxwell-Bloch equations in 1D by finite differences, with no basis and no slowly varying envelope.
// With the carrier taken out, and d = d/dt - i center:
//
//     E'' = d^2 (epsilon E + P),   dP/dt = -gamma_perp (P + i D E),   dD/dt = gamma_par (D0 - D - Im(E conj P))
//
// The wave equation is split as d F = H' and d H = E', with F = epsilon E + P on the nodes and H on the cells between
// them. A wave leaves an open end into vacuum: H = -E on the right, H = E on the left. Classical Runge-Kutta steps in
// time. The error goes as the square of the cell, so each halving of the cell allows one more Richardson step.
#include <algorithm>
#include <cmath>
#include <complex>
#include <iomanip>
#include <iostream>
#include <map>
#include <numbers>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Complex = std::complex<double>;
using Reals = std::vector<double>;
using Field = std::vector<Complex>;
constexpr double kPi = std::numbers::pi;

constexpr const char* kUsage = R"(usage: maxwell_bloch_1d key=value ...
  layers=THICKNESS:INDEX:PUMP,...  from the left; the index is real
  left=open right=open             or mirror
  center= gamma_perp= gamma_par= d0=
  duration= window=                how long to run, and the last part to analyse
  resolution=40                    cells to a wavelength on the coarsest grid
  levels=2                         grids, each twice as fine as the last
Prints a CSV row for each line. `change` is the relative change of its intensity in the last Richardson step, and
`drift` the relative difference between the two halves of the window, which is small if the line is steady.
)";

struct Layer {
  double thickness = 0, index = 0, pump = 0;
};

struct Laser {
  std::vector<Layer> layers;
  bool left_open = true, right_open = true;
  double center = 0, gamma_perp = 0, gamma_par = 0, d0 = 0;
  double duration = 0, window = 0, resolution = 0;
  int levels = 0;
};

Laser read_arguments(const std::vector<std::string>& arguments) {
  std::map<std::string, std::string> given{{"left", "open"}, {"right", "open"}, {"resolution", "40"}, {"levels", "2"}};
  for (const std::string& argument : arguments) {
    const auto equals = argument.find('=');
    if (equals == std::string::npos) throw std::invalid_argument(argument + " is not key=value");
    given[argument.substr(0, equals)] = argument.substr(equals + 1);
  }
  const auto take = [&](const std::string& key) {
    auto entry = given.extract(key);
    if (entry.empty()) throw std::invalid_argument(key + " is missing");
    return entry.mapped();
  };
  const auto positive = [&](const std::string& key) {
    std::istringstream text(take(key));
    double value = 0;
    if (!(text >> value) || !text.eof() || value <= 0) throw std::invalid_argument(key + " must be a positive number");
    return value;
  };
  const auto is_open = [&](const std::string& key) {
    const std::string end = take(key);
    if (end != "open" && end != "mirror") throw std::invalid_argument(key + " must be open or mirror");
    return end == "open";
  };
  Laser laser;
  std::istringstream layers(take("layers"));
  for (std::string item; std::getline(layers, item, ',');) {
    std::replace(item.begin(), item.end(), ':', ' ');
    std::istringstream text(item);
    Layer layer;
    if (!(text >> layer.thickness >> layer.index >> layer.pump) || layer.thickness <= 0 || layer.index <= 0) {
      throw std::invalid_argument("a layer is THICKNESS:INDEX:PUMP, and the first two are positive");
    }
    laser.layers.push_back(layer);
  }
  laser.left_open = is_open("left");
  laser.right_open = is_open("right");
  laser.center = positive("center");
  laser.gamma_perp = positive("gamma_perp");
  laser.gamma_par = positive("gamma_par");
  laser.d0 = positive("d0");
  laser.duration = positive("duration");
  laser.window = positive("window");
  laser.resolution = positive("resolution");
  laser.levels = static_cast<int>(std::ceil(positive("levels")));
  if (!given.empty()) throw std::invalid_argument(given.begin()->first + " is no key");
  if (laser.layers.empty()) throw std::invalid_argument("layers is empty");
  if (!laser.left_open && !laser.right_open) throw std::invalid_argument("one end must be open");
  if (laser.window > laser.duration) throw std::invalid_argument("window must not exceed duration");
  return laser;
}

/// A node stands for the half cells on both its sides. P and D are linear in D0, so a node may take their mean pump.
struct Grid {
  Reals per_cell;      ///< 1 / length of each cell
  Reals per_node;      ///< 1 / length of each node
  Reals per_epsilon;   ///< zero on a mirror, which holds E at zero
  Reals pump;          ///< D0
  Reals measure;       ///< the node's share of the integral of epsilon over the pumped layers
  double fastest = 0;  ///< the highest frequency on the grid
};

Grid make_grid(const Laser& laser, int refinement) {
  Grid grid;
  Reals length{0};
  Reals epsilon{0};
  grid.pump = grid.measure = {0};
  for (const Layer& layer : laser.layers) {
    const double wavelengths = layer.thickness * layer.index * laser.center / (2 * kPi);
    const int cells = refinement * static_cast<int>(std::ceil(wavelengths * laser.resolution));
    const double h = layer.thickness / cells;
    grid.fastest = std::max(grid.fastest, 2 / (h * layer.index * std::min(layer.index, 1.0)));
    const auto share = [](Reals& nodes, double amount) {
      nodes.back() += amount / 2;
      nodes.push_back(amount / 2);
    };
    for (int i = 0; i < cells; ++i) {
      grid.per_cell.push_back(1 / h);
      share(length, h);
      share(epsilon, h * layer.index * layer.index);
      share(grid.pump, h * layer.pump * laser.d0);
      share(grid.measure, layer.pump != 0 ? h * layer.index * layer.index : 0);
    }
  }
  for (size_t i = 0; i < length.size(); ++i) {
    grid.per_node.push_back(1 / length[i]);
    grid.per_epsilon.push_back(length[i] / epsilon[i]);
    grid.pump[i] /= length[i];
  }
  if (!laser.left_open) grid.per_epsilon.front() = grid.per_node.front() = 0;
  if (!laser.right_open) grid.per_epsilon.back() = grid.per_node.back() = 0;
  return grid;
}

/// The unknowns at a node, and H in the cell on its right.
struct Node {
  Complex f, h, p;
  double d = 0;
  [[nodiscard]] Node plus(double step, const Node& rate) const {
    return {f + step * rate.f, h + step * rate.h, p + step * rate.p, d + step * rate.d};
  }
};
using State = std::vector<Node>;

Complex times_i(Complex z) { return {-z.imag(), z.real()}; }
Complex field_at(const Grid& grid, const State& state, size_t i) {
  return (state[i].f - state[i].p) * grid.per_epsilon[i];
}

/// Hands the time derivative at each node to `use`.
template <class Use>
void differentiate(const Laser& laser, const Grid& grid, const State& state, Use use) {
  Complex e = field_at(grid, state, 0);
  Complex h_left = e;
  for (size_t i = 0; i < state.size(); ++i) {
    const Node& node = state[i];
    const bool last = i + 1 == state.size();
    const Complex e_right = last ? e : field_at(grid, state, i + 1);
    const Complex h_right = last ? -e : node.h;
    const double work = e.imag() * node.p.real() - e.real() * node.p.imag();
    use(i, Node{laser.center * times_i(node.f) + (h_right - h_left) * grid.per_node[i],
                last ? 0 : laser.center * times_i(node.h) + (e_right - e) * grid.per_cell[i],
                -laser.gamma_perp * (node.p + node.d * times_i(e)), laser.gamma_par * (grid.pump[i] - node.d - work)});
    e = e_right;
    h_left = h_right;
  }
}

/// E over the window, every `interval`.
struct Record {
  double interval = 0;
  std::vector<Field> fields;
};

Record integrate(const Laser& laser, const Grid& grid) {
  Record record{kPi / (8 * laser.gamma_perp), {}};
  const int steps = static_cast<int>(std::ceil(record.interval * (grid.fastest + laser.center) / 2.5));
  const double dt = record.interval / steps;

  // A weak polarisation, the same smooth function of position on every grid, seeds all the modes.
  State state(grid.pump.size());
  for (size_t i = 0; i < state.size(); ++i) {
    const double x = static_cast<double>(i) / static_cast<double>(state.size() - 1);
    state[i].d = grid.pump[i];
    state[i].f = state[i].p = grid.pump[i] * std::exp(-std::pow((x - 0.377) / 0.01, 2));
  }
  State first = state;
  State second = state;
  State next = state;
  const auto stage = [&](const State& from, State& to, double ahead, double weight) {
    differentiate(laser, grid, from, [&](size_t i, const Node& rate) {
      to[i] = state[i].plus(ahead, rate);
      next[i] = next[i].plus(weight, rate);
    });
  };
  const int samples = static_cast<int>(std::ceil(laser.duration / record.interval));
  for (int sample = 1; sample <= samples; ++sample) {
    for (int step = 0; step < steps; ++step) {
      stage(state, first, dt / 2, dt / 6);
      stage(first, second, dt / 2, dt / 3);
      stage(second, first, dt, dt / 3);
      differentiate(laser, grid, first,
                    [&](size_t i, const Node& rate) { state[i] = next[i] = next[i].plus(dt / 6, rate); });
    }
    if (!std::isfinite(state[1].d)) throw std::runtime_error("the run diverged: raise the resolution");
    if ((samples - sample) * record.interval > laser.window) continue;
    Field& field = record.fields.emplace_back(state.size());
    for (size_t i = 0; i < state.size(); ++i) field[i] = field_at(grid, state, i);
  }
  return record;
}

/// The weights that take the amplitude of exp(-i detuning t) from `count` samples, under a Blackman-Harris window.
Field line_filter(size_t count, double interval, double detuning) {
  Field filter(count);
  for (size_t k = 0; k < count; ++k) {
    const double angle = 2 * kPi * static_cast<double>(k) / static_cast<double>(count);
    const double window =
        0.35875 - 0.48829 * std::cos(angle) + 0.14128 * std::cos(2 * angle) - 0.01168 * std::cos(3 * angle);
    filter[k] =
        window / (0.35875 * static_cast<double>(count)) * std::polar(1.0, detuning * interval * static_cast<double>(k));
  }
  return filter;
}

double output_at(const Record& record, double detuning) {
  const Field filter = line_filter(record.fields.size(), record.interval, detuning);
  Complex left;
  Complex right;
  for (size_t k = 0; k < filter.size(); ++k) {
    left += filter[k] * record.fields[k].front();
    right += filter[k] * record.fields[k].back();
  }
  return std::norm(left) + std::norm(right);
}

double intensity_at(const Grid& grid, const Record& record, double detuning, size_t first, size_t count) {
  const Field filter = line_filter(count, record.interval, detuning);
  Field shape(grid.measure.size());
  for (size_t k = 0; k < count; ++k) {
    for (size_t i = 0; i < shape.size(); ++i) shape[i] += filter[k] * record.fields[first + k][i];
  }
  double intensity = 0;
  for (size_t i = 0; i < shape.size(); ++i) intensity += grid.measure[i] * std::norm(shape[i]);
  return intensity;
}

struct Line {
  double frequency = 0, intensity = 0, output = 0, change = 0, drift = 0;
};
using Lines = std::vector<Line>;

/// The peaks of the output's spectrum, down to 1e-4 of the highest.
Lines find_lines(const Laser& laser, const Grid& grid, const Record& record) {
  const size_t count = record.fields.size();
  const double bin = 2 * kPi / (static_cast<double>(count) * record.interval);
  const auto detuning_of = [&](size_t k) { return bin * (static_cast<double>(k) - static_cast<double>(count) / 2); };
  Reals power(count);
  for (size_t k = 0; k < count; ++k) power[k] = output_at(record, detuning_of(k));
  const double floor = std::max(1e-4 * *std::max_element(power.begin(), power.end()), 1e-10);
  Lines lines;
  for (size_t k = 1; k + 1 < count; ++k) {
    if (power[k] < floor || power[k] <= power[k - 1] || power[k] < power[k + 1]) continue;
    double peak = detuning_of(k);
    for (int halving = 1; halving <= 24; ++halving) {
      const double step = std::ldexp(bin, -halving);
      peak += output_at(record, peak + step) > output_at(record, peak - step) ? step : -step;
    }
    const double intensity = intensity_at(grid, record, peak, 0, count);
    const double early = intensity_at(grid, record, peak, 0, count / 2);
    const double late = intensity_at(grid, record, peak, count / 2, count / 2);
    lines.push_back({laser.center + peak, intensity, output_at(record, peak), 0, std::abs(late - early) / intensity});
  }
  return lines;
}

/// Removes the error that is `ratio` times larger in `coarse`. A line that only `fine` has keeps a change of 1.
Lines extrapolate(const Lines& coarse, Lines fine, double ratio) {
  const auto nearest = [](const Lines& lines, double frequency) {
    return *std::min_element(lines.begin(), lines.end(), [&](const Line& a, const Line& b) {
      return std::abs(a.frequency - frequency) < std::abs(b.frequency - frequency);
    });
  };
  const Lines before = fine;
  for (Line& line : fine) {
    line.change = 1;
    if (coarse.empty()) continue;
    const Line partner = nearest(coarse, line.frequency);
    if (nearest(before, partner.frequency).frequency != line.frequency) continue;
    const double correction = (line.intensity - partner.intensity) / (ratio - 1);
    line.frequency += (line.frequency - partner.frequency) / (ratio - 1);
    line.output += (line.output - partner.output) / (ratio - 1);
    line.intensity += correction;
    line.change = std::abs(correction / line.intensity);
    line.drift = std::max(line.drift, partner.drift);
  }
  return fine;
}

Lines converged_lines(const Laser& laser) {
  std::vector<Lines> table;
  for (int level = 0; level < laser.levels; ++level) {
    const Grid grid = make_grid(laser, 1 << level);
    table.push_back(find_lines(laser, grid, integrate(laser, grid)));
  }
  for (int step = 1; step < laser.levels; ++step) {
    for (int i = laser.levels - 1; i >= step; --i) table[i] = extrapolate(table[i - 1], table[i], std::pow(4, step));
  }
  return table.back();
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const Lines lines = converged_lines(read_arguments({argv + 1, argv + argc}));
    std::cout << "frequency,intensity,output,change,drift\n";
    for (const Line& line : lines) {
      std::cout << std::setprecision(9) << line.frequency << ',' << line.intensity << ',' << line.output << ','
                << std::setprecision(2) << line.change << ',' << line.drift << '\n';
    }
    return 0;
  } catch (const std::invalid_argument& error) {
    std::cerr << "maxwell_bloch_1d: " << error.what() << "\n\n" << kUsage;
    return 2;
  } catch (const std::exception& error) {
    std::cerr << "maxwell_bloch_1d: " << error.what() << '\n';
    return 1;
  }
}
