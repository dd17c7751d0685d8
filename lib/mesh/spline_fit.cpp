#include "mesh/spline_fit.hpp"

#include <array>
#include <cmath>

#include "support/dense.hpp"

namespace cflase::meshing {
namespace {

constexpr int kHighestSplineDegree = 5;
constexpr int kMostSpans = 200;

using SpanWeights = std::array<double, kHighestSplineDegree + 1>;

/// A point of the chain, and the spline's parameter for it.
struct ChainSample {
  Xy at;
  double weight = 0;
  double parameter = 0;
};

/// Simpson's rule on each half of each edge.
std::vector<ChainSample> chain_samples(const std::vector<Xy>& chain, const std::vector<double>& distances) {
  std::vector<ChainSample> samples{{chain[0], 0, 0}};
  for (std::size_t i = 1; i < chain.size(); ++i) {
    const double length = distances[i] - distances[i - 1];
    samples.back().weight += length / 12;
    for (const auto& [part, weight] : {std::pair{0.25, 4}, {0.5, 2}, {0.75, 4}, {1.0, 1}})
      samples.push_back(
          {chain[i - 1] + part * (chain[i] - chain[i - 1]), weight * length / 12, distances[i - 1] + part * length});
  }
  return samples;
}

class FittedSpline {
 public:
  /// `breaks` are the parameters at which its spans meet, with both ends.
  FittedSpline(std::vector<ChainSample> samples, const std::vector<double>& breaks, int degree, bool periodic)
      : samples_(std::move(samples)),
        spans_(static_cast<int>(breaks.size()) - 1),
        degree_(degree),
        periodic_(periodic),
        length_(breaks.back()) {
    for (int k = -degree; k <= spans_ + degree; ++k) {
      const int turns = k < 0 ? -1 : k > spans_ ? 1 : 0;
      knots_.push_back(periodic ? breaks[k - turns * spans_] + turns * length_ : breaks[std::clamp(k, 0, spans_)]);
    }
    constexpr int kRounds = 4;
    for (int round = 0; round < kRounds; ++round) {
      solve();
      project_samples();
    }
  }

  std::vector<Bezier> pieces;
  double worst = 0;  ///< distance of a sample
  double squares = 0;

 private:
  [[nodiscard]] int span_of(double parameter) const {
    const auto first = knots_.begin() + degree_ + 1;
    return static_cast<int>(std::upper_bound(first, first + spans_ - 1, parameter) - first);
  }
  [[nodiscard]] int control_count() const { return periodic_ ? spans_ : spans_ + degree_; }

  /// The weights of a span's control points in its blossom, at `from` taken degree - `count` times and `to` taken
  /// `count` times: the recurrence of Cox and de Boor.
  [[nodiscard]] SpanWeights blossom(int span, double from, double to, int count) const {
    SpanWeights weights{1};
    const int last = span + degree_;
    for (int level = 1; level <= degree_; ++level) {
      const double u = level <= count ? to : from;
      double carried = 0;
      for (int r = 0; r < level; ++r) {
        const double low = knots_[last + 1 + r - level];
        const double high = knots_[last + 1 + r];
        const double share = weights.at(r) / (high - low);
        weights.at(r) = carried + (high - u) * share;
        carried = (u - low) * share;
      }
      weights.at(level) = carried;
    }
    return weights;
  }

  void solve() {
    const int count = control_count();
    RealMatrix normal = RealMatrix::Zero(count, count);
    RealMatrix right = RealMatrix::Zero(count, 2);
    const auto add_point = [&](int row, double weight, Xy point) {
      right(row, 0) += weight * point.real();
      right(row, 1) += weight * point.imag();
    };
    for (const ChainSample& sample : samples_) {
      const int span = span_of(sample.parameter);
      const SpanWeights basis = blossom(span, sample.parameter, 0, 0);
      for (int i = 0; i <= degree_; ++i) {
        add_point((span + i) % count, sample.weight * basis.at(i), sample.at);
        for (int j = 0; j <= degree_; ++j)
          normal((span + i) % count, (span + j) % count) += sample.weight * basis.at(i) * basis.at(j);
      }
    }
    for (const auto& [row, end] : {std::pair{0, samples_.front().at}, {count - 1, samples_.back().at}}) {
      if (periodic_) break;
      normal.row(row).setZero();
      right.row(row).setZero();
      normal(row, row) = 1;
      add_point(row, 1, end);
    }
    const RealMatrix controls = RealLu(std::move(normal)).solve(std::move(right));
    pieces.assign(spans_, Bezier(degree_ + 1));
    for (int span = 0; span < spans_; ++span) {
      for (int k = 0; k <= degree_; ++k) {
        const SpanWeights weights = blossom(span, knots_[span + degree_], knots_[span + degree_ + 1], k);
        for (int i = 0; i <= degree_; ++i)
          pieces[span][k] += weights.at(i) * Xy(controls((span + i) % count, 0), controls((span + i) % count, 1));
      }
    }
  }

  /// The point and its derivative, by de Casteljau's method.
  [[nodiscard]] std::pair<Xy, Xy> value_at(double parameter) const {
    const int span = span_of(parameter);
    const double width = knots_[span + degree_ + 1] - knots_[span + degree_];
    const double t = (parameter - knots_[span + degree_]) / width;
    std::array<Xy, kHighestSplineDegree + 1> points;
    std::ranges::copy(pieces[span], points.begin());
    for (int level = degree_; level > 1; --level)
      for (int i = 0; i < level; ++i) points.at(i) += t * (points.at(i + 1) - points.at(i));
    return {points[0] + t * (points[1] - points[0]), degree_ / width * (points[1] - points[0])};
  }

  /// Moves each parameter to the foot of its sample, and measures what is left.
  void project_samples() {
    worst = squares = 0;
    for (ChainSample& sample : samples_) {
      const auto [point, tangent] = value_at(sample.parameter);
      const double moved = sample.parameter + dot_xy(sample.at - point, tangent) / std::norm(tangent);
      if (std::isfinite(moved))
        sample.parameter = periodic_ ? moved - length_ * std::floor(moved / length_) : std::clamp(moved, 0.0, length_);
      const double distance = std::abs(sample.at - value_at(sample.parameter).first);
      worst = std::isfinite(distance) ? std::max(worst, distance) : HUGE_VAL;
      squares += sample.weight * distance * distance;
    }
  }

  std::vector<ChainSample> samples_;
  int spans_;
  int degree_;
  bool periodic_;
  double length_;
  std::vector<double> knots_;
};

}  // namespace

std::optional<std::vector<Bezier>> fit_spline(const std::vector<Xy>& chain, const std::vector<std::size_t>& landmarks,
                                              bool periodic, double tolerance) {
  /// The distance may be a little larger between the samples.
  constexpr double kMargin = 0.97;
  /// More spans than the tolerance needs are worth it while they leave no more than this part of the squared error.
  constexpr double kWorthwhile = 0.7;
  const int stretches = static_cast<int>(landmarks.size()) - 1;
  const int degree = stretches > kHighestSplineDegree ? kHighestSplineDegree : 3;
  std::vector<double> distances{0};
  for (std::size_t i = 1; i < chain.size(); ++i)
    distances.push_back(distances.back() + std::abs(chain[i] - chain[i - 1]));
  std::vector<Xy> relative = chain;
  for (Xy& point : relative) point -= chain[0];
  const std::vector<ChainSample> samples = chain_samples(relative, distances);

  std::optional<FittedSpline> best;
  for (int spans = periodic ? degree + 1 : 1; spans <= std::min(stretches, kMostSpans); spans += 1 + spans / 3) {
    std::vector<double> breaks;
    for (int k = 0; k < spans; ++k) {
      const int whole = k * stretches / spans;
      breaks.push_back(std::lerp(distances[landmarks[whole]], distances[landmarks[whole + 1]],
                                 1.0 * (k * stretches % spans) / spans));
    }
    breaks.push_back(distances.back());
    FittedSpline spline(samples, breaks, degree, periodic);
    if (best && !(spline.squares < kWorthwhile * best->squares)) break;
    if (spline.worst <= kMargin * tolerance) best = std::move(spline);
  }
  if (!best) return std::nullopt;
  std::vector<Bezier> pieces = std::move(best->pieces);
  for (Bezier& piece : pieces)
    for (Xy& point : piece) point += chain[0];
  // Without rounding, so that the outline closes.
  for (std::size_t i = 1; i < pieces.size(); ++i) pieces[i].front() = pieces[i - 1].back();
  if (!periodic) pieces.front().front() = chain.front();
  pieces.back().back() = periodic ? pieces.front().front() : chain.back();
  return pieces;
}

}  // namespace cflase::meshing
