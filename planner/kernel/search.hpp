// The anytime search: grow the tree, refine what it finds, and keep something to fly if it finds nothing.
// Its schedule never depends on the size of the budget, so a longer run begins as a shorter one does.
#pragma once

#include "escape.hpp"
#include "sampler.hpp"
#include "tree.hpp"

namespace cladpp {

enum class Found { ROUTE, HOLD, ESCAPE };

struct Result {
  Found found;
  Route route;
  int64_t work, first_route_work;
};

class Search {
 public:
  Search(Problem& problem, uint64_t seed, const Path* hint)
      : p_(problem), hint_(hint), random_(seed), steering_(problem), routes_(problem, steering_),
        sampler_(problem, random_), tree_(problem, steering_, random_), escape_(problem, steering_, routes_, random_) {}

  Result run() {
    if (p_.starts_in_airspace()) {
      if (routes_.try_route({}, 0, NEVER, best_) && best_.holds_at_goal) return result();  // nothing beats the direct way
      consider_hold(0);
      follow_hint();
    }
    for (int round = 0; !p_.budget.spent() && !good_enough(); ++round) {
      if (p_.starts_in_airspace()) explore();
      if (best_.found()) refine(best_, BATCH);
      else if (hold_score_ == NEVER && round >= 2) escape_.improve(hint_);
    }
    return result();
  }

 private:
  static constexpr int ROUND_SAMPLES = 30, BATCH = 25;
  static constexpr size_t FULL_TREE = 150;
  // A raw route this much worse than the best may still be better once refined.
  static constexpr double PROMISING = 1.15;
  static constexpr double THRIFTY_WORK_PER_S_GAINED = 60000;

  Problem& p_;
  const Path* hint_;
  Random random_;
  Steering steering_;
  Routes routes_;
  Sampler sampler_;
  Tree tree_;
  Escape escape_;
  Route best_, hold_;
  Waypoints hinted_, nudged_;
  double hold_score_ = NEVER;
  int64_t first_route_work_ = -1;

  bool good_enough() const {
    double most_gain_s = best_.cost_s - steering_.least_to_goal_s(p_.root.at);
    return p_.thrifty && p_.budget.work > THRIFTY_WORK_PER_S_GAINED * most_gain_s;
  }

  Result result() {
    int64_t work = p_.budget.to_repeat();
    if (best_.found()) return {Found::ROUTE, best_, work, first_route_work_ < 0 ? work : first_route_work_};
    if (hold_score_ != NEVER) return {Found::HOLD, hold_, work, -1};
    if (escape_.least_harm == NEVER) escape_.improve(hint_);
    return {Found::ESCAPE, {{}, 0, NEVER, escape_.best}, work, -1};
  }

  void follow_hint() {
    if (!hint_) return;
    for (size_t i = 0; i < hint_->leg_ends.size(); ++i) {
      const Pose& pose = hint_->leg_ends[i];
      double airspeed_mps = std::clamp(hint_->plan.legs[i].airspeed_mps, p_.limits.slowest_mps, p_.limits.fastest_mps);
      double up_m = p_.limits.fixed_altitude ? p_.goal_up_m : std::clamp(pose.up_m, p_.limits.floor_m, p_.limits.ceiling_m);
      if (pose.t_s > p_.root.t_s + 1 && (pose.at - p_.goal).norm() > p_.reach_m + 2) hinted_.push_back({pose.at, up_m, airspeed_mps});
    }
    int node = 0;
    for (size_t i = 0; i < hinted_.size() && (node = tree_.add(node, hinted_[i], NEVER)) >= 0; ++i) try_goal(node, best_.cost_s, best_);
  }

  void try_goal(int node, double bound_s, Route& route) {
    Waypoints way = tree_.way_to(node);
    if (routes_.try_route(way, way.size(), bound_s, route) && first_route_work_ < 0) first_route_work_ = p_.budget.work;
    if (!route.found() && !best_.found()) consider_hold(node);
  }

  void explore() {
    // Refinement does the fine work, so a fresh tree that finds other ways round is worth more than a dense one.
    if (best_.found() && tree_.nodes.size() > FULL_TREE) tree_.clear();
    Route rival;
    double bound_s = best_.cost_s * PROMISING;
    for (int count = 0; count < ROUND_SAMPLES && !p_.budget.spent(); ++count) {
      int node = tree_.grow(sampler_.sample(bound_s, hinted_), bound_s);
      if (node >= 0) try_goal(node, std::min(bound_s, rival.cost_s), rival);
    }
    if (!rival.found()) return;
    // Keep refining the rival while it gains fast enough to catch up.
    for (double gain_s = NEVER; rival.cost_s - best_.cost_s < 4 * gain_s && gain_s > 0.02;) gain_s = refine(rival, BATCH);
    if (rival.cost_s < best_.cost_s) best_ = std::move(rival);
  }

  double refine(Route& route, int tries) {
    double before_s = route.cost_s;
    for (int count = 0; count < tries && !route.waypoints.empty() && !p_.budget.spent(); ++count) {
      nudged_ = route.waypoints;
      size_t untouched = sampler_.nudge(nudged_);
      routes_.try_route(nudged_, untouched, route.cost_s, route);
    }
    return before_s - route.cost_s;
  }

  // Without a way to the goal, the best hold is near the goal and soon reached.
  void consider_hold(int index) {
    const Tree::Node& node = tree_.nodes[index];
    double score = steering_.least_to_goal_s(node.pose.at) + 0.5 * node.cost_s;
    if (score >= hold_score_) return;
    auto hold = p_.safe_hold(node.pose);
    if (!hold) return;
    Flight flight{p_.root};
    for (const Waypoint& waypoint : tree_.way_to(index)) steering_.fly_to(flight, waypoint);
    Plan plan = routes_.join(flight.legs, *hold);
    if (plan.leg_bits() > LEG_ROOM_BITS) return;
    hold_score_ = score;
    hold_ = {{}, score, NEVER, std::move(plan)};
  }
};

}  // namespace cladpp
