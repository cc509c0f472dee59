// About how long an aircraft that was alone would still need for its stretches. It ranks drafts, and clears none.
#pragma once

#include "line_flight.hpp"

namespace cladpp {

class LineEstimate {
public:
    LineEstimate(Problem& problem, const std::vector<Stretch>& stretches, LineFlight& flight)
        : p_(problem), flight_(flight), after_s_(stretches.size()) {
        for (size_t i = stretches.size(); i-- > 1;) {
            const Stretch &before = stretches[i - 1], &stretch = stretches[i];
            bool rounds = before.exit_mps > 0;
            double speed_mps = p_.motion.hovers ? before.exit_mps : before.speed_mps;
            Vec at = before.at(before.to_m - before.corner_m(p_.motion.radius_m(speed_mps)));
            Pose end{0, at, before.up_at(before.to_m), before.course, speed_mps};
            after_s_[i - 1] = to_go_s({end, {}, i, stretch.from_m, stretch.wait_s, rounds});
        }
    }

    double to_go_s(const Draft& draft) {
        if (flight_.finished(draft)) return 0;
        double later_s = draft.wait_left_s + after_s_[draft.stretch];
        if (flight_.is_due_to_wait(draft)) return later_s;
        p_.budget.work += 5;
        return later_s + (p_.motion.hovers ? rotor_s(draft) : wing_s(draft));
    }

    // A wing's ways onto its line, the shortest first. Those with little time to settle count as longer than they are.
    std::vector<DubinsWay> ways_to_line(const Draft& draft) {
        double settling_m = flight_.settling_m(flight_.stretch_of(draft));
        std::vector<DubinsWay> ways;
        for (double share : {1.0, 0.4})
            for (int way = 0; way < DUBINS_WAYS; ++way)
                if (auto found = flight_.way_to_line(draft, way, share * settling_m)) {
                    found->length_m += HASTE_COST * (1 - share) * settling_m;
                    ways.push_back(*found);
                }
        std::stable_sort(ways.begin(), ways.end(),
                         [](const DubinsWay& a, const DubinsWay& b) { return a.length_m < b.length_m; });
        return ways;
    }

private:
    static constexpr double HASTE_COST = 4;  // metres of flight that are worth a metre of settling

    Problem& p_;
    LineFlight& flight_;
    std::vector<double> after_s_;  // from the end of each stretch

    double climb_s(const Draft& draft) const {
        return std::abs(flight_.stretch_of(draft).up_at(draft.along_m) - draft.pose.up_m) /
               std::max(p_.limits.climb_mps, 1e-3);
    }

    // A multirotor's time over a distance, with speeding up and slowing down.
    double run_s(double distance_m, double from_mps, double speed_mps, double exit_mps) const {
        double accel = p_.motion.accel_mps2;
        double peak_mps = std::min(
            speed_mps, std::sqrt(accel * std::max(distance_m, 0.0) + (from_mps * from_mps + exit_mps * exit_mps) / 2));
        if (peak_mps <= 0) return 0;
        double rise = std::max(0.0, peak_mps - from_mps), fall = std::max(0.0, peak_mps - exit_mps);
        return (std::max(distance_m, 0.0) + (rise * rise + fall * fall) / (2 * accel)) / peak_mps;
    }

    double rotor_s(const Draft& draft) const {
        const Stretch& stretch = flight_.stretch_of(draft);
        const Pose& pose = draft.pose;
        if (flight_.entry_turn(draft))
            return run_s(stretch.to_m - stretch.along_m(pose.at), pose.airspeed_mps, stretch.speed_mps,
                         stretch.exit_mps);
        Vec place = stretch.at(draft.along_m),
            stop = pose.at + direction(pose.course) * p_.motion.braking_m(pose.airspeed_mps);
        bool heads_there = (place - stop).dot(direction(pose.course)) > 0;
        double join_s = heads_there ? run_s((place - pose.at).norm(), pose.airspeed_mps, stretch.join_mps, 0)
                                    : pose.airspeed_mps / p_.motion.accel_mps2 +
                                          run_s((place - stop).norm(), 0, stretch.join_mps, 0);
        return std::max(join_s, climb_s(draft)) +
               run_s(stretch.to_m - draft.along_m, 0, stretch.speed_mps, stretch.exit_mps);
    }

    double wing_s(const Draft& draft) {
        const Stretch& stretch = flight_.stretch_of(draft);
        double ground_mps = p_.motion.ground_mps(stretch.course, stretch.speed_mps);
        if (auto turn = flight_.entry_turn(draft)) {
            double radius_m = flight_.radius_m(draft),
                   entry_m = stretch.along_m(after_arc(draft.pose, *turn, radius_m));
            return radius_m * std::abs(*turn) * COURSE_STEP_RAD / stretch.speed_mps +
                   (stretch.to_m - entry_m) / ground_mps;
        }
        std::vector<DubinsWay> ways = ways_to_line(draft);
        double join_s = 0;
        if (!ways.empty()) {
            double line_mps = p_.motion.ground_mps(draft.pose.course + ways[0].first_turn, stretch.join_mps);
            join_s = ways[0].line_m / line_mps + (ways[0].length_m - ways[0].line_m) / stretch.join_mps;
        }
        return std::max(join_s, climb_s(draft)) +
               (flight_.settling_m(stretch) + stretch.to_m - draft.along_m) / ground_mps;
    }
};

}  // namespace cladpp
