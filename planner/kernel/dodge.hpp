// A waypoint that just clears whatever was in the way. Short routes graze what they avoid, and chance alone
// seldom finds the gap between two moving zones.
#pragma once

#include "steering.hpp"

namespace cladpp {

enum class Side { LEFT, RIGHT, UNDER, OVER };

// One way past a blocker.
struct Pass {
  Blocker blocker;
  Side side;
  double spare_m;  // how much wider than it must
  double onward;   // how far past it to fly before turning, as a share of what should clear it for the goal
  double airspeed_mps;
};

// Its waypoints are only guesses: the tree checks them.
class Dodge {
 public:
  Dodge(Problem& problem, Steering& steering) : p_(problem), steering_(steering) {}

  // As if the aircraft could turn on the spot.
  std::optional<Waypoint> rough(const Pose& pose, const Pass& pass) {
    return pass.side >= Side::UNDER ? over_or_under(pose, pass) : beside(pose, pass, pass.airspeed_mps);
  }

  // Aims again from where the turn towards the rough waypoint ends.
  Waypoint exact(const Pose& pose, const Pass& pass, const Waypoint& rough) {
    if (pass.side >= Side::UNDER) return rough;
    flight_.restart(pose, 0);
    steering_.fly_to(flight_, rough);
    const Leg& leg = flight_.legs.back();
    Pose straight = flight_.pose;
    straight.at = straight.at - direction(straight.course) * leg.line_m;
    straight.t_s -= leg.line_m / p_.motion.ground_mps(straight.course, leg.airspeed_mps);
    return beside(straight, pass, leg.airspeed_mps).value_or(rough);
  }

 private:
  // Flight along the edge of a velocity obstacle.
  struct Tangent {
    Vec edge, velocity;  // the first is its direction as the obstacle sees it
    double closing_mps, touch_s;
  };

  Problem& p_;
  Steering& steering_;
  Flight flight_{};

  static const Chord& chord_at(const Obstacle& obstacle, double t_s) {
    return obstacle.sweep.chords[std::min(obstacle.sweep.index_at(t_s), obstacle.sweep.chords.size() - 1)];
  }

  std::optional<Tangent> tangent(const Pose& pose, const Chord& chord, double radius_m, int side, double airspeed_mps) {
    p_.budget.work += 4;
    Vec offset = chord.at_time(pose.t_s) - pose.at, drift = chord.velocity - p_.motion.wind;
    double distance_m = std::max(offset.norm(), 1.0);
    double sine = std::min(radius_m / distance_m, 1.0), cosine = std::sqrt(1 - sine * sine);
    Vec edge = (offset * cosine + offset.right() * (side * sine)) * (1 / distance_m);
    double along = drift.dot(edge), squared = along * along - drift.dot(drift) + airspeed_mps * airspeed_mps;
    double closing_mps = squared > 0 ? std::sqrt(squared) - along : 0;
    if (closing_mps < 0.05 * airspeed_mps) return std::nullopt;  // too slow to pass on this side
    return Tangent{edge, chord.velocity + edge * closing_mps, closing_mps, distance_m * cosine / closing_mps};
  }

  std::optional<Waypoint> beside(const Pose& pose, const Pass& pass, double airspeed_mps) {
    int side = pass.side == Side::RIGHT ? 1 : -1;
    Chord chord{};
    double radius_m = p_.wall_margin_m + pass.spare_m;
    std::optional<Tangent> way;
    if (const Obstacle* obstacle = pass.blocker.obstacle) {
      // It may have turned by the time that we pass it.
      for (double t_s = pass.blocker.t_s, tries = 0; tries < 2 && (t_s < chord.from_s || t_s >= chord.until_s); ++tries) {
        chord = chord_at(*obstacle, t_s);
        radius_m = obstacle->both.radius_m + chord.pad_m + pass.spare_m;
        if (!(way = tangent(pose, chord, radius_m, side, airspeed_mps))) break;
        t_s = pose.t_s + way->touch_s;
      }
    } else {
      auto [from, to] = *pass.blocker.wall;
      chord.at = side * (to - pose.at).dot((from - pose.at).right()) > 0 ? to : from;
      way = tangent(pose, chord, radius_m, side, airspeed_mps);
    }
    if (!way) return std::nullopt;

    // Two tangents to a circle meet a radius times the tangent of half their angle beyond the first.
    Vec touch = pose.at + way->velocity * way->touch_s, to_goal = p_.goal - touch;
    Vec onward = to_goal * (airspeed_mps / (to_goal.norm() + 1)) - chord.velocity;
    double inward = -side * onward.dot(way->edge.right());
    double half_tangent = std::clamp(inward / (onward.norm() + onward.dot(way->edge) + 1e-9), 0.0, 1.0);
    double beyond_m = pass.onward * (15 + radius_m * half_tangent);
    double up_m = p_.limits.fixed_altitude ? p_.goal_up_m : p_.limits.within_heights(pose.up_m);
    return Waypoint{touch + way->velocity * (beyond_m / way->closing_mps), up_m, pass.airspeed_mps};
  }

  // Heads for the goal: to a clear height, at once or by the conflict. From a clear height it flies level past the
  // conflict, or as far as it can before it must leave for the goal's.
  std::optional<Waypoint> over_or_under(const Pose& pose, const Pass& pass) {
    p_.budget.work += 4;
    const Obstacle& obstacle = *pass.blocker.obstacle;
    const Chord& chord = chord_at(obstacle, pass.blocker.t_s);
    double its_up_m = chord.up_at_time(pass.blocker.t_s), side = pass.side == Side::OVER ? 1 : -1;
    bool level = side * (pose.up_m - its_up_m) >= obstacle.both.half_height_m;
    double up_m = level ? pose.up_m : its_up_m + side * (obstacle.both.half_height_m + POSITION_STEP_M + pass.spare_m * 0.2);
    if (up_m != p_.limits.within_heights(up_m)) return std::nullopt;
    Vec to_goal = p_.goal - pose.at;
    double left_m = to_goal.norm() + 1, speed_mps = p_.motion.ground_mps(pose.course, p_.limits.cruise_mps);
    auto climb_m = [&](double rise_m) { return (std::abs(rise_m) + 1) / p_.limits.climb_mps * speed_mps; };
    double conflict_m = (pass.blocker.t_s - pose.t_s) * speed_mps, run_m = climb_m(up_m - pose.up_m);
    if (level && pass.onward > 0.7) run_m = left_m - p_.reach_m - climb_m(up_m - p_.goal_up_m);
    else if (level) run_m = conflict_m + 3 * pass.onward * (obstacle.both.radius_m + chord.pad_m);
    else if (run_m > conflict_m + obstacle.both.radius_m) return std::nullopt;
    else if (pass.onward < 0.6) run_m = std::max(run_m, 0.9 * conflict_m);
    if (run_m < LINE_STEP_M) return std::nullopt;
    return Waypoint{pose.at + to_goal * std::min(1.0, run_m / left_m), up_m, p_.limits.cruise_mps};
  }
};

}  // namespace cladpp
