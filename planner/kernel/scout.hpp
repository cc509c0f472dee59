// Grows the tree from one node towards the goal, round each thing that is in the way, the likeliest branch first.
// It is A* on a visibility graph whose edges are made only when something blocks the way.
#pragma once

#include "dodge.hpp"
#include "findings.hpp"

namespace cladpp {

struct Errand {
  double greed;     // how much more the time still to fly weighs than the time flown; at 1 it is thorough
  double again_s;   // one thing is passed again on the same side only this much later, when other gaps have opened
  int64_t until_work;
  bool ends_at_first_route;
};

class Scout {
 public:
  Scout(Problem& problem, Findings& findings) : p_(problem), found_(findings), dodge_(problem, findings.steering) {}

  // Replaces `route` with any that it finds for less than `bound_s`.
  void run(int from, Errand errand, double bound_s, Route& route) {
    errand_ = errand, bound_s_ = bound_s;
    leads_.clear(), stops_.clear();
    passes_.assign(4 * p_.obstacles.size() + 2 * p_.walls.edges.size(), NEVER);
    p_.budget.work += 2 + passes_.size() / 256;
    head_for_goal(arrive(from, -1, -1), route);
    while (!leads_.empty() && p_.budget.work < errand.until_work && !p_.budget.spent()) {
      if (errand.ends_at_first_route && bound_s_ < bound_s) return;
      std::pop_heap(leads_.begin(), leads_.end());
      Lead lead = leads_.back();
      leads_.pop_back();
      follow(lead, route);
    }
  }

 private:
  // A node that this errand has reached, and the ways past that were tried from it.
  struct Stop {
    int node, came_from, came_past;
    int tried_count = 0;
    std::array<int, 28> tried = {};
  };
  // A way past, not yet flown.
  struct Lead {
    double rank_s, least_s;
    int from, order;  // the second breaks ties alike in every standard library
    Pass pass;
    Waypoint rough;

    bool operator<(const Lead& other) const { return std::pair(rank_s, order) > std::pair(other.rank_s, other.order); }
  };

  Problem& p_;
  Findings& found_;
  Dodge dodge_;
  Errand errand_{};
  double bound_s_ = NEVER;
  int order_ = 0;
  std::vector<Lead> leads_;
  std::vector<Stop> stops_;
  std::vector<double> passes_;  // for each thing and side, the least cost of the last way past it

  // A number for each thing and side.
  int way_of(Blocker blocker, Side side) const {
    auto first = blocker.obstacle ? 4 * (blocker.obstacle - p_.obstacles.data())
                                  : 4 * p_.obstacles.size() + 2 * (blocker.wall - p_.walls.edges.data());
    return static_cast<int>(first) + static_cast<int>(side);
  }
  // Going on round the same thing counts as one pass.
  bool is_worn(int way, int from, double least_s) const {
    return std::abs(least_s - passes_[way]) < errand_.again_s && way != stops_[from].came_past;
  }

  int arrive(int node, int came_from, int came_past) {
    stops_.push_back({node, came_from, came_past});
    return static_cast<int>(stops_.size()) - 1;
  }

  void head_for_goal(int from, Route& route) {
    Blocker blocker = found_.try_goal(stops_[from].node, bound_s_, route);
    bound_s_ = std::min(bound_s_, route.cost_s);
    if (blocker) go_round(from, blocker);
  }

  void go_round(int from, Blocker blocker) {
    branch(from, blocker);
    if (stops_[from].came_from >= 0) branch(stops_[from].came_from, blocker);  // the last corner may be needless
  }

  void follow(const Lead& lead, Route& route) {
    int way = way_of(lead.pass.blocker, lead.pass.side), parent = stops_[lead.from].node;
    p_.budget.work += 3;
    if (lead.least_s >= bound_s_ || is_worn(way, lead.from, lead.least_s)) return;
    p_.blocker = {};
    int node = found_.tree.add(parent, dodge_.exact(found_.tree.nodes[parent].pose, lead.pass, lead.rough), bound_s_);
    if (node >= 0) {
      if (way != stops_[lead.from].came_past) passes_[way] = lead.least_s;
      head_for_goal(arrive(node, lead.from, way), route);
    } else if (p_.blocker) {
      go_round(lead.from, p_.blocker);
    }
  }

  void branch(int from, Blocker blocker) {
    Stop& stop = stops_[from];
    const Tree::Node& node = found_.tree.nodes[stop.node];
    for (Side side : {Side::LEFT, Side::RIGHT, Side::UNDER, Side::OVER}) {
      if (side >= Side::UNDER && (blocker.wall || p_.limits.fixed_altitude)) break;
      int way = way_of(blocker, side);
      auto untried = stop.tried.begin() + stop.tried_count;
      if (untried == stop.tried.end() || std::find(stop.tried.begin(), untried, way) != untried) continue;
      *untried = way, ++stop.tried_count;
      double wide = found_.random.unit();
      bool hurries = blocker.obstacle && found_.random.chance(0.4);
      double airspeed_mps = hurries ? p_.limits.fastest_mps : p_.limits.cruise_mps;
      Pass pass{blocker, side, 1.2 + 1.5 * wide * wide, found_.random.between(0.05, 0.95), airspeed_mps};
      auto rough = dodge_.rough(node.pose, pass);
      if (!rough) continue;
      p_.budget.work += 4;
      double there_s = node.cost_s + found_.steering.least_s(node.pose.at, rough->at), left_s = found_.steering.least_to_goal_s(rough->at);
      if (there_s + left_s >= bound_s_ || is_worn(way, from, there_s + left_s)) continue;
      leads_.push_back({there_s + errand_.greed * left_s, there_s + left_s, from, ++order_, pass, *rough});
      std::push_heap(leads_.begin(), leads_.end());
    }
  }
};

}  // namespace cladpp
