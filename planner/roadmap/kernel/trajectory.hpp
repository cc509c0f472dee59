// A disc that moves in straight lines and then stays where it is: the paper's space-time region.
#pragma once

#include <array>
#include <vector>

#include "geometry.hpp"

namespace roadmap {

using Waypoint = std::array<double, 3>;  // t, x, y

struct Leg {
    Vec origin, velocity;
    double start, end, radius;

    Vec at(double t) const { return origin + velocity * (t - start); }
};

class Trajectory {
public:
    Trajectory(double radius, const std::vector<Waypoint>& waypoints);

    const std::vector<Leg>& legs() const { return legs_; }  // the last one stands still for ever
    std::vector<Waypoint> waypoints() const;
    double arrival() const { return legs_.back().start; }
    bool conflicts_with(const Trajectory& other) const;

private:
    std::vector<Leg> legs_;
};

// The times at which a disc that sets out to drive `move` would hit `other`. `move` is timed from 0.
Span blocked_departures(const Leg& move, const Leg& other);

}  // namespace roadmap
