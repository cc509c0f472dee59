// From waypoints to a finished plan: flown, checked, ended in a safe hold, and cut to fit one frame.
#pragma once

#include "steering.hpp"

namespace cladpp {

using Waypoints = std::vector<Waypoint>;

struct Route {
  Waypoints waypoints;
  double cost_s = NEVER, arrival_s = NEVER;
  Plan plan = {};
  bool rolling = false;
  bool holds_at_goal = false;

  bool found() const { return cost_s != NEVER; }
};

class Routes {
 public:
  Routes(Problem& problem, Steering& steering) : p_(problem), steering_(steering) {}

  // Replaces `route` if the way through `waypoints` is safe and costs less than `bound_s`.
  // The way to the first `trusted` waypoints is known to be clear.
  bool try_route(const Waypoints& waypoints, size_t trusted, double bound_s, Route& route) {
    flight_.restart(p_.root, 0);
    size_t unchecked = 0;
    for (size_t i = 0; i < waypoints.size(); ++i) {
      steering_.fly_to(flight_, waypoints[i]);
      if (i < trusted) unchecked = flight_.pieces.size();
      if (flight_.cost_s + steering_.least_to_goal_s(flight_.pose.at) >= bound_s) return false;
    }
    if (!steering_.fly_to_goal(flight_) || flight_.cost_s >= bound_s || !p_.clear(flight_.pieces, unchecked)) return false;

    list_endings();
    for (const Ending& ending : endings_) {
      double cost_s = flight_.cost_s + ending.cost_s;
      if (cost_s >= bound_s) continue;
      fly_ending(ending);
      if (!p_.hold_is_clear(tail_.pose, ending.hold) || !p_.clear(tail_.pieces)) continue;
      Plan plan = join(flight_.legs, ending.hold);
      for (const Leg& leg : tail_.legs) append(plan.legs, leg);
      bool rolling = plan.leg_bits() > LEG_ROOM_BITS;
      if (rolling && (cost_s + ROLLING_COST_S >= bound_s || !shorten(plan))) return false;
      route = {waypoints, cost_s + rolling * ROLLING_COST_S, flight_.pose.t_s, std::move(plan), rolling, ending.at_goal};
      return true;
    }
    return false;
  }

  // The lead-in, then `legs`, then `hold`.
  Plan join(const std::vector<Leg>& legs, int hold) const {
    Plan plan = p_.lead_in.plan;
    plan.hold = hold;
    for (const Leg& leg : legs) append(plan.legs, leg, plan.keeps_its_speed());
    return plan;
  }

 private:
  static constexpr double ROLLING_COST_S = 0.5, HOLD_OFFSET_COST_S_PER_M = 0.002, HOLD_AWAY_COST_S = 1;
  static constexpr double GOING_ROUND_COST_S = 40 * HOLD_OFFSET_COST_S_PER_M;

  // What follows the arrival: at most two legs, then the hold.
  struct Ending {
    Leg first, second;
    int hold;
    bool at_goal;
    double cost_s = 0;
  };

  Problem& p_;
  Steering& steering_;
  Flight flight_{}, tail_{};
  std::vector<Ending> endings_;

  // Drops legs from the end until the plan fits a frame and can hold where it stops.
  bool shorten(Plan& plan) {
    Path whole(plan);
    p_.budget.work += 4 * whole.pieces.size();
    while (plan.legs.size() > p_.lead_in.plan.legs.size() + 1) {
      plan.legs.pop_back();
      if (plan.leg_bits() > LEG_ROOM_BITS) continue;
      if (auto hold = p_.safe_hold(whole.leg_ends[plan.legs.size() - 1])) return plan.hold = *hold, true;
    }
    return false;
  }

  void fly_ending(const Ending& ending) {
    tail_.restart(flight_.pose, 0);
    for (const Leg& leg : {ending.first, ending.second})
      if (leg.turn != 0 || leg.line_m > 0) steering_.fly(tail_, leg, tail_.pose.up_m);
  }

  // Holds on the goal come first, nearest first. If they are taken, touch the goal and hold further off.
  void list_endings() {
    const Pose& pose = flight_.pose;
    double cruise = p_.limits.cruise_mps, ahead_m = (p_.goal - pose.at).dot(direction(pose.course));
    auto leg = [&](int turn, double line_m) { return steering_.leg_for(pose, {turn, std::max(0.0, line_m)}, cruise); };
    Leg none = leg(0, 0);
    endings_.clear();
    if (p_.motion.hovers) {
      ArcLine way = steering_.towards(pose, p_.goal);
      bool on_the_way = pose.airspeed_mps == 0 || std::abs(way.turn) < COURSES / 8;
      Leg last = leg(on_the_way ? way.turn : 0, 0);
      last.line_m = on_the_way ? steering_.line_before_braking_m(pose, way.line_m, last.airspeed_mps) : 0;
      if (last.line_m > 0) endings_.push_back({last, none, 0, true});
      endings_.push_back({none, none, 0, true});
    } else {
      // A sixth of a circle, begun sqrt(3) radii short of the goal, meets the loiter that is centred on it.
      double swerve_m = ahead_m - std::sqrt(3.0) * p_.motion.radius_m(pose.airspeed_mps);
      for (int side : {1, -1}) {
        endings_.push_back({leg(0, swerve_m), leg(-side * COURSES / 6, 0), side, true});
        endings_.push_back({leg(0, ahead_m), none, side, true});
        endings_.push_back({none, none, side, true});
        // A wide loiter has no room for that. Go round, then slide the turn's centre onto the goal along a line.
        Vec shift = p_.goal - hold_disc(p_.motion, pose, side).centre;
        int turn = (side * (courses_in(std::atan2(shift.east, shift.north)) - pose.course)) & (COURSES - 1);
        endings_.push_back({leg(side * turn, shift.norm()), none, side, true, GOING_ROUND_COST_S});
      }
    }
    for (Ending& ending : endings_) {
      fly_ending(ending);
      Vec centre = p_.motion.hovers ? steering_.stopping_place(tail_.pose) : hold_disc(p_.motion, tail_.pose, ending.hold).centre;
      ending.cost_s += HOLD_OFFSET_COST_S_PER_M * on_grid((centre - p_.goal).norm(), 1);
    }
    std::stable_sort(endings_.begin(), endings_.end(), [](const Ending& a, const Ending& b) { return a.cost_s < b.cost_s; });
    auto hold_away = [&](int turn, double line_m) {
      int hold = p_.motion.hovers ? 0 : turn < 0 ? -1 : 1;
      endings_.push_back({leg(turn, line_m), none, hold, false, HOLD_AWAY_COST_S + HOLD_OFFSET_COST_S_PER_M * line_m});
    };
    for (double line_m : {200.0, 450.0})
      for (int turn : {0, COURSES / 4, -COURSES / 4, COURSES / 2, -COURSES / 2}) hold_away(turn, line_m);
    for (double line_m : {320.0, 700.0})
      for (int turn : {COURSES / 8, -COURSES / 8, 3 * COURSES / 8, -3 * COURSES / 8}) hold_away(turn, line_m);
  }
};

}  // namespace cladpp
