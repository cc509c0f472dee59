// A whole trajectory, laid out in time.
#pragma once

#include "motion.hpp"

namespace cladpp {

// The numbers that define a trajectory. `hold` is 0 for a hover, or the sign of the loiter's turn.
struct Plan {
  Pose start;
  Vec wind;
  double accel_mps2;
  int hold;
  std::vector<Leg> legs;

  Motion motion() const { return {wind, accel_mps2, hold == 0}; }
  bool keeps_its_speed() const {
    return std::all_of(legs.begin(), legs.end(), [&](const Leg& leg) { return leg.airspeed_mps == start.airspeed_mps; });
  }
  int leg_bits() const {
    int bits = 0;
    double airspeed_mps = start.airspeed_mps;
    for (const Leg& leg : legs) bits += leg.bits_after(airspeed_mps), airspeed_mps = leg.airspeed_mps;
    return bits;
  }
};

struct State {
  double east_m, north_m, up_m, course_rad, ground_speed_mps, airspeed_mps, curvature_per_m, accel_mps2, climb_mps;
};

struct Disc {
  Vec centre;
  double radius_m;
};

inline Disc hold_disc(const Motion& motion, const Pose& pose, int hold) {
  double radius = hold == 0 ? 0 : motion.radius_m(pose.airspeed_mps);
  return {pose.at + direction(pose.course).right() * (hold * radius), radius};
}

// Appends `leg`, as part of the last one where that makes the same flight: frames have little room.
// Two arcs are one only if the speed is `steady` over both.
inline void append(std::vector<Leg>& legs, const Leg& leg, bool steady = false) {
  if (leg.turn == 0 && leg.line_m == 0 && leg.airspeed_mps > 0) return;
  if (!legs.empty()) {
    Leg& last = legs.back();
    bool alike = last.airspeed_mps == leg.airspeed_mps && leg.airspeed_mps > 0 && last.climb_m == 0 && leg.climb_m == 0;
    bool goes_on = leg.turn == 0 || (steady && last.line_m == 0 && last.turn * leg.turn > 0);
    if (alike && goes_on && std::abs(last.turn + leg.turn) <= MAX_TURN && last.line_m + leg.line_m <= MAX_LINE_M) {
      last.turn += leg.turn;
      last.line_m += leg.line_m;
      return;
    }
  }
  legs.push_back(leg);
}

class Path {
 public:
  explicit Path(Plan source) : plan(std::move(source)), motion(plan.motion()), after_legs(plan.start) {
    for (const Leg& leg : plan.legs) {
      after_legs = motion.fly(after_legs, leg, pieces);
      leg_ends.push_back(after_legs);
    }
    end = plan.hold == 0 ? motion.fly(after_legs, {0, 0, 0}, pieces) : after_legs;
    disc = hold_disc(motion, end, plan.hold);
  }

  Plan plan;
  Motion motion;
  Pieces pieces;
  std::vector<Pose> leg_ends;
  Pose after_legs, end;  // they differ by a multirotor's braking
  Disc disc;

  State state_at(double t_s) const {
    t_s = std::max(t_s, plan.start.t_s);
    if (t_s >= end.t_s) return state_in_hold(t_s);
    auto later = [](double t, const Piece& piece) { return t < piece.until_s; };
    const Piece& piece = *std::upper_bound(pieces.begin(), pieces.end(), t_s, later);
    double span = piece.until_s - piece.from_s, since = t_s - piece.from_s;
    double accel = (piece.to_ground_mps - piece.from_ground_mps) / span;
    double flown_m = (piece.from_ground_mps + accel * since / 2) * since;
    double curvature = piece.turn == 0 ? 0 : piece.turn * COURSE_STEP_RAD / piece.length_m;
    double course_rad = piece.course * COURSE_STEP_RAD + curvature * flown_m;
    Vec along = direction(piece.course);
    Vec at = piece.at + (piece.turn == 0 ? along * flown_m : (along - direction_rad(course_rad)).right() * (1 / curvature));
    double airspeed = piece.from_air_mps + (piece.to_air_mps - piece.from_air_mps) * since / span;
    return {at.east, at.north, piece.up_at_time(t_s), course_rad, piece.from_ground_mps + accel * since,
            airspeed, curvature, accel, piece.climb_mps};
  }

  // A time, in the loiter's second lap, at which its nominal course is this one.
  double loiter_time_s(double course_rad) const {
    double turned = std::remainder(plan.hold * (course_rad - end.course * COURSE_STEP_RAD) - PI, 2 * PI) + 3 * PI;
    return end.t_s + turned * disc.radius_m / std::max(end.airspeed_mps, SPEED_STEP_MPS);
  }

  Plan between(double from_s, double until_s) const {
    from_s = std::max(std::floor(from_s / TIME_STEP_S) * TIME_STEP_S, plan.start.t_s);
    State first = state_at(from_s);
    Pose start{from_s, {on_grid(first.east_m, POSITION_STEP_M), on_grid(first.north_m, POSITION_STEP_M)},
               on_grid(first.up_m, POSITION_STEP_M), courses_in(first.course_rad), on_grid(first.airspeed_mps, SPEED_STEP_MPS)};
    Plan part{start, plan.wind, plan.accel_mps2, plan.hold, {}};
    Pose reached = start;
    for (size_t i = 0; i <= plan.legs.size() && reached.t_s < until_s; ++i) {
      bool holding = i == plan.legs.size();
      double leg_until_s = holding ? until_s : std::min(until_s, leg_ends[i].t_s);
      double airspeed = holding ? on_grid(end.airspeed_mps, SPEED_STEP_MPS) : plan.legs[i].airspeed_mps;
      if (leg_until_s > reached.t_s) copy_stretch(reached, leg_until_s, airspeed, part.legs);
    }
    part.start.course &= COURSES - 1;
    return part;
  }

 private:
  State state_in_hold(double t_s) const {
    double course_rad = end.course * COURSE_STEP_RAD;
    if (disc.radius_m == 0) return {end.at.east, end.at.north, end.up_m, course_rad, 0, 0, 0, 0, 0};
    double curvature = plan.hold / disc.radius_m;
    course_rad += curvature * end.airspeed_mps * (t_s - end.t_s);
    Vec along = direction_rad(course_rad), at = disc.centre - along.right() * (1 / curvature);
    double ground_mps = ground_speed_mps(along, end.airspeed_mps, motion.wind);
    return {at.east, at.north, end.up_m, course_rad, ground_mps, end.airspeed_mps, curvature, 0, 0};
  }

  // Appends the flight from `reached` until a time in the same leg, and moves `reached` on.
  void copy_stretch(Pose& reached, double until_s, double target_mps, std::vector<Leg>& legs) const {
    State last = state_at(until_s - 1e-5);
    Leg leg{std::clamp(courses_in(last.course_rad) - reached.course, -MAX_TURN, MAX_TURN), 0, target_mps,
            on_grid(last.up_m - reached.up_m, POSITION_STEP_M)};
    double wait_s = plan.hold == 0 ? std::max(0.0, until_s - std::max(reached.t_s, end.t_s)) : 0;
    double arc_m = 0;
    for (const Piece& piece : pieces) {
      double a = std::max(piece.from_s, reached.t_s), b = std::min(piece.until_s, until_s);
      if (b <= a) continue;
      if (piece.length_m == 0) wait_s += b - a;
      (piece.turn == 0 ? leg.line_m : arc_m) += state_at((a + b) / 2).ground_speed_mps * (b - a);
    }
    // Cut while slowing down, an arc starts again tighter than it was. The line makes up its length, and so its time.
    leg.line_m += std::max(0.0, arc_m - motion.radius_m(on_grid(reached.airspeed_mps, SPEED_STEP_MPS)) * std::abs(leg.turn) * COURSE_STEP_RAD);
    leg.line_m = std::min(on_grid(leg.line_m, LINE_STEP_M), MAX_LINE_M);
    if (target_mps == 0) {
      leg.airspeed_mps = on_grid(last.airspeed_mps, SPEED_STEP_MPS);  // not 0 if it is still braking
      if (leg.airspeed_mps == 0) leg.line_m = 0, leg.wait_s = std::min(on_grid(wait_s, WAIT_STEP_S), MAX_WAIT_S);
    }
    append(legs, leg, std::abs(reached.airspeed_mps - last.airspeed_mps) < SPEED_STEP_MPS);
    reached = {until_s, {last.east_m, last.north_m}, reached.up_m + leg.climb_m, reached.course + leg.turn, last.airspeed_mps};
  }
};

}  // namespace cladpp
