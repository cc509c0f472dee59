// A stretch of a mission's line, and how far a plan in the making has come along such stretches.
#pragma once

#include "path.hpp"

namespace cladpp {

// `planner/stretches.py` makes these. Distances are metres along the line, from its start.
struct Stretch {
    Vec origin;
    double course_rad, origin_up_m, slope;
    double from_m, to_m;
    double speed_mps, join_mps;  // on the stretch, and on the way to it
    double exit_mps;             // the most at which it may round the corner at its end; 0 if that is not rounded
    double corner_rad;
    double wait_s;
    bool keeps_height;          // false if it is too steep to follow
    double floor_m, ceiling_m;  // less our margin

    Vec ahead = direction_rad(course_rad);
    int course = courses_in(course_rad);

    Vec at(double along_m) const { return origin + ahead * along_m; }
    double up_at(double along_m) const {
        return std::clamp(origin_up_m + slope * std::clamp(along_m, from_m, to_m), floor_m, ceiling_m);
    }
    double along_m(Vec place) const { return (place - origin).dot(ahead); }
    double across_m(Vec place) const { return (place - origin).dot(ahead.right()); }
    // How far before its end an arc of this radius must begin, to meet the next stretch.
    double corner_m(double radius_m) const { return exit_mps > 0 ? radius_m * std::tan(std::abs(corner_rad) / 2) : 0; }
};

// A time during which a plan flies along a stretch, or waits at its end as the mission asks.
struct Span {
    size_t stretch;
    double from_s, until_s, from_m, to_m;
    bool waits, completes;
};

// A plan in the making.
struct Draft {
    Pose pose;
    std::vector<Leg> legs;  // with those of the lead-in
    size_t stretch;
    double along_m, wait_left_s;
    bool on_line;
    bool cornering = false;  // it is rounding the corner from the stretch before
    bool joining = false;    // a wing has only its last turn onto the line left to fly
    int sidesteps = 0;       // since it was last on a line
    double penalty_s = 0;
    std::vector<Span> spans = {};

    bool stopped() const { return pose.airspeed_mps == 0; }
};

inline bool ends_in_plain_stop(const std::vector<Leg>& legs) {
    return !legs.empty() && legs.back().airspeed_mps == 0 && legs.back().wait_s == 0 && legs.back().climb_m == 0 &&
           legs.back().turn == 0;
}

// The shorter turn from one course to another.
inline int turn_between(int from, int to) { return ((to - from + COURSES / 2) & (COURSES - 1)) - COURSES / 2; }

inline Vec after_arc(const Pose& pose, int turn, double radius_m) {
    return pose.at +
           (direction(pose.course) - direction(pose.course + turn)).right() * (turn < 0 ? -radius_m : radius_m);
}

}  // namespace cladpp
