// What an aircraft on its lines can do next: go on, lose time, or at a price leave the line.
#pragma once

#include "line_steps.hpp"

namespace cladpp {

class LineOptions {
public:
    LineOptions(Problem& problem, LineFlight& flight, LineEstimate& estimate, LineSteps& steps)
        : p_(problem), hovers_(problem.motion.hovers), flight_(flight), estimate_(estimate), steps_(steps) {}

    // The drafts that are one clear manoeuvre longer.
    std::vector<Draft> after(const Draft& from) {
        expand(from);
        return std::exchange(offered_, {});
    }

private:
    static constexpr double LEAVING_COST_S = 20;  // so that it gives way in time first
    static constexpr double CHANGE_COST_S = 0.5;  // of two equal plans, the plainer wins
    static constexpr int MOST_SIDESTEPS = 2;

    Problem& p_;
    bool hovers_;
    LineFlight& flight_;
    LineEstimate& estimate_;
    LineSteps& steps_;
    std::vector<Draft> offered_;

    void offer(std::optional<Draft> draft, double penalty_s = 0) {
        if (!draft) return;
        draft->penalty_s += penalty_s;
        offered_.push_back(std::move(*draft));
    }

    void expand(Draft from) {
        bool is_root = from.pose.t_s == p_.root.t_s, blocked = true;
        if (!flight_.finished(from)) {
            std::optional<Draft> next = steps_.plain(from);
            blocked = !next;
            auto turn = flight_.is_due_to_wait(from) ? std::nullopt : flight_.entry_turn(from);
            if (turn) give_way_on_line(from, *turn, blocked_at_m(from));
            offer(std::move(next));
            from = flight_.before_corner(std::move(from));
            if (!hovers_ && !from.joining && (!turn || !from.on_line || blocked)) lengthen_turn(from);
        }
        if (from.joining) return;
        if (hovers_ && from.stopped())
            for (double for_s : {2.0, 5.0, 12.0}) offer(steps_.linger(from, for_s, 0), CHANGE_COST_S / 5);
        if (hovers_ && !from.stopped() && !from.on_line)
            offer(steps_.attempt(from,
                                 [&](Draft& draft) {
                                     flight_.brake(draft);
                                     return true;
                                 }),
                  CHANGE_COST_S);
        if (!hovers_)
            for (int side : {1, -1}) offer(steps_.linger(from, 0, side), leaving_cost_s(from));
        bool in_the_way = hovers_ && (from.stopped() || is_root) && !p_.safe_hold(from.pose);
        if (from.sidesteps < MOST_SIDESTEPS &&
            (hovers_ ? in_the_way || (blocked && !from.on_line) : blocked || is_root))
            step_aside(from);
    }

    double leaving_cost_s(const Draft& from) const { return from.on_line ? LEAVING_COST_S : CHANGE_COST_S; }

    // How far along its line the last attempt came, if an obstacle stopped it.
    std::optional<double> blocked_at_m(const Draft& from) const {
        if (p_.blocker.obstacle)
            for (const Piece& piece : flight_.pieces())
                if (p_.blocker.t_s <= piece.until_s)
                    return flight_.stretch_of(from).along_m(piece.at_time(p_.blocker.t_s));
        return std::nullopt;
    }

    // Slower, or only part of the way.
    void give_way_on_line(const Draft& from, int turn, std::optional<double> blocked_m) {
        const Stretch& stretch = flight_.stretch_of(from);
        double speed_mps = stretch.speed_mps, slowest_mps = hovers_ ? speed_mps / 2 : p_.limits.slowest_mps;
        if (p_.limits.slowest_mps < p_.limits.cruise_mps && slowest_mps < speed_mps)
            for (double share : {0.5, 1.0})
                offer(steps_.follow(from, turn, speed_mps + share * (slowest_mps - speed_mps), stretch.to_m, false),
                      CHANGE_COST_S);
        auto part = [&](double until_m) {
            offer(steps_.follow(from, turn, speed_mps, until_m, hovers_), CHANGE_COST_S);
        };
        double soonest_m =
            hovers_ ? stretch.along_m(from.pose.at) + p_.motion.braking_m(from.pose.airspeed_mps) : from.along_m;
        double step_m = hovers_ ? steps_.room.radius_m / 2 : flight_.radius_m(from);
        if (hovers_ && !from.stopped() && soonest_m < stretch.to_m) part(soonest_m);
        if (hovers_ && !blocked_m) part(stretch.to_m);
        double limit_m = std::min(blocked_m.value_or(stretch.to_m), stretch.to_m);
        if (hovers_ || blocked_m)
            for (double steps : {0.2, 1.2, 2.5, 4.5})
                if (double until_m = limit_m - steps * step_m; until_m > soonest_m + step_m / 2) part(until_m);
    }

    // A wing waits before its line by turning onto it further out, or the other way round.
    void lengthen_turn(const Draft& from) {
        double settling_m = flight_.settling_m(flight_.stretch_of(from));
        std::vector<DubinsWay> plain = estimate_.ways_to_line(from);
        double longest_m = (plain.empty() ? 0 : plain[0].length_m) +
                           2 * PI * flight_.radius_m(from);  // beyond it, a circle is plainer
        for (double radii : {0.0, 0.5, 1.0, 1.7, 2.5, 3.5})
            for (int way = 0; way < DUBINS_WAYS; ++way)
                if (auto found = flight_.way_to_line(from, way, settling_m + radii * flight_.radius_m(from)))
                    if (found->length_m < longest_m) offer(steps_.join(from, *found), leaving_cost_s(from));
    }

    void step_aside(Draft from) {
        double cost_s = leaving_cost_s(from), up_m = from.pose.up_m, over_m = steps_.room.half_height_m + 2;
        ++from.sidesteps;
        std::vector<double> heights_m;
        if (!p_.limits.fixed_altitude && steps_.room.half_height_m > 0)
            for (double height_m : {up_m + over_m, up_m - over_m})
                if (height_m == p_.limits.within_heights(height_m)) heights_m.push_back(height_m);
        if (hovers_) {
            Vec stop = from.pose.at + direction(from.pose.course) * p_.motion.braking_m(from.pose.airspeed_mps);
            int course = flight_.finished(from) ? from.pose.course : flight_.stretch_of(from).course;
            for (double rooms : {0.5, 1.15, 2.2})
                for (int eighth = 0; eighth < 8; ++eighth)
                    offer(steps_.go_to(from,
                                       stop + direction(course + eighth * COURSES / 8) * (rooms * steps_.room.radius_m),
                                       up_m, p_.limits.cruise_mps),
                          cost_s);
            for (double height_m : heights_m) offer(steps_.go_to(from, stop, height_m, p_.limits.cruise_mps), cost_s);
            return;
        }
        auto away = [&](int turn, double line_m, double height_m) {
            offer(steps_.attempt(from,
                                 [&](Draft& draft) {
                                     flight_.turn_away(draft, turn, line_m, height_m);
                                     return true;
                                 }),
                  cost_s);
        };
        for (int eighth : {0, 1, -1, 2, -2, 4, -4}) {
            for (double radii : {1.5, 4.0}) away(eighth * COURSES / 8, radii * flight_.radius_m(from), up_m);
            if (eighth % 2 == 0)
                for (double height_m : heights_m)
                    away(eighth * COURSES / 8, over_m / p_.limits.climb_mps * from.pose.airspeed_mps, height_m);
        }
    }
};

}  // namespace cladpp
