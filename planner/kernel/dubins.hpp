// The ways from one pose to another by turns of a given radius (Dubins, 1957).
#pragma once

#include <optional>

#include "motion.hpp"

namespace cladpp {

// A turn, then a line or a turn the other way, then a last turn.
struct DubinsWay {
    int first_turn;
    double line_m;
    int middle_turn;
    double length_m;
};

// Ways 0 to 3 have a line in the middle, and ways 4 to 7 a turn.
constexpr int DUBINS_WAYS = 8;
constexpr int DUBINS_WAYS_WITH_LINE = 4;

inline int course_of(Vec along) { return courses_in(std::atan2(along.east, along.north)); }

// The turn to one side between two courses. One that rounding has made all but a full circle is no turn.
inline int turn_to_side(int from, int to, int side) {
    int turn = (side * (to - from)) & (COURSES - 1);
    return side * (turn > COURSES - 8 ? turn - COURSES : turn);
}

// The last turn has its own radius, because the airspeed may change on the line.
inline std::optional<DubinsWay> dubins_way(int way, const Pose& from, double radius_m, Vec to, int to_course,
                                           double last_radius_m) {
    int side = way & 1 ? -1 : 1, other = way & 2 ? -1 : 1;
    bool has_line = way < DUBINS_WAYS_WITH_LINE;
    int last_side = has_line ? other : side;
    Vec centre = from.at + direction(from.course).right() * (side * radius_m);
    Vec last_centre = to + direction(to_course).right() * (last_side * last_radius_m), between = last_centre - centre;
    double apart_m = between.norm();
    if (has_line) {
        double offset_m = last_side * last_radius_m - side * radius_m;
        if (apart_m < std::abs(offset_m) || apart_m == 0) return std::nullopt;
        double line_m = std::sqrt(apart_m * apart_m - offset_m * offset_m);
        int course = course_of(between * line_m - between.right() * offset_m);
        int first = turn_to_side(from.course, course, side), last = turn_to_side(course, to_course, last_side);
        return DubinsWay{first, line_m, 0,
                         line_m + (std::abs(first) * radius_m + std::abs(last) * last_radius_m) * COURSE_STEP_RAD};
    }
    if (apart_m > 4 * radius_m || apart_m < 1) return std::nullopt;
    double aside_m = std::sqrt(4 * radius_m * radius_m - apart_m * apart_m / 4);
    Vec middle = centre + between * 0.5 + between.right() * (other * aside_m / apart_m);
    int into = course_of((middle - centre).right() * side), out_of = course_of((middle - last_centre).right() * side);
    int first = turn_to_side(from.course, into, side), second = turn_to_side(into, out_of, -side);
    int turns = std::abs(first) + std::abs(second) + std::abs(turn_to_side(out_of, to_course, side));
    return DubinsWay{first, 0, second, turns * radius_m * COURSE_STEP_RAD};
}

}  // namespace cladpp
