// The legs that the manoeuvres along lines are made of. Each is aimed from where the rounded legs before it really
// end, so the errors of the radio frame's grid never add up.
#pragma once

#include "steering.hpp"
#include "stretch.hpp"

namespace cladpp {

class LineLegs {
public:
    explicit LineLegs(Problem& problem)
        : p_(problem), steering_(problem), hovers_(problem.motion.hovers), fit_(hovers_ ? ROTOR : WING) {}

    // What has been flown since `begin`, for the caller to check.
    const Pieces& pieces() const { return flight_.pieces; }
    void begin() { flight_.pieces.clear(); }

protected:
    // How near counts as on a line, how soon a gap is closed, and how far a course on the grid stays that near.
    struct Fit {
        double across_m, along_m, closing_m, longest_aim_m;
    };
    static constexpr Fit ROTOR{2, 2, 25, 1000};
    static constexpr Fit WING{5, 10, 100, 2000};
    static constexpr int SLIGHT_TURN = COURSES / 64;
    static constexpr double WING_RAMP_MPS2 = 0.4;  // as in Motion

    Problem& p_;
    Steering steering_;
    bool hovers_;
    Fit fit_;

    // The speed nearest to `to_mps` that it can have after this distance. A multirotor always slows as much as is
    // asked.
    double reachable_mps(double from_mps, double to_mps, double distance_m) const {
        double change = 2 * (hovers_ ? p_.motion.accel_mps2 : WING_RAMP_MPS2) * std::max(0.0, distance_m);
        double most_mps = std::sqrt(from_mps * from_mps + change);
        if (hovers_)
            return std::min(to_mps, std::max(SPEED_STEP_MPS, std::floor(most_mps / SPEED_STEP_MPS) * SPEED_STEP_MPS));
        return std::clamp(to_mps, std::sqrt(std::max(0.0, from_mps * from_mps - change)), most_mps);
    }

    // The turn onto the line, corrected so that the leg ends on it. A turn too slight to matter is left out, to save a
    // leg.
    ArcLine aim(const Pose& pose, const Stretch& stretch, int turn, double target_m) const {
        double radius_m = p_.motion.radius_m(pose.airspeed_mps);
        double direct_m = target_m - stretch.along_m(pose.at);
        if (std::abs(turn) <= SLIGHT_TURN &&
            std::abs(stretch.across_m(pose.at + direction(pose.course) * direct_m)) < fit_.across_m / 4)
            return {0, std::max(0.0, direct_m)};
        Vec end = after_arc(pose, turn, radius_m);
        double left_m =
            std::max(target_m - stretch.along_m(end), pose.airspeed_mps == 0 ? LINE_STEP_M : fit_.closing_m);
        int course = courses_in(stretch.course_rad - std::atan2(stretch.across_m(end), left_m));
        turn = std::clamp(turn + course - stretch.course, -MAX_TURN, MAX_TURN);
        Vec rest = stretch.at(target_m) - after_arc(pose, turn, radius_m);
        return {turn, std::max(0.0, rest.dot(direction(pose.course + turn)))};
    }

    // A multirotor's way along `way`, at no more than `speed_mps`, that ends at `exit_mps` and the height `up_m`.
    void run(Draft& draft, ArcLine way, double speed_mps, double exit_mps, double up_m, double slope) {
        auto braking_m = [&](double from_mps) {
            return std::max(0.0, p_.motion.braking_m(from_mps) - p_.motion.braking_m(exit_mps));
        };
        double now_mps = draft.pose.airspeed_mps;
        double peak_mps = std::sqrt(p_.motion.accel_mps2 * way.line_m + (now_mps * now_mps + exit_mps * exit_mps) / 2);
        speed_mps = std::max(
            {SPEED_STEP_MPS, exit_mps, std::min(speed_mps, std::floor(peak_mps / SPEED_STEP_MPS) * SPEED_STEP_MPS)});
        bool brakes_at_once = way.line_m < braking_m(now_mps) + LINE_STEP_M / 2;
        double line_m =
            brakes_at_once ? 0 : std::clamp(on_grid(way.line_m - braking_m(speed_mps), LINE_STEP_M), 0.0, MAX_LINE_M);
        if (brakes_at_once) speed_mps = std::max(on_grid(now_mps, SPEED_STEP_MPS), SPEED_STEP_MPS);
        if (line_m > 0 || (!draft.stopped() && way.turn != 0 && !(brakes_at_once && std::abs(way.turn) <= SLIGHT_TURN)))
            add(draft, {way.turn, line_m, speed_mps}, up_m - slope * (way.line_m - line_m));
        if (exit_mps == 0 && !draft.stopped()) add(draft, {0, 0, 0}, up_m);
        if (exit_mps > 0 && way.line_m - line_m >= LINE_STEP_M)
            add(draft, {0, on_grid(way.line_m - line_m, LINE_STEP_M), exit_mps}, up_m);
    }

    void add(Draft& draft, Leg leg, double up_m) {
        flight_.pose = draft.pose;
        flight_.legs.clear();
        steering_.fly(
            flight_, leg,
            std::abs(up_m - draft.pose.up_m) <= POSITION_STEP_M ? draft.pose.up_m : p_.limits.within_heights(up_m));
        draft.pose = flight_.pose;
        leg = flight_.legs.back();
        Leg* last = draft.legs.empty() ? nullptr : &draft.legs.back();
        bool waits_on =
            last && last->airspeed_mps == 0 && leg.airspeed_mps == 0 && last->climb_m == 0 && leg.climb_m == 0;
        if (waits_on && last->wait_s + leg.wait_s <= MAX_WAIT_S)
            last->wait_s += leg.wait_s;
        else
            append(draft.legs, leg);
    }

    // When the pieces from `first` on last come past this point of the line.
    double passing_s(const Stretch& stretch, double along_m, size_t first, double otherwise_s) const {
        for (size_t i = flight_.pieces.size(); i-- > first;) {
            const Piece& piece = flight_.pieces[i];
            double short_m = along_m - stretch.along_m(piece.at);
            if (short_m > 0)
                return std::min(piece.until_s,
                                piece.from_s + short_m / std::max(piece.velocity.dot(stretch.ahead), 1e-3));
        }
        return otherwise_s;
    }

private:
    Flight flight_{};
};

}  // namespace cladpp
