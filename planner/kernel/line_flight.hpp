// The manoeuvres of an aircraft that follows lines: onto a line, along it, off it, and waiting.
#pragma once

#include "dubins.hpp"
#include "line_legs.hpp"

namespace cladpp {

class LineFlight : public LineLegs {
public:
    LineFlight(Problem& problem, const std::vector<Stretch>& stretches) : LineLegs(problem), stretches_(stretches) {}

    bool finished(const Draft& draft) const { return draft.stretch == stretches_.size(); }
    const Stretch& stretch_of(const Draft& draft) const { return stretches_[draft.stretch]; }
    double radius_m(const Draft& draft) const { return p_.motion.radius_m(draft.pose.airspeed_mps); }
    double settling_m(const Stretch& stretch) const {
        return SETTLING_S * p_.motion.ground_mps(stretch.course, stretch.speed_mps);
    }

    // Whether it has flown its stretch, and is where it should spend the mission's wait.
    bool is_due_to_wait(const Draft& draft) const {
        const Stretch& stretch = stretch_of(draft);
        if (draft.wait_left_s <= 0 || draft.along_m < stretch.to_m - fit_.along_m) return false;
        double away_m = (draft.pose.at - stretch.at(stretch.to_m)).norm();
        if (hovers_) return draft.stopped() && away_m <= 2 * fit_.across_m && at_height(draft);
        return away_m <= 2.5 * radius_m(draft) && (draft.on_line || draft.wait_left_s < stretch.wait_s);
    }

    // The one turn that puts it on its line at or before the point reached, if there is one.
    std::optional<int> entry_turn(const Draft& draft) const {
        const Stretch& stretch = stretch_of(draft);
        int shorter = turn_between(draft.pose.course, stretch.course);
        for (int turn : {shorter, shorter > 0 ? shorter - COURSES : shorter + COURSES}) {
            if (turn != shorter && (hovers_ || std::abs(turn) > MAX_TURN - SLIGHT_TURN)) break;
            Vec end = after_arc(draft.pose, turn, radius_m(draft));
            if (std::abs(stretch.across_m(end)) > fit_.across_m) continue;
            double run_in_m = draft.along_m - stretch.along_m(end);
            bool goes_on = turn == shorter && (draft.on_line || draft.stopped() || std::abs(turn) <= SLIGHT_TURN);
            bool in_time = goes_on ? stretch.along_m(draft.pose.at) <= draft.along_m + fit_.along_m
                                   : run_in_m >= LEAST_SETTLING_SHARE * settling_m(stretch);
            double before_m =
                hovers_ ? 0 : std::max(0.0, run_in_m + radius_m(draft) * std::abs(turn) * COURSE_STEP_RAD);
            double climb_m =
                0.9 * p_.limits.climb_mps * before_m / (draft.pose.airspeed_mps + p_.motion.wind.norm() + 1e-9);
            if (in_time && at_height(draft, draft.on_line ? 0 : climb_m)) return turn;
        }
        return std::nullopt;
    }

    // Turns onto the line, and flies it as far as `until_m` or as far as one aim is good for.
    // A multirotor `stops` there if asked to, and at a corner that it cannot round. Returns false if that gains
    // nothing.
    bool follow(Draft& draft, int turn, double speed_mps, double until_m, bool stops) {
        const Stretch& stretch = stretch_of(draft);
        double from_s = draft.pose.t_s;
        Vec from = draft.pose.at, entry = after_arc(draft.pose, turn, radius_m(draft));
        double entry_m = stretch.along_m(entry), first_m = std::max(entry_m, draft.along_m);
        size_t first_piece = pieces().size();
        if (until_m > first_m + 1.25 * fit_.longest_aim_m)
            until_m = first_m + fit_.longest_aim_m;
        else
            stops |= until_m >= stretch.to_m && stretch.exit_mps == 0;
        bool to_end = until_m >= stretch.to_m;
        if (!to_end && until_m < draft.along_m + 1) return false;
        speed_mps = steering_.leg_for(draft.pose, {turn, 0}, speed_mps).airspeed_mps;
        double exit_mps = !hovers_ ? speed_mps : stops ? 0 : to_end ? std::min(speed_mps, stretch.exit_mps) : speed_mps;
        exit_mps = reachable_mps(draft.pose.airspeed_mps, exit_mps,
                                 until_m - entry_m - stretch.corner_m(p_.motion.radius_m(exit_mps)));
        if (to_end) until_m = stretch.to_m - stretch.corner_m(p_.motion.radius_m(exit_mps));

        // A leg climbs evenly, so a change of height before the line needs a leg of its own. So does closing a gap
        // soon.
        bool climbs_first = std::abs(stretch.slope) > 1e-3 || std::abs(draft.pose.up_m - stretch.up_at(first_m)) >= 1;
        double split_m = !draft.on_line && climbs_first && entry_m < draft.along_m - fit_.along_m ? draft.along_m
                         : std::abs(stretch.across_m(entry)) > fit_.across_m / 2 ? entry_m + fit_.closing_m
                                                                                 : NEVER;
        if (split_m < until_m - (hovers_ ? p_.motion.braking_m(std::max(speed_mps, draft.pose.airspeed_mps)) : 0)) {
            ArcLine way = aim(draft.pose, stretch, turn, split_m);
            add(draft, {way.turn, on_grid(way.line_m, LINE_STEP_M), speed_mps}, stretch.up_at(split_m));
            turn = turn_between(draft.pose.course, stretch.course);
        }
        ArcLine way = aim(draft.pose, stretch, turn, until_m);
        if (hovers_)
            run(draft, way, speed_mps, exit_mps, stretch.up_at(until_m), stretch.slope);
        else
            add(draft, {way.turn, std::min(on_grid(way.line_m, LINE_STEP_M), MAX_LINE_M), speed_mps},
                stretch.up_at(until_m));

        double reached_m = stretch.along_m(draft.pose.at);
        to_end |= hovers_ && reached_m > stretch.to_m;  // it was too fast to stop sooner
        double on_from_s = passing_s(stretch, draft.along_m, first_piece, from_s);
        if (draft.cornering) {
            const Stretch& before = stretches_[draft.stretch - 1];
            draft.spans.push_back({draft.stretch - 1, from_s, on_from_s,
                                   std::clamp(before.along_m(from), before.from_m, before.to_m), before.to_m, false,
                                   true});
        }
        bool rounds = to_end && stretch.exit_mps > 0 && !draft.stopped();
        reached_m = to_end && !rounds ? stretch.to_m : std::clamp(reached_m, draft.along_m, stretch.to_m);
        bool completes = to_end && !rounds && draft.wait_left_s <= 0;
        draft.spans.push_back({draft.stretch, on_from_s, draft.pose.t_s, draft.along_m, reached_m, false, completes});
        draft.along_m = reached_m;
        draft.on_line = true;
        draft.cornering = draft.joining = false;
        draft.sidesteps = 0;
        if (completes || rounds) next_stretch(draft, rounds);
        return completes || rounds || draft.pose.t_s > from_s;
    }

    // A plan may begin in a rounded corner, with the rest of its stretch already beside it.
    void notice_corner(Draft& draft) const {
        const Stretch& stretch = stretch_of(draft);
        bool rounds = stretch.exit_mps > 0 && !draft.stopped() && draft.on_line;
        double radius =
            p_.motion.radius_m(hovers_ ? std::min(draft.pose.airspeed_mps, stretch.exit_mps) : draft.pose.airspeed_mps);
        if (rounds && draft.along_m >= stretch.to_m - stretch.corner_m(radius) - LINE_STEP_M) next_stretch(draft, true);
    }

    // If it gives way instead of rounding the corner, the end of the stretch before is still to be flown.
    Draft before_corner(Draft draft) const {
        if (!draft.cornering) return draft;
        const Stretch& stretch = stretches_[--draft.stretch];
        draft.along_m = std::clamp(stretch.along_m(draft.pose.at), stretch.from_m, stretch.to_m);
        draft.wait_left_s = 0;
        draft.cornering = false;
        return draft;
    }

    // A wing's way to a place on its line that is `run_in_m` before the point reached.
    std::optional<DubinsWay> way_to_line(const Draft& draft, int way, double run_in_m) {
        const Stretch& stretch = stretch_of(draft);
        double radius = radius_m(draft), speed_mps = draft.pose.airspeed_mps;
        Vec entry = stretch.at(draft.along_m - run_in_m);
        std::optional<DubinsWay> found;
        for (int pass = 0; pass < 4; ++pass) {
            p_.budget.work += 6;
            found = dubins_way(way, draft.pose, radius, entry, stretch.course, p_.motion.radius_m(speed_mps));
            if (!found || way >= DUBINS_WAYS_WITH_LINE || draft.pose.airspeed_mps == stretch.join_mps) break;
            double slowing_m =
                stretch.join_mps < draft.pose.airspeed_mps ? radius * std::abs(found->first_turn) * COURSE_STEP_RAD : 0;
            speed_mps = reachable_mps(draft.pose.airspeed_mps, stretch.join_mps, found->line_m + slowing_m);
        }
        return found;
    }

    // Flies all of that way but its last turn. Of a long way it flies most, and the rest is aimed afresh.
    bool join(Draft& draft, const DubinsWay& way) {
        const Stretch& stretch = stretch_of(draft);
        double up_m = stretch.up_at(draft.along_m);
        leave_line(draft);
        if (way.line_m > fit_.longest_aim_m) {
            double line_m = std::min(on_grid(way.line_m - fit_.longest_aim_m / 2, LINE_STEP_M), MAX_LINE_M);
            add(draft, {way.first_turn, line_m, stretch.join_mps}, up_m);
            return true;
        }
        double speed_mps = way.middle_turn == 0 ? stretch.join_mps : on_grid(draft.pose.airspeed_mps, SPEED_STEP_MPS);
        add(draft, {way.first_turn, on_grid(way.line_m, LINE_STEP_M), speed_mps}, up_m);
        if (way.middle_turn != 0) add(draft, {way.middle_turn, 0, speed_mps}, up_m);
        draft.joining = entry_turn(draft).has_value();
        return draft.joining;
    }

    // A multirotor flies to a place and stops there.
    void go_to(Draft& draft, Vec place, double up_m, double speed_mps) {
        leave_line(draft);
        ArcLine way = steering_.towards(draft.pose, place);
        bool there = (steering_.stopping_place(draft.pose) - place).norm() <= fit_.across_m / 2;
        if (there || std::abs(way.turn) > COURSES / 4 || way.line_m < p_.motion.braking_m(draft.pose.airspeed_mps)) {
            brake(draft);
            way = steering_.towards(draft.pose, place);
        }
        if (!there) {
            speed_mps = steering_.leg_for(draft.pose, way, speed_mps).airspeed_mps;
            if (way.line_m > 2 * fit_.longest_aim_m)
                return add(
                    draft,
                    {way.turn, std::min(on_grid(way.line_m - fit_.longest_aim_m, LINE_STEP_M), MAX_LINE_M), speed_mps},
                    up_m);
            run(draft, way, speed_mps, 0, up_m, 0);
        }
        double rise_m = std::min(std::abs(up_m - draft.pose.up_m), MAX_CLIMB_M);
        if (rise_m > POSITION_STEP_M)
            add(draft, {0, 0, 0, 0, whole_wait_s((rise_m + POSITION_STEP_M) / p_.limits.climb_mps)}, up_m);
    }

    // A wing turns away from its line, and flies straight on.
    void turn_away(Draft& draft, int turn, double line_m, double up_m) {
        leave_line(draft);
        add(draft, {turn, on_grid(line_m, LINE_STEP_M), on_grid(draft.pose.airspeed_mps, SPEED_STEP_MPS)}, up_m);
    }

    void brake(Draft& draft) {
        if (!draft.stopped()) add(draft, {0, 0, 0}, draft.pose.up_m);
    }

    // A multirotor hovers, and a wing flies one circle to the `side`. That counts towards a wait that is due.
    void linger(Draft& draft, double for_s, int side) {
        bool due = !finished(draft) && is_due_to_wait(draft);
        double from_s = draft.pose.t_s;
        if (hovers_)
            add(draft, {0, 0, 0, 0, whole_wait_s(for_s)}, draft.pose.up_m);
        else
            turn_away(draft, side * MAX_TURN, 0,
                      finished(draft) ? draft.pose.up_m : stretch_of(draft).up_at(draft.along_m));
        if (!due) return;
        double until_s = std::min(draft.pose.t_s, from_s + draft.wait_left_s), end_m = stretch_of(draft).to_m;
        draft.wait_left_s -= draft.pose.t_s - from_s;
        bool completes = draft.wait_left_s < 1e-6;
        draft.spans.push_back({draft.stretch, from_s, until_s, end_m, end_m, true, completes});
        if (completes) next_stretch(draft, false);
    }

private:
    static constexpr double HEIGHT_FIT_M = 3;
    static constexpr double SETTLING_S = 4;  // straight flight before a line, in which the roll-out dies away
    static constexpr double LEAST_SETTLING_SHARE =
        0.3;  // a new plan in mid-turn makes do with this, rather than go round

    const std::vector<Stretch>& stretches_;

    static double whole_wait_s(double wait_s) {
        return std::min(std::ceil(wait_s / WAIT_STEP_S) * WAIT_STEP_S, MAX_WAIT_S);
    }
    static void leave_line(Draft& draft) { draft.on_line = draft.cornering = draft.joining = false; }

    bool at_height(const Draft& draft, double climb_m = 0) const {
        const Stretch& stretch = stretch_of(draft);
        double off_m = std::abs(draft.pose.up_m - stretch.up_at(draft.along_m));
        return (draft.on_line && !stretch.keeps_height) || off_m <= (draft.on_line ? HEIGHT_FIT_M : 1) + climb_m;
    }

    void next_stretch(Draft& draft, bool cornering) const {
        ++draft.stretch;
        draft.on_line = draft.cornering = cornering;
        draft.along_m = finished(draft) ? 0 : stretch_of(draft).from_m;
        draft.wait_left_s = finished(draft) ? 0 : stretch_of(draft).wait_s;
    }
};

}  // namespace cladpp
