// The best of each kind that a search has found: a route, or else a safe hold, or else an escape.
#pragma once

#include "escape.hpp"
#include "tree.hpp"

namespace cladpp {

enum class Found { ROUTE, HOLD, ESCAPE };

struct Result {
  Found found;
  Route route;
  int64_t work, first_route_work;
};

class Findings {
 public:
  Findings(Problem& problem, uint64_t seed, const Path* hint)
      : random(seed), steering(problem), routes(problem, steering), tree(problem, steering, random), p_(problem), hint_(hint),
        escape_(problem, steering, routes, random) {}

  Random random;
  Steering steering;
  Routes routes;
  Tree tree;
  Route best;
  Waypoints hinted;

  // Tries the direct way and the hint. Returns whether a search could do better.
  bool begin() {
    if (!p_.starts_in_airspace()) return true;
    if (routes.try_route({}, 0, NEVER, best) && best.holds_at_goal) return false;
    if (hint_) follow_hint();
    return true;
  }

  // Replaces `route` if going straight on to the goal from a node costs less than `bound_s`.
  // Returns what is in the way, if that is why not.
  Blocker try_goal(int node, double bound_s, Route& route) {
    p_.blocker = {};
    bool sees_goal = tree.sees_goal(node, bound_s);
    Blocker blocker = p_.blocker;
    if (sees_goal) {
      Waypoints way = tree.way_to(node);
      if (routes.try_route(way, way.size(), bound_s, route) && first_route_work_ < 0) first_route_work_ = p_.budget.work;
    }
    return blocker;
  }

  // Holds are looked for only now, since most searches soon have a route.
  bool nothing_is_safe() {
    if (best.found()) return false;
    if (p_.starts_in_airspace()) consider_holds();
    return !hold_.found();
  }
  void restart_tree() { tree.clear(), considered_ = 0; }
  void improve_escape() { escape_.improve(hint_); }

  Result result() {
    int64_t work = p_.budget.to_repeat();
    if (best.found()) return {Found::ROUTE, best, work, std::max<int64_t>(first_route_work_, 0)};
    if (!nothing_is_safe()) return {Found::HOLD, hold_, work, -1};
    if (escape_.least_harm == NEVER) improve_escape();
    return {Found::ESCAPE, {{}, 0, NEVER, escape_.best}, work, -1};
  }

 private:
  Problem& p_;
  const Path* hint_;
  Escape escape_;
  Route hold_;
  int considered_ = 0;  // nodes, as places to hold
  int64_t first_route_work_ = -1;

  void follow_hint() {
    for (size_t i = 0; i < hint_->leg_ends.size(); ++i) {
      const Pose& pose = hint_->leg_ends[i];
      double airspeed_mps = std::clamp(hint_->plan.legs[i].airspeed_mps, p_.limits.slowest_mps, p_.limits.fastest_mps);
      double up_m = p_.limits.fixed_altitude ? p_.goal_up_m : p_.limits.within_heights(pose.up_m);
      if (pose.t_s > p_.root.t_s + 1 && (pose.at - p_.goal).norm() > p_.reach_m + 2) hinted.push_back({pose.at, up_m, airspeed_mps});
    }
    int node = 0;
    for (size_t i = 0; i < hinted.size() && (node = tree.add(node, hinted[i], NEVER)) >= 0; ++i) try_goal(node, best.cost_s, best);
  }

  // Without a way to the goal, the best hold is near the goal and soon reached.
  void consider_holds() {
    std::vector<std::pair<double, int>> ranked;
    for (; considered_ < static_cast<int>(tree.nodes.size()); ++considered_) {
      const Tree::Node& node = tree.nodes[considered_];
      ranked.push_back({steering.least_to_goal_s(node.pose.at) + 0.5 * node.cost_s, considered_});
    }
    std::sort(ranked.begin(), ranked.end());
    for (auto [score, index] : ranked) {
      if (score >= hold_.cost_s) return;
      auto hold = p_.safe_hold(tree.nodes[index].pose);
      if (!hold) continue;
      Flight flight{p_.root};
      for (const Waypoint& waypoint : tree.way_to(index)) steering.fly_to(flight, waypoint);
      Plan plan = routes.join(flight.legs, *hold);
      if (plan.leg_bits() <= LEG_ROOM_BITS) hold_ = {{}, score, NEVER, std::move(plan)};
    }
  }
};

}  // namespace cladpp
