// A waypoint that just clears whatever was in the way. Short routes graze what they avoid, and chance alone
// seldom finds the gap between two moving zones.
#pragma once

#include "steering.hpp"

namespace cladpp {

class Dodge {
 public:
  Dodge(Problem& problem, Random& random) : p_(problem), random_(random) {}

  // `side` is 1 to pass on the right of the blocker, or -1. It is only a guess: the tree checks it.
  std::optional<Waypoint> past(const Pose& pose, Blocker blocker, int side) {
    p_.budget.work += 14;
    if (blocker.wall) {
      auto [from, to] = *blocker.wall;
      Vec corner = side * (to - pose.at).dot((from - pose.at).right()) > 0 ? to : from;
      return beside(pose, corner - pose.at, {0, 0}, p_.wall_margin_m, side);
    }
    const Sweep& sweep = blocker.obstacle->sweep;
    const Chord& chord = sweep.chords[std::min(sweep.index_at(blocker.t_s), sweep.chords.size() - 1)];
    Zone both = blocker.obstacle->both + Zone{chord.pad_m, 0};
    if (!p_.limits.fixed_altitude && random_.chance(0.3))
      if (auto waypoint = over_or_under(pose, chord.up_at_time(blocker.t_s), both, blocker.t_s - pose.t_s, side)) return waypoint;
    return beside(pose, chord.at_time(pose.t_s) - pose.at, chord.velocity, both.radius_m, side);
  }

 private:
  Problem& p_;
  Random& random_;

  // Flies along the edge of the velocity obstacle, to a little past the closest approach.
  std::optional<Waypoint> beside(const Pose& pose, Vec offset, Vec velocity, double radius_m, int side) {
    double cruise = p_.limits.cruise_mps, distance_m = std::max(offset.norm(), 1.0);
    radius_m += random_.log_between(1.5, 25);
    double sine = std::min(radius_m / distance_m, 1.0), cosine = std::sqrt(1 - sine * sine);
    Vec edge = (offset * cosine + offset.right() * (side * sine)) * (1 / distance_m);
    Vec drift = velocity - p_.motion.wind;
    double along = drift.dot(edge), squared = along * along - drift.dot(drift) + cruise * cruise;
    double closing_mps = squared > 0 ? std::sqrt(squared) - along : 0;
    if (closing_mps < 0.05 * cruise) return std::nullopt;  // too slow to pass on this side
    double span_s = (distance_m * cosine + random_.log_between(20, 100)) / closing_mps;
    double up_m = p_.limits.fixed_altitude || random_.chance(0.3) ? p_.goal_up_m : p_.limits.within_heights(pose.up_m);
    return Waypoint{pose.at + (velocity + edge * closing_mps) * span_s, up_m, cruise};
  }

  // Heads for the goal: to a clear height before the conflict, or level past it if that height is reached already.
  std::optional<Waypoint> over_or_under(const Pose& pose, double its_up_m, Zone both, double in_s, int side) {
    bool level = std::abs(pose.up_m - its_up_m) >= both.half_height_m;
    double up_m = level ? pose.up_m : its_up_m + side * (both.half_height_m + POSITION_STEP_M);
    if (up_m != p_.limits.within_heights(up_m)) return std::nullopt;
    double run_m = in_s * p_.limits.cruise_mps;
    run_m = level ? run_m + both.radius_m * random_.between(0.5, 3) : run_m * random_.between(0.6, 1);
    Vec to_goal = p_.goal - pose.at;
    return Waypoint{pose.at + to_goal * std::min(1.0, run_m / (to_goal.norm() + 1)), up_m, p_.limits.cruise_mps};
  }
};

}  // namespace cladpp
