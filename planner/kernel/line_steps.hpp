// One manoeuvre along lines, checked against the walls, the obstacles and the room in the radio frame.
#pragma once

#include <utility>

#include "line_estimate.hpp"

namespace cladpp {

class LineSteps {
public:
    LineSteps(Problem& problem, LineFlight& flight, LineEstimate& estimate)
        : p_(problem), hovers_(problem.motion.hovers), flight_(flight), estimate_(estimate) {}

    // Whether a wall, or a hold that has lasted, has stood in the way to a line. Waiting does not help against those.
    bool walled_off = false;
    Zone room{40, 0};  // the largest that any obstacle met so far needs

    // A multirotor's hold brakes by itself, so a last leg that only stops it need not be sent.
    int bits(const Draft& draft) const {
        int total = 0;
        double airspeed_mps = p_.lead_in.plan.start.airspeed_mps;
        for (size_t i = 0; i < draft.legs.size() - ends_in_plain_stop(draft.legs); ++i) {
            total += draft.legs[i].bits_after(airspeed_mps);
            airspeed_mps = draft.legs[i].airspeed_mps;
        }
        return total;
    }

    // Flies one manoeuvre from `from`. Returns the longer draft if that fits the frame and is clear.
    template <class Manoeuvre>
    std::optional<Draft> attempt(const Draft& from, Manoeuvre manoeuvre) {
        Draft draft = from;
        p_.blocker = {};
        p_.budget.work += 20;
        flight_.begin();
        if (!manoeuvre(draft) || bits(draft) > LEG_ROOM_BITS) return std::nullopt;
        if (p_.clear(flight_.pieces())) return draft;
        const Obstacle* obstacle = p_.blocker.obstacle;
        walled_off |= !from.on_line && (!obstacle || obstacle->sweep.hold_s + HELD_FOR_GOOD_S < p_.root.t_s);
        if (obstacle)
            room = {std::max(room.radius_m, obstacle->both.radius_m),
                    std::max(room.half_height_m, obstacle->both.half_height_m)};
        return std::nullopt;
    }

    std::optional<Draft> follow(const Draft& from, int turn, double speed_mps, double until_m, bool stops) {
        return attempt(from, [&](Draft& draft) { return flight_.follow(draft, turn, speed_mps, until_m, stops); });
    }
    std::optional<Draft> linger(const Draft& from, double for_s, int side) {
        return attempt(from, [&](Draft& draft) {
            flight_.linger(draft, for_s, side);
            return true;
        });
    }
    std::optional<Draft> go_to(const Draft& from, Vec place, double up_m, double speed_mps) {
        return attempt(from, [&](Draft& draft) {
            flight_.go_to(draft, place, up_m, speed_mps);
            return draft.pose.t_s > from.pose.t_s;
        });
    }
    std::optional<Draft> join(const Draft& from, const DubinsWay& way) {
        return attempt(from, [&](Draft& draft) { return flight_.join(draft, way); });
    }

    // The next manoeuvre of an aircraft that is alone.
    std::optional<Draft> plain(const Draft& from) {
        const Stretch& stretch = flight_.stretch_of(from);
        if (flight_.is_due_to_wait(from)) {
            std::optional<Draft> waited = linger(from, from.wait_left_s, 1);
            return waited || hovers_ ? waited : linger(from, 0, -1);
        }
        if (auto turn = flight_.entry_turn(from)) return follow(from, *turn, stretch.speed_mps, stretch.to_m, false);
        if (hovers_) return go_to(from, stretch.at(from.along_m), stretch.up_at(from.along_m), stretch.join_mps);
        for (const DubinsWay& way : estimate_.ways_to_line(from)) {
            if (auto joined = join(from, way); joined && last_turn_misses_walls(*joined)) return joined;
            if (p_.blocker.obstacle || way.line_m > MAX_LINE_M) return std::nullopt;
        }
        bool must_climb = std::abs(from.pose.up_m - stretch.up_at(from.along_m)) > 1;
        if (!must_climb) return std::nullopt;
        std::optional<Draft> circled = linger(from, 0, 1);
        return circled ? circled : linger(from, 0, -1);
    }

private:
    static constexpr double HELD_FOR_GOOD_S = 90;  // as in line_search.py

    Problem& p_;
    bool hovers_;
    LineFlight& flight_;
    LineEstimate& estimate_;

    bool last_turn_misses_walls(const Draft& joined) {
        std::optional<int> turn = joined.joining ? flight_.entry_turn(joined) : std::nullopt;
        if (!turn) return true;
        const Stretch& stretch = flight_.stretch_of(joined);
        follow(joined, *turn, stretch.speed_mps, stretch.to_m, false);
        return !std::exchange(p_.blocker, {}).wall;
    }
};

}  // namespace cladpp
