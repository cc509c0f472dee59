// The grid on which trajectories are planned, flown and sent. The search works on it directly,
// so rounding for the radio can never turn a checked plan into another one.
#pragma once

#include <array>
#include <cmath>

namespace cladpp {

constexpr double PI = 3.14159265358979323846;
constexpr double FOR_EVER_S = 1e12;

constexpr int COURSES = 4096;
constexpr double COURSE_STEP_RAD = 2 * PI / COURSES;
constexpr double TIME_STEP_S = 0.125;
constexpr double POSITION_STEP_M = 0.5;
constexpr double LINE_STEP_M = 1.0;
constexpr double WAIT_STEP_S = 0.25;
constexpr double SPEED_STEP_MPS = 0.25;
constexpr double ACCEL_STEP_MPS2 = 0.0625;

constexpr int MAX_TURN = COURSES - 1;
constexpr double MAX_LINE_M = 8191 * LINE_STEP_M;
constexpr double MAX_WAIT_S = 8191 * WAIT_STEP_S;
constexpr double MAX_CLIMB_M = 511 * POSITION_STEP_M;

// A frame's room for legs, and what a leg takes of it.
constexpr int LEG_ROOM_BITS = 290;
constexpr int LEG_BITS = 28;
constexpr int SPEED_CHANGE_BITS = 8;
constexpr int CLIMB_BITS = 10;

inline double on_grid(double value, double step) { return std::floor(value / step + 0.5) * step; }
inline int courses_in(double angle_rad) { return static_cast<int>(std::floor(angle_rad / COURSE_STEP_RAD + 0.5)); }

struct Vec {
  double east, north;
  Vec operator+(Vec other) const { return {east + other.east, north + other.north}; }
  Vec operator-(Vec other) const { return {east - other.east, north - other.north}; }
  Vec operator*(double factor) const { return {east * factor, north * factor}; }
  double dot(Vec other) const { return east * other.east + north * other.north; }
  double norm() const { return std::sqrt(dot(*this)); }
  Vec right() const { return {north, -east}; }
};

inline Vec direction_rad(double course_rad) { return {std::sin(course_rad), std::cos(course_rad)}; }

inline const std::array<Vec, COURSES> DIRECTIONS = [] {
  std::array<Vec, COURSES> table{};
  for (int course = 0; course < COURSES; ++course) table[course] = direction_rad(course * COURSE_STEP_RAD);
  return table;
}();

inline Vec direction(int course) { return DIRECTIONS[course & (COURSES - 1)]; }

}  // namespace cladpp
