// From a pose to a place, by one arc and one line, and what that costs.
#pragma once

#include "problem.hpp"

namespace cladpp {

// A place to fly through. Its time and course follow from where the aircraft comes from.
struct Waypoint {
  Vec at;
  double up_m, airspeed_mps;
  double wait_s = 0;      // a multirotor stops and waits this long before it sets off for here
  bool long_way = false;  // turn away from it, most of a circle, to lose time
};

struct ArcLine {
  int turn;
  double line_m;
};

// The turn to the given side that ends facing the target; none if the target lies inside the turn.
inline std::optional<ArcLine> arc_and_line(const Pose& pose, Vec target, double radius_m, int side) {
  Vec along = direction(pose.course), offset = target - pose.at;
  double ahead = offset.dot(along), beside = side * offset.dot(along.right()) - radius_m;
  double squared_line = ahead * ahead + beside * beside - radius_m * radius_m;
  if (squared_line < 0) return std::nullopt;
  double line = std::sqrt(squared_line);
  int turn = courses_in(std::atan2(radius_m * ahead + line * beside, line * ahead - radius_m * beside));
  return ArcLine{side * (turn & (COURSES - 1)), line};
}

inline ArcLine steer(const Pose& pose, Vec target, double radius_m, bool long_way = false) {
  int near_side = (target - pose.at).dot(direction(pose.course).right()) >= 0 ? 1 : -1;
  if (!long_way)
    if (auto way = arc_and_line(pose, target, radius_m, near_side)) return *way;
  return arc_and_line(pose, target, radius_m, -near_side).value_or(ArcLine{0, 0});
}

// A flight in the making.
struct Flight {
  Pose pose;
  double cost_s = 0;
  std::vector<Leg> legs = {};
  Pieces pieces = {};

  void restart(const Pose& from, double cost_so_far_s) { pose = from, cost_s = cost_so_far_s, legs.clear(), pieces.clear(); }
};

class Steering {
 public:
  explicit Steering(Problem& problem)
      : p_(problem), upwind_(courses_in(std::atan2(-problem.limits.wind.east, -problem.limits.wind.north))) {}

  // The least time in which cruise covers this distance over the ground.
  double least_s(Vec from, Vec to, double short_by_m = 0) const {
    Vec offset = to - from;
    double distance = offset.norm();
    if (distance <= short_by_m) return 0;
    double cruise = p_.limits.cruise_mps;
    if (p_.motion.calm()) return (distance - short_by_m) / cruise;
    return (distance - short_by_m) / ground_speed_mps(offset * (1 / distance), cruise, p_.motion.wind);
  }
  double least_to_goal_s(Vec from) const { return least_s(from, p_.goal, p_.reach_m); }

  // Flies the leg, climbing towards `up_m` as far as the time allows.
  void fly(Flight& flight, Leg leg, double up_m) { fly(flight, leg, up_m, p_.limits.climb_mps); }
  void fly(Flight& flight, Leg leg, double up_m, double climb_mps) {
    size_t first = flight.pieces.size();
    double from_s = flight.pose.t_s;
    flight.pose = p_.motion.fly(flight.pose, leg, flight.pieces);
    if (up_m != flight.pose.up_m) {
      double most_m = std::min(climb_mps * (flight.pose.t_s - from_s), MAX_CLIMB_M);
      most_m = std::floor(most_m / POSITION_STEP_M) * POSITION_STEP_M;
      leg.climb_m = std::clamp(on_grid(up_m - flight.pose.up_m, POSITION_STEP_M), -most_m, most_m);
      Motion::climb(flight.pose, leg.climb_m, flight.pieces, first);
    }
    flight.cost_s += LEG_COST_S + CLIMB_COST_S_PER_M * std::abs(leg.climb_m);
    for (size_t i = first; i < flight.pieces.size(); ++i) flight.cost_s += cost_s(flight.pieces[i]);
    flight.legs.push_back(leg);
    p_.budget.work += 10 + (p_.motion.calm() ? 3 : 4) * (flight.pieces.size() - first);
  }

  void fly_to(Flight& flight, const Waypoint& waypoint) {
    if (waypoint.wait_s > 0) wait(flight, waypoint.wait_s, waypoint.up_m);
    ArcLine way = towards(flight.pose, waypoint.at, waypoint.long_way);
    fly(flight, leg_for(flight.pose, way, waypoint.airspeed_mps), waypoint.up_m);
  }

  // Flies on until it is within reach of the goal, at the goal's height.
  bool fly_to_goal(Flight& flight) {
    for (int count = 0; count < MAX_GOAL_LEGS; ++count) {
      const Pose& pose = flight.pose;
      double rise_m = std::abs(p_.goal_up_m - pose.up_m);
      if (!within_reach(pose)) {
        ArcLine way = towards(pose, p_.goal);
        Leg leg = leg_for(pose, way, p_.limits.cruise_mps);
        double line_m = std::ceil(std::max(0.0, way.line_m - p_.reach_m) + 0.1);
        if (p_.motion.hovers) line_m = std::min(line_m, std::max(1.0, line_before_braking_m(pose, way.line_m, leg.airspeed_mps)));
        leg.line_m = std::min(line_m, MAX_LINE_M);
        fly(flight, leg, p_.goal_up_m);
      } else if (rise_m < POSITION_STEP_M) {
        return true;
      } else if (p_.motion.hovers) {
        wait(flight, std::min(rise_m, MAX_CLIMB_M) / p_.limits.climb_mps, p_.goal_up_m);
      } else {
        fly(flight, {p_.lead_in.plan.hold * MAX_TURN, 0, p_.limits.cruise_mps}, p_.goal_up_m);
      }
    }
    return false;
  }

  ArcLine towards(const Pose& pose, Vec target, bool long_way = false) const {
    return steer(pose, target, p_.motion.radius_m(pose.airspeed_mps), long_way);
  }

  Leg leg_for(const Pose& pose, ArcLine way, double airspeed_mps) const {
    if (p_.motion.hovers) {  // its speed is over the ground, so a head wind lowers it, if only in passing
      int to_upwind = (way.turn < 0 ? pose.course - upwind_ : upwind_ - pose.course) & (COURSES - 1);
      int worst = pose.airspeed_mps > 0 && to_upwind < std::abs(way.turn) ? upwind_ : pose.course + way.turn;
      double most_mps = ground_speed_mps(direction(worst), p_.limits.most_airspeed_mps, p_.limits.wind);
      airspeed_mps = std::min(airspeed_mps, std::floor(most_mps / SPEED_STEP_MPS) * SPEED_STEP_MPS);
    }
    return {way.turn, std::min(on_grid(way.line_m, LINE_STEP_M), MAX_LINE_M),
            std::max(on_grid(airspeed_mps, SPEED_STEP_MPS), SPEED_STEP_MPS)};
  }

  // How far a multirotor flies towards a stop that is `distance_m` ahead, before it brakes.
  double line_before_braking_m(const Pose& pose, double distance_m, double speed_mps) const {
    double at_speed = distance_m - p_.motion.braking_m(speed_mps);
    double still_speeding_up = (distance_m - p_.motion.braking_m(pose.airspeed_mps)) / 2;
    return on_grid(std::max({0.0, at_speed, still_speeding_up}), LINE_STEP_M);
  }

  Vec stopping_place(const Pose& pose) const { return pose.at + direction(pose.course) * p_.motion.braking_m(pose.airspeed_mps); }

 private:
  // Small prices, so that of two plans that arrive together the plainer one wins.
  static constexpr double LEG_COST_S = 0.08, CLIMB_COST_S_PER_M = 0.01, OFF_CRUISE_COST = 0.15;
  static constexpr int MAX_GOAL_LEGS = 40;

  Problem& p_;
  int upwind_;

  bool within_reach(const Pose& pose) const {
    return (pose.at - p_.goal).norm() <= p_.reach_m || (p_.motion.hovers && (stopping_place(pose) - p_.goal).norm() <= p_.reach_m);
  }

  void wait(Flight& flight, double wait_s, double up_m) {
    fly(flight, {0, 0, 0, 0, std::min(std::ceil(wait_s / WAIT_STEP_S) * WAIT_STEP_S, MAX_WAIT_S)}, up_m);
  }

  // Flying faster than cruise earns nothing, so the search does it only to resolve a conflict.
  double cost_s(const Piece& piece) const {
    double span_s = piece.until_s - piece.from_s, cruise = p_.limits.cruise_mps;
    double off_cruise = (piece.from_air_mps + piece.to_air_mps) / 2 - cruise;
    if (off_cruise == 0 || (off_cruise < 0 && p_.motion.hovers)) return span_s;
    double at_cruise_s = piece.length_m / p_.motion.ground_mps(piece.course + piece.turn / 2, cruise);
    return std::max(span_s, at_cruise_s) + OFF_CRUISE_COST * span_s * std::abs(off_cruise) / cruise;
  }
};

}  // namespace cladpp
