#include "fem/harmonics.hpp"

#include <cmath>

namespace cflase {
namespace {

/// Normalised associated Legendre functions P(l, m), divided by sin(theta) for m > 0 so that the poles need no care.
RealMatrix reduced_legendre(int highest, double cosine, double sine) {
  RealMatrix p = RealMatrix::Zero(highest + 1, highest + 1);
  for (int m = 0; m <= highest; ++m) {
    p(m, m) = m == 0 ? 1 / std::sqrt(4 * kPi) : std::sqrt(1 + 0.5 / m) * (m > 1 ? sine : 1) * p(m - 1, m - 1);
    double previous = 1;
    for (int l = m + 1; l <= highest; ++l) {
      const double factor = std::sqrt((4.0 * l * l - 1) / (l * l - m * m));
      p(l, m) = factor * (cosine * p(l - 1, m) - (l > m + 1 ? p(l - 2, m) / previous : 0));
      previous = factor;
    }
  }
  return p;
}

RealMatrix on_sphere(const std::vector<Channel>& channels, int components, int highest,
                     const Eigen::Vector3d& direction) {
  const double cosine = direction.z();
  const double sine = std::hypot(direction.x(), direction.y());
  const double phi = std::atan2(direction.y(), direction.x());
  const Eigen::Vector3d south(cosine * std::cos(phi), cosine * std::sin(phi), -sine);
  const Eigen::Vector3d east(-std::sin(phi), std::cos(phi), 0);
  const RealMatrix p = reduced_legendre(highest, cosine, sine);
  Vector turns(highest + 1);
  for (int m = 0; m <= highest; ++m) turns[m] = std::polar(m == 0 ? 1 : std::sqrt(2.0), m * phi);

  RealMatrix values(components, channels.size());
  for (Index j = 0; j < values.cols(); ++j) {
    const Channel& channel = channels[j];
    const int l = channel.order;
    const int m = std::abs(channel.azimuthal);
    const Complex turn = channel.azimuthal < 0 ? -kI * turns[m] : turns[m];
    if (channel.type == Channel::Type::kScalar) {
      values(0, j) = p(l, m) * (m > 0 ? sine : 1) * turn.real();
      continue;
    }
    const double norm = std::sqrt(l * (l + 1.0));
    const double slope =
        m == 0 ? -norm * sine * p(l, 1)
               : l * cosine * p(l, m) - std::sqrt((l * l - m * m) * (2 * l + 1.0) / (2 * l - 1)) * p(l - 1, m);
    const double southward = slope * turn.real() / norm;
    const double eastward = -m * p(l, m) * turn.imag() / norm;
    values.col(j) = channel.type == Channel::Type::kRadial ? Eigen::Vector3d(southward * south + eastward * east)
                                                           : Eigen::Vector3d(southward * east - eastward * south);
  }
  return values;
}

RealMatrix on_circle(const std::vector<Channel>& channels, int components, const Eigen::Vector3d& direction) {
  const double phi = std::atan2(direction.y(), direction.x());
  RealMatrix values(components, channels.size());
  for (Index j = 0; j < values.cols(); ++j) {
    const int m = channels[j].azimuthal;
    const double value = (m < 0 ? std::sin(-m * phi) : std::cos(m * phi)) / std::sqrt(m == 0 ? 2 * kPi : kPi);
    if (components == 1) {
      values(0, j) = value;
    } else {
      values.col(j) << -direction.y() * value, direction.x() * value;
    }
  }
  return values;
}

}  // namespace

Harmonics::Harmonics(int dimension, FieldKind kind, int highest_order, const std::vector<MirrorPlane>& mirrors)
    : dimension_(dimension), kind_(kind), highest_order_(highest_order) {
  using Type = Channel::Type;
  for (int l = 0; l <= highest_order; ++l) {
    for (int m = -l; m <= l; ++m) {
      if ((dimension == 1 && m != 0) || (dimension == 2 && std::abs(m) != l)) continue;
      if (kind == FieldKind::kScalar) {
        channels_.push_back({Type::kScalar, l, m});
      } else if (dimension == 2 || l > 0) {
        channels_.push_back({Type::kRadial, l, m});
        if (dimension == 3) channels_.push_back({Type::kSolenoidal, l, m});
      }
    }
  }
  // Each harmonic is even or odd under each reflection. An electric wall keeps the odd ones.
  Eigen::Vector3d probe(0.7390851332, 0.5671432904, dimension == 3 ? 0.1100010000 : 0);
  probe.normalize();
  for (const MirrorPlane& mirror : mirrors) {
    Eigen::Vector3d image = probe;
    image[mirror.axis] *= -1;
    RealMatrix reflected = at(image);
    if (kind == FieldKind::kVector) reflected.row(mirror.axis) *= -1;
    const RealVector parity = at(probe).cwiseProduct(reflected).colwise().sum();
    std::vector<Channel> kept;
    for (Index j = 0; j < parity.size(); ++j) {
      if ((parity[j] < 0) == (mirror.wall == Wall::kElectric)) kept.push_back(channels_[j]);
    }
    channels_ = std::move(kept);
  }
}

RealMatrix Harmonics::at(const Eigen::Vector3d& direction) const {
  const int components = kind_ == FieldKind::kScalar ? 1 : dimension_;
  if (dimension_ == 3) return on_sphere(channels_, components, highest_order_, direction);
  if (dimension_ == 2) return on_circle(channels_, components, direction);
  RealMatrix values(1, channels_.size());
  for (Index j = 0; j < values.cols(); ++j) values(0, j) = (channels_[j].order == 1) == (direction.x() > 0) ? 1 : 0;
  return values;
}

}  // namespace cflase
