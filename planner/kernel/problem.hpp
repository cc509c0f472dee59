// One query as the search sees it, with the count of the work spent on it.
#pragma once

#include <atomic>
#include <chrono>

#include "neighbours.hpp"

namespace cladpp {

// Set by another thread, to end a search early.
struct Cancellation {
  std::atomic<bool> cancelled{false};
};

// A unit of work is about one test of two chords. The search looks at the clock only to learn where to stop,
// so a run against the clock can be repeated exactly from its count.
class Budget {
 public:
  Budget(int64_t limit, double limit_s, const Cancellation* cancellation)
      : limit_(limit), limit_s_(limit_s), cancellation_(cancellation) {}

  int64_t work = 0;

  bool spent() {
    if (++work >= next_look_ && work < limit_) {
      next_look_ = work + 1000;
      if (cancellation_ && cancellation_->cancelled) limit_ = work;
      else if (limit_s_ < FOR_EVER_S && std::chrono::duration<double>(Clock::now() - began_).count() >= limit_s_) limit_ = work;
    }
    return work >= limit_;
  }
  int64_t to_repeat() const { return std::min(limit_, work + 1); }

 private:
  using Clock = std::chrono::steady_clock;
  int64_t limit_, next_look_ = 0;
  double limit_s_;
  const Cancellation* cancellation_;
  Clock::time_point began_ = Clock::now();
};

// SplitMix64. The standard library's distributions differ between platforms.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  double unit() {
    uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return ((z ^ (z >> 31)) >> 11) * 0x1p-53;
  }
  double between(double low, double high) { return low + (high - low) * unit(); }
  double log_between(double low, double high) { return low * std::exp(unit() * std::log(high / low)); }
  int below(size_t count) { return static_cast<int>(unit() * count); }
  bool chance(double probability) { return unit() < probability; }
  Vec bearing() { return direction(below(COURSES)); }

 private:
  uint64_t state_;
};

// What stopped a flight: a wall, or else the first obstacle that it meets, and when.
struct Blocker {
  const Segment* wall = nullptr;
  const Obstacle* obstacle = nullptr;
  double t_s = 0;

  explicit operator bool() const { return wall || obstacle; }
};

struct Limits {
  double slowest_mps, cruise_mps, fastest_mps, climb_mps;
  double floor_m, ceiling_m;
  Vec wind;  // the true wind, which a multirotor's motion does not hold
  double most_airspeed_mps;
  bool fixed_altitude;
  double escape_slowest_mps, escape_climb_mps;

  double within_heights(double up_m) const { return std::clamp(up_m, floor_m, ceiling_m); }
};

class Problem {
 public:
  // A plan that grazed an obstacle may lie just inside its margin once it has been cut and rounded into
  // a lead-in. Easing the margin at first, never the zones, lets the search go on from there.
  static constexpr double EASE_S = 8;

  Problem(const Path& lead_in, const Walls& walls, Zone margin, Budget budget)
      : lead_in(lead_in), motion(lead_in.motion), root(lead_in.after_legs), walls(walls), budget(budget),
        ease{std::min(3.0, margin.radius_m), std::min(1.5, margin.half_height_m)}, root_clearance_m_(walls.clearance_m(root.at)) {
    wall_margin_m = std::max(POSITION_STEP_M, std::clamp(root_clearance_m_ - 1, margin.radius_m / 2, margin.radius_m));
  }

  const Path& lead_in;
  Motion motion;
  Pose root;
  const Walls& walls;
  Budget budget;
  Zone ease;
  double wall_margin_m;
  Vec goal;
  double goal_up_m, reach_m;
  Limits limits;
  bool thrifty;
  std::vector<Obstacle> obstacles;
  Blocker blocker;  // of the last check that failed

  void add(Obstacle obstacle) {
    const Sweep& sweep = obstacle.sweep;
    if (sweep.chords.empty()) return;
    double apart_m = std::abs(sweep.chords[0].up_m - root.up_m) - POSITION_STEP_M / 2, &needed_m = obstacle.both.half_height_m;
    bool grazes = apart_m < needed_m && apart_m > needed_m - ease.half_height_m && (sweep.chords[0].at - root.at).norm() < 2 * obstacle.both.radius_m;
    if (grazes) needed_m = apart_m;
    obstacles.push_back(std::move(obstacle));
  }

  // Call it once the goal, the limits and all obstacles are in.
  void index_obstacles() {
    double direct_m = (goal - root.at).norm();
    Box region = Box::around({root.at, goal}, 0.1 * direct_m + 400);
    neighbours_ = {obstacles, region, root.t_s, 1.2 * direct_m / limits.cruise_mps + 30};
  }

  bool starts_in_airspace() const { return root_clearance_m_ > 0; }

  bool clear(const Pieces& pieces, size_t first = 0) {
    own_.clear();
    for (size_t i = first; i < pieces.size(); ++i) own_.add(pieces[i]);
    return own_is_clear();
  }

  bool hold_is_clear(const Pose& pose, int hold) {
    own_.clear();
    Pose end = pose;
    if (hold == 0) {
      braking_.clear();
      end = motion.fly(pose, {0, 0, 0}, braking_);
      for (const Piece& piece : braking_) own_.add(piece);
    }
    own_.add(Sweep::hold_chord(end, hold_disc(motion, end, hold)));
    return own_is_clear();
  }

  // A hold that can begin at this pose and is safe for ever.
  std::optional<int> safe_hold(const Pose& pose) {
    if (motion.hovers) return hold_is_clear(pose, 0) ? std::optional(0) : std::nullopt;
    for (int hold : {lead_in.plan.hold, -lead_in.plan.hold})
      if (hold_is_clear(pose, hold)) return hold;
    return std::nullopt;
  }

 private:
  double root_clearance_m_;
  Neighbours neighbours_;
  Sweep own_;
  Pieces braking_;

  bool own_is_clear() {
    for (const Chord& chord : own_.chords)
      if (auto wall = walls.in_the_way({chord.at, chord.at_time(chord.until_s)}, wall_margin_m + chord.pad_m, budget.work))
        return blocker = {wall}, false;
    double first_s = NEVER;
    neighbours_.along(own_, first_s, budget.work, [&](size_t index, double from_s) {
      const Obstacle& obstacle = obstacles[index];
      budget.work += 2;
      double t_s = first_conflict_s(own_, obstacle.sweep, obstacle.both, budget.work, from_s, first_s);
      if (t_s < first_s) blocker = {nullptr, &obstacle, first_s = t_s};
    });
    return first_s == NEVER;
  }
};

}  // namespace cladpp
