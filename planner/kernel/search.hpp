// The anytime search: grow the tree, and refine the routes that it finds.
// Its schedule never depends on the size of the budget, so a longer run begins as a shorter one does.
#pragma once

#include "sampler.hpp"
#include "scout.hpp"

namespace cladpp {

class Search {
 public:
  Search(Problem& problem, uint64_t seed, const Path* hint)
      : p_(problem), found_(problem, seed, hint), sampler_(problem, random_), scout_(problem, found_) {}

  Result run() {
    if (!found_.begin()) return found_.result();
    for (int round = 0; !p_.budget.spent() && !good_enough(); ++round) {
      if (p_.starts_in_airspace()) explore(round);
      if (best_.found()) polish();
      else if (found_.nothing_is_safe() && round >= 2) found_.improve_escape();
    }
    return found_.result();
  }

 private:
  static constexpr int64_t SHORTEST_ROUND_WORK = 5000, LONGEST_ROUND_WORK = 60000;
  static constexpr int ROUGH_ROUNDS = 8;  // whose routes are not worth refining yet
  static constexpr size_t FULL_TREE = 100;
  static constexpr size_t MOST_NODES = 15000;  // about 2 MB. With no route to find, the tree would grow with the budget
  static constexpr double HASTY = 1.1, AGAIN_S = 5, POLISHING_SHARE = 0.15;
  static constexpr double THRIFTY_WORK_PER_S_GAINED = 30000;

  Problem& p_;
  Findings found_;
  Random& random_ = found_.random;
  Tree& tree_ = found_.tree;
  Route& best_ = found_.best;
  Sampler sampler_;
  Scout scout_;
  Waypoints nudged_;
  int64_t polishing_work_ = 0;

  double least_to_goal_s(int node) const { return found_.steering.least_to_goal_s(tree_.nodes[node].pose.at); }
  double detour_s() const { return best_.cost_s - least_to_goal_s(0); }
  bool good_enough() const { return p_.thrifty && p_.budget.work > THRIFTY_WORK_PER_S_GAINED * detour_s(); }

  // One round of growth. Its best route is refined for as long as it may catch up with the best of all.
  void explore(int round) {
    if (best_.found() && tree_.nodes.size() > FULL_TREE) replant();
    else if (tree_.nodes.size() > MOST_NODES) found_.restart_tree();
    Route rival;
    // A raw route that is a little worse than the best may still be better once refined.
    double bound_s = best_.cost_s * (1 + random_.log_between(0.002, 0.015));
    // Rounds lengthen as the search goes on, unless the escape needs its turn between them.
    int64_t length = round > 0 && found_.nothing_is_safe() ? 0 : p_.budget.work / 3;
    int64_t until = p_.budget.work + std::clamp(length, SHORTEST_ROUND_WORK, LONGEST_ROUND_WORK);
    if (round == 0) scout_.run(0, {HASTY, AGAIN_S, LONGEST_ROUND_WORK / 2, true}, bound_s, rival);
    else if (round == 1) scout_.run(0, {1.01, 2 * AGAIN_S, until + 2 * LONGEST_ROUND_WORK, false}, bound_s, rival);
    else if (random_.chance(0.15)) scout_.run(0, {1 + random_.log_between(0.005, 0.3), AGAIN_S, until, false}, bound_s, rival);
    else grow(until, bound_s, rival);
    if (!rival.found()) return;
    if (round >= ROUGH_ROUNDS)
      for (double gain_s = NEVER; rival.cost_s - best_.cost_s < 6 * gain_s && gain_s > 0.2;) gain_s = refine(rival, 6);
    if (rival.cost_s < best_.cost_s) best_ = std::move(rival);
  }

  // RRT*, with a short errand to the goal from each new node.
  void grow(int64_t until_work, double bound_s, Route& route) {
    while (p_.budget.work < until_work && !p_.budget.spent()) {
      bound_s = std::min(bound_s, route.cost_s);
      bool opens = random_.chance(0.15);
      int node = opens                 ? tree_.add(0, sampler_.opening(), bound_s)
                 : random_.chance(0.1) ? promising_node()
                                       : tree_.grow(sampler_.sample(bound_s, found_.hinted), bound_s);
      if (node >= 0) scout_.run(node, {opens ? HASTY : 1.5, AGAIN_S, p_.budget.work + (opens ? 4000 : 6000), true}, bound_s, route);
    }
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

  // It gets only a share of the work, and none at first: another way round often gains far more.
  void polish() {
    while (polishing_work_ < POLISHING_SHARE * (p_.budget.work - LONGEST_ROUND_WORK / 2) && !best_.waypoints.empty() && !p_.budget.spent()) {
      int64_t before = p_.budget.work;
      refine(best_, 10);
      polishing_work_ += p_.budget.work - before;
    }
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
