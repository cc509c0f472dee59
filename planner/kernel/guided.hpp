// A tree that another planner grows. It chooses the places and the parents; we fly each edge and check it.
#pragma once

#include "findings.hpp"

namespace cladpp {

class Guided {
 public:
  Guided(Problem given, uint64_t seed, const Path* hint) : problem(std::move(given)), findings(problem, seed, hint) {}
  Guided(const Guided&) = delete;

  Problem problem;
  Findings findings;

  // The new node, or -1 if the way to it is not clear.
  int add(int parent, Vec at, double up_m) {
    if (!problem.starts_in_airspace()) return -1;
    int node = findings.tree.add(parent, {at, problem.limits.within_heights(up_m), problem.limits.cruise_mps}, NEVER);
    if (node >= 0) try_goal(node);
    return node;
  }

  // Only a parent that makes the node cheaper is taken, so no loop can form.
  bool rewire(int node, int parent) {
    if (!findings.tree.rewire(node, parent, findings.tree.nodes[node].cost_s)) return false;
    try_goal_below(node);
    return true;
  }

  bool spent(int64_t more_work) {
    problem.budget.work += more_work;
    if (findings.nothing_is_safe() && ++stuck_ % 8 == 0) findings.improve_escape();
    return problem.budget.spent();
  }

 private:
  int stuck_ = 0;

  void try_goal(int node) { findings.try_goal(node, findings.best.cost_s, findings.best); }
  void try_goal_below(int node) {
    try_goal(node);
    const auto& nodes = findings.tree.nodes;
    for (int child = nodes[node].first_child; child >= 0; child = nodes[child].next_sibling) try_goal_below(child);
  }
};

}  // namespace cladpp
