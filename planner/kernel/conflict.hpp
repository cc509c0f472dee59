// When two zones overlap, in continuous time: in closed form on chords, whose pads make it conservative.
#pragma once

#include <cstdint>

#include "path.hpp"

namespace cladpp {

constexpr double NEVER = INFINITY;

struct Zone {
  double radius_m, half_height_m;
  Zone operator+(Zone other) const { return {radius_m + other.radius_m, half_height_m + other.half_height_m}; }
};

struct Growth {
  double from_s = FOR_EVER_S, rate_mps = 0, cap_m = 0;
  double until_s() const { return rate_mps > 0 ? from_s + std::min(cap_m / rate_mps, FOR_EVER_S) : from_s; }
  double at_time(double t_s) const { return std::clamp((t_s - from_s) * rate_mps, 0.0, cap_m); }
};

// Chords that follow each other in time. They join in space too, but for the step to a hold's centre.
struct Sweep {
  std::vector<Chord> chords;
  double fastest_mps = 0, widest_pad_m = 0, hold_s = FOR_EVER_S, hold_radius_m = 0;

  void clear() { chords.clear(), fastest_mps = widest_pad_m = hold_radius_m = 0, hold_s = FOR_EVER_S; }
  void add(const Chord& chord) {
    chords.push_back(chord);
    fastest_mps = std::max(fastest_mps, chord.velocity.norm());
    widest_pad_m = std::max(widest_pad_m, chord.pad_m);
  }
  static Chord hold_chord(const Pose& pose, Disc disc) {
    return {pose.t_s, FOR_EVER_S, disc.centre, {0, 0}, pose.up_m, 0, disc.radius_m};
  }
  size_t index_at(double t_s) const {
    auto later = [](double t, const Chord& chord) { return t < chord.until_s; };
    return std::upper_bound(chords.begin(), chords.end(), t_s, later) - chords.begin();
  }
};

// Sweeps a path between two times. Until `eased_until_s`, its pads are smaller by `ease_m`.
inline Sweep sweep(const Path& path, double from_s, double until_s, Growth growth = {}, double eased_until_s = -FOR_EVER_S,
                   double ease_m = 0) {
  double growth_step_s = std::max(2.0, (growth.until_s() - growth.from_s) / 100);
  Sweep result;
  result.chords.reserve(path.pieces.size() + 2);
  auto add = [&](const Chord& chord, double hold_radius_m) {
    double t = std::max(chord.from_s, from_s), last = std::min(chord.until_s, until_s);
    while (t < last) {
      double next = t < eased_until_s ? std::min(last, eased_until_s) : last;
      if (t < growth.until_s()) next = std::min(next, std::max(t, growth.from_s - growth_step_s) + growth_step_s);
      double pad = chord.pad_m + growth.at_time(next) - (t < eased_until_s ? ease_m : 0);
      result.add({t, next, chord.at_time(t), chord.velocity, chord.up_at_time(t), chord.climb_mps, pad});
      result.chords.back().pad_m += hold_radius_m;
      t = next;
    }
  };
  for (const Piece& piece : path.pieces) add(piece, 0);
  add(Sweep::hold_chord(path.end, {path.disc.centre, 0}), path.disc.radius_m);
  result.hold_s = path.end.t_s;
  result.hold_radius_m = path.disc.radius_m;
  return result;
}

struct Obstacle {
  Sweep sweep;
  Zone both;  // its zone and ours, margins included
  double weight;
};

// How long after now, and within `span_s`, a steadily changing offset first lies inside the cylinder.
inline double entry_s(Vec offset, Vec closing, double rise_m, double rising_mps, Zone cylinder, double span_s) {
  double from = 0, until = span_s;
  if (rising_mps == 0) {
    if (std::abs(rise_m) >= cylinder.half_height_m) return NEVER;
  } else {
    double a = (-cylinder.half_height_m - rise_m) / rising_mps, b = (cylinder.half_height_m - rise_m) / rising_mps;
    from = std::max(from, std::min(a, b)), until = std::min(until, std::max(a, b));
    if (from > until) return NEVER;
  }
  offset = offset + closing * from;
  double outside = offset.dot(offset) - cylinder.radius_m * cylinder.radius_m, approach = -offset.dot(closing);
  if (outside < 0) return from;
  double discriminant = approach * approach - closing.dot(closing) * outside;
  if (approach <= 0 || discriminant <= 0) return NEVER;
  double entry = from + outside / (approach + std::sqrt(discriminant));
  return entry <= until ? entry : NEVER;
}

// `both` is the sum of the two zones. `work` counts the pairs of chords tested.
inline double first_conflict_s(const Sweep& one, const Sweep& other, Zone both, int64_t& work, double from_s = -NEVER,
                               double until_s = NEVER) {
  if (one.chords.empty() || other.chords.empty()) return NEVER;
  double t = std::max({from_s, one.chords.front().from_s, other.chords.front().from_s});
  until_s = std::min({until_s, one.chords.back().until_s, other.chords.back().until_s});
  if (t >= until_s) return NEVER;
  const Chord *a = one.chords.data(), *b = other.chords.data() + other.index_at(t);
  double reach_m = both.radius_m + one.widest_pad_m + other.widest_pad_m;
  double slowness = 1 / (one.fastest_mps + other.fastest_mps + 1e-9);
  while (t < until_s) {
    while (a->until_s <= t) ++a;
    while (b->until_s <= t) ++b;
    ++work;
    double next = std::min(a->until_s, b->until_s);
    Vec offset = a->at_time(t) - b->at_time(t);
    double entry = entry_s(offset, a->velocity - b->velocity, a->up_at_time(t) - b->up_at_time(t), a->climb_mps - b->climb_mps,
                           {both.radius_m + a->pad_m + b->pad_m, both.half_height_m}, next - t);
    if (entry != NEVER) return t + entry;
    if (next >= until_s) break;

    // Far apart, skip the time that they need to meet head on; but never the step into a hold.
    double gap_m = offset.norm() - reach_m, barrier_s = FOR_EVER_S;
    for (const Sweep* side : {&one, &other}) {
      if (t >= side->hold_s) gap_m -= side->hold_radius_m;
      else barrier_s = std::min(barrier_s, side->hold_s);
    }
    t = std::max(next, std::min(barrier_s, t + gap_m * slowness));
  }
  return NEVER;
}

}  // namespace cladpp
