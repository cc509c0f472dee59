// RRT* in space-time. It samples places only: a node's time and course follow from its parent's.
#pragma once

#include "routes.hpp"

namespace cladpp {

class Tree {
 public:
  struct Node {
    Waypoint waypoint;
    Pose pose;
    double cost_s;
    int parent, depth;
    int first_child = -1, next_sibling = -1;
  };

  Tree(Problem& problem, Steering& steering, Random& random) : p_(problem), steering_(steering), random_(random) { clear(); }

  std::vector<Node> nodes;

  void clear() { nodes = {{{p_.root.at, p_.root.up_m, p_.root.airspeed_mps}, p_.root, 0, -1, 0}}; }

  Waypoints way_to(int node) const {
    Waypoints way(nodes[node].depth);
    for (size_t i = way.size(); i-- > 0; node = nodes[node].parent) way[i] = nodes[node].waypoint;
    return way;
  }

  // Adds `waypoint` below `parent`, if the way there is clear and could still beat `bound_s`. Returns the node, or -1.
  int add(int parent, const Waypoint& waypoint, double bound_s) {
    if (nodes[parent].depth >= MAX_DEPTH || !reach(nodes[parent], waypoint, bound_s - steering_.least_to_goal_s(waypoint.at)))
      return -1;
    nodes.push_back({waypoint, flight_.pose, flight_.cost_s, parent, nodes[parent].depth + 1});
    int node = static_cast<int>(nodes.size()) - 1;
    attach(node, parent);
    return node;
  }

  // Moves `node` and all below it under `via`, if all stays clear and `node` then costs less than `bound_s`.
  bool rewire(int node, int via, double bound_s) {
    moved_.clear();
    if (!refly(node, nodes[via], bound_s)) return false;
    for (const auto& [index, moved] : moved_) nodes[index] = moved;
    detach(node);
    attach(node, via);
    return true;
  }

  // Whether the way straight on from a node to the goal is clear, and could beat `bound_s`.
  bool sees_goal(int node, double bound_s) {
    flight_.restart(nodes[node].pose, nodes[node].cost_s);
    return steering_.fly_to_goal(flight_) && flight_.cost_s < bound_s && p_.clear(flight_.pieces);
  }

  // One step of RRT*: choose the best parent for the sample, then rewire its neighbours through it.
  int grow(Waypoint sample, double bound_s) {
    find_near(sample.at);
    Vec nearest = nodes[near_[0].second].pose.at;
    double distance_m = (sample.at - nearest).norm(), stride_m = random_.between(3, 15) * p_.limits.cruise_mps;
    if (distance_m > stride_m && random_.chance(0.3)) sample.at = nearest + (sample.at - nearest) * (stride_m / distance_m);

    // Earliest is not always best in space-time, so now and then a later parent gets the first try.
    int closest = near_[0].second;
    auto is_root = [](auto entry) { return entry.second == 0; };
    if (std::none_of(near_.begin(), near_.end(), is_root)) near_.push_back({0, 0});
    for (auto& [rank, node] : near_) rank = nodes[node].cost_s + steering_.least_s(nodes[node].pose.at, sample.at);
    std::sort(near_.begin(), near_.end());
    if (random_.chance(0.15)) std::swap(near_[0], near_[random_.below(near_.size())]);

    double spare_s = bound_s - steering_.least_to_goal_s(sample.at);
    for (size_t i = 0; i < near_.size(); ++i) {
      auto [earliest_s, parent] = near_[i];
      if (earliest_s >= spare_s || (i >= PARENT_TRIES && parent != closest)) continue;
      int node = add(parent, sample, bound_s);
      if (node >= 0) return rewire_through(node), node;
    }
    return -1;
  }

 private:
  static constexpr size_t NEIGHBOURS = 7, PARENT_TRIES = 3, MAX_REWIRED = 12;
  static constexpr int MAX_DEPTH = 60;

  Problem& p_;
  Steering& steering_;
  Random& random_;
  Flight flight_{};
  std::vector<std::pair<double, int>> near_;
  std::vector<std::pair<int, Node>> moved_;

  bool reach(const Node& from, const Waypoint& waypoint, double bound_s) {
    flight_.restart(from.pose, from.cost_s);
    steering_.fly_to(flight_, waypoint);
    return flight_.cost_s < bound_s && p_.clear(flight_.pieces);
  }

  // Nearness is measured from a little ahead of each node, since it cannot turn on the spot.
  void find_near(Vec place) {
    near_.clear();
    for (size_t i = 0; i < nodes.size(); ++i) {
      const Pose& pose = nodes[i].pose;
      Vec offset = pose.at + direction(pose.course) * (4 * pose.airspeed_mps) - place;
      std::pair<double, int> entry{offset.dot(offset), static_cast<int>(i)};
      if (near_.size() == NEIGHBOURS) {
        if (entry >= near_.back()) continue;
        near_.pop_back();
      }
      near_.insert(std::upper_bound(near_.begin(), near_.end(), entry), entry);
    }
    p_.budget.work += 25 + nodes.size() / 3;
  }

  void attach(int node, int parent) {
    nodes[node].parent = parent;
    nodes[node].next_sibling = nodes[parent].first_child;
    nodes[parent].first_child = node;
  }

  void detach(int node) {
    int* link = &nodes[nodes[node].parent].first_child;
    while (*link != node) link = &nodes[*link].next_sibling;
    *link = nodes[node].next_sibling;
  }

  void rewire_through(int via) {
    constexpr double WORTH_S = 0.3;
    for (auto [rank, node] : near_) {
      double bound_s = nodes[node].cost_s - WORTH_S;  // an ancestor of `via` costs less than it, so no loop can form
      if (nodes[via].cost_s + steering_.least_s(nodes[via].pose.at, nodes[node].pose.at) < bound_s) rewire(node, via, bound_s);
    }
  }

  // A rewire moves the times of a whole subtree, so all of it is flown and checked again.
  bool refly(int node, const Node& parent, double bound_s) {
    if (moved_.size() == MAX_REWIRED || !reach(parent, nodes[node].waypoint, bound_s)) return false;
    Node moved = nodes[node];
    moved.pose = flight_.pose, moved.cost_s = flight_.cost_s, moved.depth = parent.depth + 1;
    moved_.push_back({node, moved});
    for (int child = moved.first_child; child >= 0; child = nodes[child].next_sibling)
      if (!refly(child, moved, NEVER)) return false;
    return true;
  }
};

}  // namespace cladpp
