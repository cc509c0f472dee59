// The paper's Best-traj: safe-interval path planning (Phillips and Likhachev, 2011), in continuous time.
#pragma once

#include <optional>
#include <vector>

#include "graph.hpp"
#include "trajectory.hpp"

namespace roadmap {

// One robot's task. What does not depend on the other robots' trajectories is worked out once, here.
class Search {
public:
    Search(const Graph& graph, int start, int goal, double radius, double speed, const std::vector<Disc>& avoided);

    // From each vertex, the length of the shortest path to the goal: the heuristic.
    const std::vector<double>& distances() const { return distances_; }
    double shortest_time() const { return distances_[start_] / speed_; }

    // Of the trajectories that drive edges at full speed, wait only at vertices and keep clear of `others`, the one
    // that is first to reach the goal for good.
    std::optional<Trajectory> best_trajectory(const std::vector<const Trajectory*>& others) const;

private:
    const Graph& graph_;
    int start_, goal_;
    double radius_, speed_;
    EdgeFlags open_;
    std::vector<double> distances_;
};

}  // namespace roadmap
