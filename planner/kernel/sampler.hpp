// Where the tree looks next, and how a route is nudged.
#pragma once

#include "routes.hpp"

namespace cladpp {

class Sampler {
 public:
  Sampler(Problem& problem, Random& random) : p_(problem), random_(random) {}

  // Informed: inside the ellipse of places from which `bound_s` can still be beaten.
  Waypoint sample(double bound_s, const Waypoints& hint) {
    p_.budget.work += 8;
    const Limits& limits = p_.limits;
    Waypoint sample{place(bound_s, hint), p_.goal_up_m, limits.cruise_mps};
    if (!limits.fixed_altitude && random_.chance(0.7)) {
      double rise_m = random_.chance(0.6) ? random_.between(-80, 80) : signed_size(10, limits.ceiling_m - limits.floor_m + 11);
      sample.up_m = limits.within_heights(random_.chance(0.1) ? p_.root.up_m : p_.goal_up_m + rise_m);
    }
    if (speed_is_free() && random_.chance(0.15)) sample.airspeed_mps = random_.between(limits.slowest_mps, limits.fastest_mps);
    if (speed_is_free() && p_.motion.hovers && random_.chance(0.1)) sample.wait_s = random_.log_between(1, 60);
    sample.long_way = random_.chance(0.03);
    return sample;
  }

  // A first leg. Among moving things, a little time won or lost at the start opens other gaps.
  Waypoint opening() {
    p_.budget.work += 8;
    const Limits& limits = p_.limits;
    Vec axis = p_.goal - p_.root.at;
    Waypoint opening{{}, p_.goal_up_m, limits.cruise_mps};
    bool climbs = !limits.fixed_altitude && random_.chance(0.6), speeds = speed_is_free() && random_.chance(0.5);
    if (climbs) opening.up_m = limits.within_heights(p_.goal_up_m + random_.between(-80, 80));
    if (speeds) opening.airspeed_mps = random_.chance(0.7) ? limits.fastest_mps : random_.between(limits.slowest_mps, limits.cruise_mps);
    bool straight = (climbs || speeds) && random_.chance(0.5);
    double turn_rad = straight ? 0 : signed_size(0.15, 1.6);
    double share = straight ? random_.between(0.2, 0.7) : random_.log_between(0.04, 0.5);
    Vec turned = direction(courses_in(turn_rad));
    opening.at = p_.root.at + (axis * turned.north + axis.right() * turned.east) * share;
    return opening;
  }

  // Changes the waypoints a little. Returns how many at the start are untouched.
  size_t nudge(Waypoints& waypoints) {
    p_.budget.work += 8;
    size_t i = random_.below(waypoints.size());
    Vec before = i > 0 ? waypoints[i - 1].at : p_.root.at, after = i + 1 < waypoints.size() ? waypoints[i + 1].at : p_.goal;
    Vec shift = random_.bearing() * random_.log_between(0.5, 80);
    Waypoint& waypoint = waypoints[i];
    double choice = random_.unit();
    if (choice < 0.06) {
      waypoints.erase(waypoints.begin() + i);
    } else if (choice < 0.10 && i + 1 < waypoints.size()) {  // one corner in place of two
      Vec middle = waypoint.at + (after - waypoint.at) * random_.unit();
      Vec beyond = i + 2 < waypoints.size() ? waypoints[i + 2].at : p_.goal;
      waypoint.at = meeting_point({before, waypoint.at}, {after, beyond}).value_or(middle);
      waypoints.erase(waypoints.begin() + i + 1);
    } else if (choice < 0.16) {  // cut the corner with a second waypoint
      Waypoint extra = waypoint;
      extra.at = waypoint.at + (after - waypoint.at) * random_.log_between(0.03, 0.6) + shift * 0.1;
      extra.wait_s = 0, extra.long_way = false;
      waypoint.at = waypoint.at + (before - waypoint.at) * random_.log_between(0.03, 0.6);
      waypoints.insert(waypoints.begin() + i + 1, extra);
    } else if (choice < 0.30) {  // slide along either leg
      waypoint.at = waypoint.at + ((random_.chance(0.5) ? before : after) - waypoint.at) * signed_size(0.005, 0.4) + shift * 0.05;
    } else if (choice < 0.45) {  // pull towards the straight way
      waypoint.at = waypoint.at + (before + (after - before) * random_.unit() - waypoint.at) * random_.log_between(0.003, 0.6);
    } else if (choice < 0.60) {  // a gain here moves all later times, so later waypoints must often move too
      for (size_t k = i; k < waypoints.size(); ++k)
        waypoints[k].at = waypoints[k].at + shift + random_.bearing() * (shift.norm() * random_.unit());
    } else if (choice < 0.80 && (speed_is_free() || !p_.limits.fixed_altitude)) {
      nudge_height_or_speed(waypoint);
    } else {
      waypoint.at = waypoint.at + shift;
    }
    return i;
  }

 private:
  Problem& p_;
  Random& random_;

  bool speed_is_free() const { return p_.limits.slowest_mps < p_.limits.fastest_mps; }
  double signed_size(double low, double high) {
    double size = random_.log_between(low, high);
    return random_.chance(0.5) ? size : -size;
  }

  Vec place(double bound_s, const Waypoints& hint) {
    double cruise = p_.limits.cruise_mps, turn_m = p_.motion.radius_m(cruise) + p_.wall_margin_m, choice = random_.unit();
    if (choice < 0.1 && !hint.empty()) {
      Vec around = hint[random_.below(hint.size())].at;
      return around + random_.bearing() * random_.log_between(3, 150);
    }
    if (choice < 0.3 && p_.walls.edges.size() > 4) {  // shortest ways bend at corners
      Vec corner = p_.walls.edges[random_.below(p_.walls.edges.size())].from, bearing = random_.bearing();
      return corner + bearing * random_.log_between(p_.wall_margin_m, 3 * turn_m);
    }
    if (bound_s == NEVER && choice > 0.8) {
      const Box& box = p_.walls.bounds;
      return {random_.between(box.low.east, box.high.east), random_.between(box.low.north, box.high.north)};
    }
    Vec axis = p_.goal - p_.root.at;
    double direct_m = axis.norm(), longest_m = direct_m + random_.log_between(0.02, 1.0) * (direct_m + 10 * turn_m);
    if (bound_s != NEVER) longest_m = std::max(direct_m + 1, bound_s * (cruise + p_.motion.wind.norm()) + p_.reach_m);
    if (bound_s != NEVER && random_.chance(0.5)) longest_m = direct_m + (longest_m - direct_m) * random_.unit();
    Vec along = direct_m > 0 ? axis * (1 / direct_m) : Vec{0, 1}, bearing = random_.bearing();
    Vec unit = bearing * std::sqrt(random_.unit());
    double width_m = std::sqrt(longest_m * longest_m - direct_m * direct_m);
    return p_.root.at + (axis + along * (unit.north * longest_m) + along.right() * (unit.east * width_m)) * 0.5;
  }

  void nudge_height_or_speed(Waypoint& waypoint) {
    const Limits& limits = p_.limits;
    bool reset = random_.chance(0.25);
    if (!limits.fixed_altitude && (!speed_is_free() || random_.chance(0.6))) {
      waypoint.up_m = reset ? p_.goal_up_m : limits.within_heights(waypoint.up_m + signed_size(0.5, 30));
    } else if (waypoint.wait_s > 0 && random_.chance(0.5)) {
      waypoint.wait_s = reset ? 0 : waypoint.wait_s * random_.between(0.6, 1.1);
    } else {
      double speed_mps = reset ? limits.cruise_mps : waypoint.airspeed_mps + signed_size(0.2, 2);
      waypoint.airspeed_mps = std::clamp(speed_mps, limits.slowest_mps, limits.fastest_mps);
    }
  }
};

}  // namespace cladpp
