#include "trajectory.hpp"

#include <stdexcept>

namespace roadmap {

Trajectory::Trajectory(double radius, const std::vector<Waypoint>& waypoints) {
    if (waypoints.empty() || waypoints.front()[0] != 0) throw std::invalid_argument("a trajectory begins at t = 0");
    legs_.reserve(waypoints.size());
    for (const auto& [t, x, y] : waypoints) {
        if (!std::isfinite(t + x + y)) throw std::invalid_argument("waypoints must be finite");
        if (!legs_.empty()) {
            Leg& last = legs_.back();
            if (t <= last.start) throw std::invalid_argument("the times of waypoints must increase");
            last.end = t;
            last.velocity = (Vec{x, y} - last.origin) * (1 / (t - last.start));
        }
        legs_.push_back({{x, y}, {0, 0}, t, kForever, radius});
    }
}

std::vector<Waypoint> Trajectory::waypoints() const {
    std::vector<Waypoint> points;
    for (const Leg& leg : legs_) points.push_back({leg.start, leg.origin.x, leg.origin.y});
    return points;
}

bool Trajectory::conflicts_with(const Trajectory& other) const {
    const Leg *mine = legs_.data(), *theirs = other.legs_.data();
    const double apart = mine->radius + theirs->radius - kConflictSlack;
    Vec gap = mine->origin - theirs->origin;
    for (double t; (t = std::min(mine->end, theirs->end)) < kForever;) {
        const Vec next_gap = mine->at(t) - theirs->at(t);
        if (least_squared(gap, next_gap - gap) < apart * apart) return true;
        gap = next_gap;
        if (mine->end == t) ++mine;
        if (theirs->end == t) ++theirs;
    }
    return squared(gap) < apart * apart;
}

// When we are `s` into our move and the other is `u` into its leg, the gap is `offset + s * ours - u * theirs`, and we
// left at `other.start + u - s`. The pairs (s, u) that collide fill an ellipse or a strip, cut to a rectangle by the
// two durations. That set is convex, so the departures form one span, and its ends lie on a side of the rectangle or
// where a line of equal departure is tangent to the ellipse.
Span blocked_departures(const Leg& move, const Leg& other) {
    const double apart = move.radius + other.radius - kSearchSlack, lasts = other.end - other.start;
    const Vec offset = move.origin - other.origin, ours = move.velocity, theirs = other.velocity;
    Span blocked;
    const auto include = [&](double s, double u) { blocked.include(other.start + u - s); };

    for (const double s : {0.0, move.end}) {
        const Span u = time_within(offset + ours * s, theirs * -1, lasts, apart);
        if (!u.empty()) include(s, u.from), include(s, u.to);
    }
    for (const double u : {0.0, lasts}) {
        const Span s = time_within(u == kForever ? offset : offset - theirs * u, ours, move.end, apart);
        if (!s.empty()) include(s.from, u), include(s.to, u);
    }
    if (const double turn = cross(ours, theirs); turn != 0) {
        const Vec relative = ours - theirs, abeam = Vec{-relative.y, relative.x} * (apart / norm(relative));
        for (const Vec gap : {abeam, abeam * -1}) {
            const double s = cross(gap - offset, theirs) / turn, u = cross(gap - offset, ours) / turn;
            // For all but parallel motion the division magnifies rounding, so see that the pair really touches.
            const bool touches = squared(offset + ours * s - theirs * u - gap) < kStaticSlack * kStaticSlack;
            if (s >= 0 && s <= move.end && u >= 0 && u <= lasts && touches) include(s, u);
        }
    }
    return blocked;
}

}  // namespace roadmap
