// The structs of the `planner` package, read into the kernel's own. All that comes in is checked here.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>

#include <string>
#include <unordered_map>

#include "problem.hpp"

namespace cladpp {

namespace nb = nanobind;

constexpr double FASTEST_MPS = 2000;  // more than any frame or traffic report can say

[[noreturn]] inline void refuse(const std::string& cause) {
  PyErr_SetString(nb::module_::import_("planner.errors").attr("InputError").ptr(), cause.c_str());
  throw nb::python_error();
}

// `name` is a literal. Making its Python string anew each time would add much to the cost of reading an obstacle.
inline nb::object member(nb::handle owner, const char* name) {
  static std::unordered_map<const char*, PyObject*> interned;  // guarded by the GIL
  PyObject*& key = interned[name];
  if (!key) key = PyUnicode_InternFromString(name);
  return nb::getattr(owner, nb::handle(key));
}

inline double checked(double value, const char* name, double least = -FOR_EVER_S, double most = FOR_EVER_S) {
  if (value >= least && value <= most) return value;
  refuse(nb::str("{} is {:g}, and must be from {:g} to {:g}").format(name, value, least, most).c_str());
}

inline double number(nb::handle owner, const char* name, double least = -FOR_EVER_S, double most = FOR_EVER_S) {
  double value;
  if (!nb::try_cast(member(owner, name), value)) refuse(std::string(name) + " is not a number");
  return checked(value, name, least, most);
}

inline double number_or(nb::handle owner, const char* name, double otherwise) {
  return member(owner, name).is_none() ? otherwise : number(owner, name);
}

inline double gridded(nb::handle owner, const char* name, double step, double least = -FOR_EVER_S, double most = FOR_EVER_S) {
  return on_grid(number(owner, name, least, most), step);
}

inline double read_speed(nb::handle owner, const char* name, double least = 0) { return gridded(owner, name, SPEED_STEP_MPS, least, FASTEST_MPS); }
inline Zone read_zone(nb::handle zone) { return {number(zone, "radius_m", 0), number(zone, "half_height_m", 0)}; }
inline const Path& path_of(nb::handle trajectory) { return nb::cast<const Path&>(member(trajectory, "_path")); }

inline Polygon read_polygon(nb::handle vertices) {
  Polygon polygon;
  for (nb::handle vertex : vertices) {
    std::pair<double, double> at;
    if (!nb::try_cast(vertex, at)) refuse("a vertex must be two numbers, (east_m, north_m)");
    polygon.push_back({checked(at.first, "a vertex's east_m"), checked(at.second, "a vertex's north_m")});
  }
  return polygon;
}

inline Polygon read_area(nb::handle vertices, const char* name) {
  if (nb::len(vertices) < 3) refuse(std::string(name) + " needs at least 3 vertices");
  return read_polygon(vertices);
}

inline Plan read_plan(nb::handle trajectory) {
  nb::object start = member(trajectory, "start"), wind = member(trajectory, "wind");
  Plan plan{{gridded(trajectory, "start_s", TIME_STEP_S),
             {gridded(start, "east_m", POSITION_STEP_M), gridded(start, "north_m", POSITION_STEP_M)},
             gridded(start, "up_m", POSITION_STEP_M),
             courses_in(std::remainder(number(trajectory, "course_rad"), 2 * PI)) & (COURSES - 1),
             read_speed(trajectory, "airspeed_mps")},
            {read_speed(wind, "east_mps", -FASTEST_MPS), read_speed(wind, "north_mps", -FASTEST_MPS)},
            std::max(gridded(trajectory, "accel_mps2", ACCEL_STEP_MPS2, 0), ACCEL_STEP_MPS2),
            std::clamp(nb::cast<int>(member(trajectory, "hold")), -1, 1),
            {}};
  for (nb::handle leg : member(trajectory, "legs")) {
    double airspeed_mps = read_speed(leg, "airspeed_mps");
    int turn = std::clamp(courses_in(std::clamp(number(leg, "turn_rad"), -2 * PI, 2 * PI)), -MAX_TURN, MAX_TURN);
    plan.legs.push_back({turn, airspeed_mps > 0 ? gridded(leg, "line_m", LINE_STEP_M, 0) : 0, airspeed_mps,
                         gridded(leg, "climb_m", POSITION_STEP_M), airspeed_mps > 0 ? 0 : gridded(leg, "wait_s", WAIT_STEP_S, 0)});
  }
  return plan;
}

inline Obstacle read_obstacle(nb::handle obstacle, Zone own, double from_s, double eased_until_s = -FOR_EVER_S, double ease_m = 0) {
  Growth growth;
  if (nb::object given = member(obstacle, "growth"); !given.is_none())
    growth = {number(given, "from_s"), number(given, "rate_mps", 0), std::max(0.0, number(given, "cap_m"))};
  return {sweep(path_of(member(obstacle, "trajectory")), std::max(from_s, number_or(obstacle, "from_s", from_s)),
                number_or(obstacle, "until_s", FOR_EVER_S), growth, eased_until_s, ease_m),
          own + read_zone(member(obstacle, "zone")), number(obstacle, "weight", 0)};
}

inline Limits read_limits(nb::handle query, Zone margin, const Motion& motion) {
  nb::object airframe = member(query, "airframe"), airspace = member(query, "airspace"), wind = member(query, "wind");
  if (nb::cast<bool>(member(airframe, "hovers")) != motion.hovers) refuse("lead_in must end in a hover if the airframe hovers, and in a loiter if not");
  double cruise = read_speed(airframe, "cruise_airspeed_mps", SPEED_STEP_MPS), as_given = number(airframe, "cruise_airspeed_mps");
  number(airframe, "min_airspeed_mps", 0, as_given);
  number(airframe, "max_airspeed_mps", as_given, FASTEST_MPS);
  number(airframe, "max_bank_rad", 0.01, 1.5);
  number(airframe, "max_climb_mps", 0);
  auto [slowest, fastest] = nb::cast<std::pair<double, double>>(member(airframe, "planned_airspeeds_mps"));
  double floor_m = number(airspace, "floor_m"), ceiling_m = number(airspace, "ceiling_m", floor_m);
  double spare_m = std::min(margin.half_height_m, (ceiling_m - floor_m) / 2);
  Limits limits{std::min(cruise, std::max(slowest, motion.wind.norm() + 4)), cruise, std::max(cruise, fastest),
                number(airframe, "planned_climb_mps"), floor_m + spare_m, std::max(floor_m + spare_m, ceiling_m - spare_m),
                {number(wind, "east_mps"), number(wind, "north_mps")}, std::max(cruise, fastest),
                nb::cast<bool>(member(query, "fixed_altitude")), 0, number(airframe, "escape_climb_mps")};
  limits.escape_slowest_mps = limits.slowest_mps;
  if (nb::cast<bool>(member(query, "fixed_speed"))) limits.slowest_mps = limits.fastest_mps = cruise;
  return limits;
}

inline Problem read_problem(nb::handle query, Budget budget) {
  Zone margin = read_zone(member(query, "margin"));
  const Walls& walls = nb::cast<const Walls&>(member(member(query, "airspace"), "_walls"));
  Problem problem(path_of(member(query, "lead_in")), walls, margin, budget);
  if (problem.lead_in.plan.leg_bits() > LEG_ROOM_BITS) refuse("lead_in has more legs than one frame holds");
  if (!problem.motion.hovers) checked(problem.root.airspeed_mps, "a fixed wing's airspeed_mps", SPEED_STEP_MPS, FASTEST_MPS);
  nb::object goal = member(query, "goal");
  double arrival_m = number(query, "arrival_radius_m", LINE_STEP_M);
  problem.limits = read_limits(query, margin, problem.motion);
  problem.thrifty = nb::cast<bool>(member(query, "thrifty"));
  problem.goal = {number(goal, "east_m"), number(goal, "north_m")};
  problem.goal_up_m = on_grid(problem.limits.within_heights(number(goal, "up_m")), POSITION_STEP_M);
  problem.reach_m = arrival_m - std::min(margin.radius_m, arrival_m / 2);
  Zone own = read_zone(member(query, "zone")) + margin;
  for (nb::handle obstacle : member(query, "obstacles"))
    problem.add(read_obstacle(obstacle, own, problem.root.t_s, problem.root.t_s + Problem::EASE_S, problem.ease.radius_m));
  problem.index_obstacles();
  return problem;
}

inline const Path* read_hint(nb::handle query) {
  nb::object hint = member(query, "hint");
  return hint.is_none() ? nullptr : &path_of(hint);
}

}  // namespace cladpp
