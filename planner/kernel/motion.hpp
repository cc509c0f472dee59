// How a leg is flown: from a pose and a few numbers to timed pieces.
#pragma once

#include <algorithm>
#include <vector>

#include "grid.hpp"

namespace cladpp {

struct Pose {
  double t_s;
  Vec at;
  double up_m;
  int course;  // in grid steps, and not wrapped, so a difference of courses is a turn
  double airspeed_mps;
};

struct Leg {
  int turn;
  double line_m, airspeed_mps, climb_m = 0, wait_s = 0;

  int bits_after(double earlier_airspeed_mps) const {
    return LEG_BITS + (airspeed_mps != earlier_airspeed_mps) * SPEED_CHANGE_BITS + (climb_m != 0) * CLIMB_BITS;
  }
};

// Steady straight motion that is never further than `pad_m` from the truth.
struct Chord {
  double from_s, until_s;
  Vec at, velocity;
  double up_m, climb_mps, pad_m;

  Vec at_time(double t_s) const { return at + velocity * (t_s - from_s); }
  double up_at_time(double t_s) const { return up_m + climb_mps * (t_s - from_s); }
};

// A stretch of constant curvature and steadily changing ground speed, with the chord that stands in for it.
struct Piece : Chord {
  int course, turn;
  double length_m, from_ground_mps, to_ground_mps, from_air_mps, to_air_mps;
};

using Pieces = std::vector<Piece>;

inline double ground_speed_mps(Vec along, double airspeed_mps, Vec wind) {
  double across = wind.dot(along.right());
  double speed = wind.dot(along) + std::sqrt(std::max(0.0, airspeed_mps * airspeed_mps - across * across));
  return std::max(speed, 0.05 * airspeed_mps);
}

class Motion {
 public:
  Motion(Vec wind, double accel_mps2, bool hovers)
      : wind(wind), accel_mps2(accel_mps2), hovers(hovers), wind_mps_(wind.norm()),
        ramp_mps2_(hovers ? accel_mps2 : WING_RAMP_MPS2) {}

  Vec wind;
  double accel_mps2;
  bool hovers;

  bool calm() const { return wind_mps_ == 0; }

  // Sized for the fastest point of a full circle, which is downwind.
  double radius_m(double airspeed_mps) const {
    return (airspeed_mps + wind_mps_) * (airspeed_mps + wind_mps_) / accel_mps2;
  }
  double braking_m(double speed_mps) const { return speed_mps * speed_mps / (2 * ramp_mps2_); }
  double ground_mps(int course, double airspeed_mps) const {
    return calm() ? airspeed_mps : ground_speed_mps(direction(course), airspeed_mps, wind);
  }

  Pose fly(Pose pose, const Leg& leg, Pieces& pieces) const {
    size_t first = pieces.size();
    bool pauses = leg.airspeed_mps == 0;
    turn(pose, leg.turn, pauses ? pose.airspeed_mps : leg.airspeed_mps, pieces);
    line(pose, pauses ? braking_m(pose.airspeed_mps) + 1e-6 : leg.line_m, leg.airspeed_mps, pieces);
    if (pauses && leg.wait_s > 0) {
      pieces.push_back({{pose.t_s, pose.t_s + leg.wait_s, pose.at, {0, 0}, pose.up_m, 0, 0}, pose.course, 0, 0, 0, 0, 0, 0});
      pose.t_s += leg.wait_s;
    }
    climb(pose, leg.climb_m, pieces, first);
    return pose;
  }

  // Tilts the level pieces from `first` on, which end at `pose`.
  static void climb(Pose& pose, double climb_m, Pieces& pieces, size_t first) {
    if (climb_m == 0 || first == pieces.size()) return;
    double from_s = pieces[first].from_s, rate = climb_m / (pose.t_s - from_s);
    for (size_t i = first; i < pieces.size(); ++i) {
      pieces[i].up_m += rate * (pieces[i].from_s - from_s);
      pieces[i].climb_mps = rate;
    }
    pose.up_m += climb_m;
  }

 private:
  static constexpr double WING_RAMP_MPS2 = 0.4;  // ArduPlane takes 4 to 7 s to change its airspeed
  static constexpr double RAMP_PIECE_S = 1.5;
  static constexpr double MAX_BULGE_M = 0.5;

  double wind_mps_, ramp_mps2_;

  void turn(Pose& pose, int turn, double target_mps, Pieces& pieces) const {
    if (pose.airspeed_mps == 0) pose.course += turn;
    if (pose.airspeed_mps == 0 || turn == 0) return;
    double radius = radius_m(pose.airspeed_mps);
    int side = turn > 0 ? 1 : -1;
    int stride = std::clamp(courses_in(std::sqrt(8 * MAX_BULGE_M / radius)), 1, COURSES / 16);
    Vec centre = pose.at + direction(pose.course).right() * (side * radius);
    for (int left = std::abs(turn); left > 0; left -= stride) {
      int step = side * std::min(left, stride);
      double length = radius * std::abs(step) * COURSE_STEP_RAD, speed = pose.airspeed_mps;
      if (speed > target_mps) speed = std::sqrt(std::max(target_mps * target_mps, speed * speed - 2 * ramp_mps2_ * length));
      advance(pose, centre - direction(pose.course + step).right() * (side * radius), step, length, speed, pieces);
    }
  }

  void line(Pose& pose, double left_m, double target_mps, Pieces& pieces) const {
    Vec along = direction(pose.course);
    while (left_m > 1e-9 && (pose.airspeed_mps > 0 || target_mps > 0)) {
      double from = pose.airspeed_mps, change = RAMP_PIECE_S * ramp_mps2_;
      double to = std::clamp(target_mps, from - change, from + change);
      double length = to == from ? left_m : std::abs(to * to - from * from) / (2 * ramp_mps2_);
      if (length > left_m) {
        length = left_m;
        to = std::sqrt(std::max(0.0, from * from + std::copysign(2 * ramp_mps2_ * length, to - from)));
      }
      advance(pose, pose.at + along * length, 0, length, to, pieces);
      left_m -= length;
    }
  }

  void advance(Pose& pose, Vec to, int turn, double length_m, double to_air_mps, Pieces& pieces) const {
    double from_mps = ground_mps(pose.course, pose.airspeed_mps), to_mps = ground_mps(pose.course + turn, to_air_mps);
    double span_s = 2 * length_m / (from_mps + to_mps), fastest = std::max(from_mps, to_mps);
    if (span_s > 1e-5) {
      // Motion with acceleration of at most a strays at most a T^2 / 8 from its chord.
      double inward = fastest * fastest * std::abs(turn) * COURSE_STEP_RAD / length_m, onward = (to_mps - from_mps) / span_s;
      double pad = std::sqrt(inward * inward + onward * onward) * span_s * span_s / 8;
      pieces.push_back({{pose.t_s, pose.t_s + span_s, pose.at, (to - pose.at) * (1 / span_s), pose.up_m, 0, pad},
                        pose.course, turn, length_m, from_mps, to_mps, pose.airspeed_mps, to_air_mps});
      pose.t_s += span_s;
    }
    pose.at = to;
    pose.course += turn;
    pose.airspeed_mps = to_air_mps;
  }
};

}  // namespace cladpp
