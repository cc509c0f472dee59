// The anytime search: grow the tree, and refine the routes that it finds.
// Its schedule never depends on the size of the budget, so a longer run begins as a shorter one does.
#pragma once

#include "dodge.hpp"
#include "findings.hpp"
#include "sampler.hpp"

namespace cladpp {

class Search {
 public:
  Search(Problem& problem, uint64_t seed, const Path* hint)
      : p_(problem), found_(problem, seed, hint), sampler_(problem, random_), dodge_(problem, random_) {}

  Result run() {
    if (!found_.begin()) return found_.result();
    for (int round = 0; !p_.budget.spent() && !good_enough(); ++round) {
      if (p_.starts_in_airspace()) explore();
      if (best_.found()) polish();
      else if (found_.nothing_is_safe() && round >= 2) found_.improve_escape();
    }
    return found_.result();
  }

 private:
  static constexpr int64_t SHORTEST_ROUND_WORK = 5000, LONGEST_ROUND_WORK = 45000;
  static constexpr size_t FULL_TREE = 100;
  static constexpr int MOST_MISSES = 5, MOST_DODGES = 24;
  static constexpr double THRIFTY_WORK_PER_S_GAINED = 60000;

  Problem& p_;
  Findings found_;
  Random& random_ = found_.random;
  Tree& tree_ = found_.tree;
  Route& best_ = found_.best;
  Sampler sampler_;
  Dodge dodge_;
  Waypoints nudged_;

  double least_to_goal_s(int node) const { return found_.steering.least_to_goal_s(tree_.nodes[node].pose.at); }
  double detour_s() const { return best_.cost_s - least_to_goal_s(0); }
  bool good_enough() const { return p_.thrifty && p_.budget.work > THRIFTY_WORK_PER_S_GAINED * detour_s(); }

  // One round of growth. Its best route is refined for as long as it may catch up with the best of all.
  void explore() {
    if (best_.found() && tree_.nodes.size() > FULL_TREE) replant();
    Route rival;
    // A raw route that is a little worse than the best may still be better once refined.
    double bound_s = best_.cost_s * (1 + random_.log_between(0.004, 0.05));
    // Rounds lengthen as the search goes on, unless the escape needs its turn between them.
    int64_t length = found_.nothing_is_safe() ? 0 : p_.budget.work / 3;
    int64_t until = p_.budget.work + std::clamp(length, SHORTEST_ROUND_WORK, LONGEST_ROUND_WORK);
    while (p_.budget.work < until && !p_.budget.spent()) {
      bound_s = std::min(bound_s, rival.cost_s);
      int node = random_.chance(0.3) ? promising_node() : tree_.grow(sampler_.sample(bound_s, found_.hinted), bound_s);
      if (node >= 0) dive(node, bound_s, rival);
    }
    if (!rival.found()) return;
    for (double gain_s = NEVER; rival.cost_s - best_.cost_s < 3 * gain_s && gain_s > 0.2;) gain_s = refine(rival, 12);
    if (rival.cost_s < best_.cost_s) best_ = std::move(rival);
  }

  // Refinement does the fine work, so a fresh tree that finds other ways round is worth more than a dense one.
  // Some begin with the best route, to look for a better end to it.
  void replant() {
    tree_.clear();
    if (!random_.chance(0.5)) return;
    int node = 0;
    for (size_t i = 0; i < best_.waypoints.size() && node >= 0; ++i) node = tree_.add(node, best_.waypoints[i], NEVER);
  }

  // The root, or the best of a few nodes.
  int promising_node() {
    if (random_.chance(0.15)) return 0;
    std::pair<double, int> best{NEVER, 0};
    for (int count = 0; count < 4; ++count) {
      int node = random_.below(tree_.nodes.size());
      best = std::min(best, {tree_.nodes[node].cost_s + least_to_goal_s(node), node});
    }
    return best.second;
  }

  // Heads for the goal from a node, and grows a branch round each thing that is in the way.
  void dive(int node, double bound_s, Route& route) {
    Blocker blocker = found_.try_goal(node, bound_s, route);
    int side = random_.chance(0.5) ? 1 : -1;
    for (int misses = 0, steps = 0; blocker && misses < MOST_MISSES && steps < MOST_DODGES; ++steps) {
      p_.blocker = {};
      auto waypoint = dodge_.past(tree_.nodes[node].pose, blocker, side);
      int child = waypoint ? tree_.add(node, *waypoint, bound_s) : -1;
      if (child >= 0) {
        node = child, misses = 0;
        blocker = found_.try_goal(node, bound_s, route);
        if (random_.chance(0.3)) side = -side;
      } else {
        ++misses;
        if (!p_.blocker || random_.chance(0.3)) side = -side;
        if (p_.blocker) blocker = p_.blocker;
      }
    }
  }

  void polish() {
    while (refine(best_, 30) > 0.05) continue;
  }

  double refine(Route& route, int tries) {
    double before_s = route.cost_s;
    for (int count = 0; count < tries && !route.waypoints.empty() && !p_.budget.spent(); ++count) {
      nudged_ = route.waypoints;
      size_t untouched = sampler_.nudge(nudged_);
      found_.routes.try_route(nudged_, untouched, route.cost_s, route);
    }
    return before_s - route.cost_s;
  }
};

}  // namespace cladpp
