// The kernel as Python sees it. Its arguments are the structs of the `planner` package.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include "search.hpp"

namespace nb = nanobind;
using namespace cladpp;

namespace {

double number(nb::handle owner, const char* name) {
  double value = nb::cast<double>(owner.attr(name));
  if (!(std::abs(value) < FOR_EVER_S)) throw nb::value_error((std::string(name) + " is not a finite number").c_str());
  return value;
}

double number_or(nb::handle owner, const char* name, double otherwise) {
  return owner.attr(name).is_none() ? otherwise : number(owner, name);
}

double gridded(nb::handle owner, const char* name, double step) { return on_grid(number(owner, name), step); }
Zone read_zone(nb::handle zone) { return {number(zone, "radius_m"), number(zone, "half_height_m")}; }
const Path& path_of(nb::handle trajectory) { return nb::cast<const Path&>(trajectory.attr("_path")); }

Polygon read_polygon(nb::handle vertices) {
  Polygon polygon;
  for (nb::handle vertex : vertices) polygon.push_back({nb::cast<double>(vertex[0]), nb::cast<double>(vertex[1])});
  return polygon;
}

Plan read_plan(nb::handle trajectory) {
  nb::object start = trajectory.attr("start"), wind = trajectory.attr("wind");
  Plan plan{{gridded(trajectory, "start_s", TIME_STEP_S),
             {gridded(start, "east_m", POSITION_STEP_M), gridded(start, "north_m", POSITION_STEP_M)},
             gridded(start, "up_m", POSITION_STEP_M),
             courses_in(std::remainder(number(trajectory, "course_rad"), 2 * PI)) & (COURSES - 1),
             std::max(0.0, gridded(trajectory, "airspeed_mps", SPEED_STEP_MPS))},
            {gridded(wind, "east_mps", SPEED_STEP_MPS), gridded(wind, "north_mps", SPEED_STEP_MPS)},
            std::max(gridded(trajectory, "accel_mps2", ACCEL_STEP_MPS2), ACCEL_STEP_MPS2),
            std::clamp(nb::cast<int>(trajectory.attr("hold")), -1, 1),
            {}};
  for (nb::handle leg : trajectory.attr("legs")) {
    double airspeed_mps = std::max(0.0, gridded(leg, "airspeed_mps", SPEED_STEP_MPS));
    int turn = std::clamp(courses_in(std::clamp(number(leg, "turn_rad"), -2 * PI, 2 * PI)), -MAX_TURN, MAX_TURN);
    plan.legs.push_back({turn, airspeed_mps > 0 ? gridded(leg, "line_m", LINE_STEP_M) : 0, airspeed_mps,
                         gridded(leg, "climb_m", POSITION_STEP_M), airspeed_mps > 0 ? 0 : gridded(leg, "wait_s", WAIT_STEP_S)});
  }
  return plan;
}

nb::tuple values_of(const Plan& plan) {
  nb::list legs;
  for (const Leg& leg : plan.legs)
    legs.append(nb::make_tuple(leg.turn * COURSE_STEP_RAD, leg.line_m, leg.airspeed_mps, leg.climb_m, leg.wait_s));
  const Pose& start = plan.start;
  return nb::make_tuple(start.t_s, nb::make_tuple(start.at.east, start.at.north, start.up_m), start.course * COURSE_STEP_RAD,
                        start.airspeed_mps, plan.accel_mps2, plan.hold, legs, nb::make_tuple(plan.wind.east, plan.wind.north));
}

Obstacle read_obstacle(nb::handle obstacle, Zone own, double from_s, double eased_until_s = -FOR_EVER_S) {
  Growth growth;
  if (nb::object given = obstacle.attr("growth"); !given.is_none())
    growth = {number(given, "from_s"), number(given, "rate_mps"), std::max(0.0, number(given, "cap_m"))};
  return {sweep(path_of(obstacle.attr("trajectory")), std::max(from_s, number_or(obstacle, "from_s", from_s)),
                number_or(obstacle, "until_s", FOR_EVER_S), growth, eased_until_s, Problem::EASE_M),
          own + read_zone(obstacle.attr("zone")), number(obstacle, "weight")};
}

Limits read_limits(nb::handle query, Zone margin, const Motion& motion) {
  nb::object airframe = query.attr("airframe"), airspace = query.attr("airspace"), wind = query.attr("wind");
  auto [slowest, fastest] = nb::cast<std::pair<double, double>>(airframe.attr("planned_airspeeds_mps"));
  double cruise = gridded(airframe, "cruise_airspeed_mps", SPEED_STEP_MPS);
  double floor_m = number(airspace, "floor_m"), ceiling_m = number(airspace, "ceiling_m");
  double spare_m = std::min(margin.half_height_m, (ceiling_m - floor_m) / 2);
  Limits limits{std::min(cruise, std::max(slowest, motion.wind.norm() + 4)), cruise, std::max(cruise, fastest),
                number(airframe, "planned_climb_mps"), floor_m + spare_m, std::max(floor_m + spare_m, ceiling_m - spare_m),
                {number(wind, "east_mps"), number(wind, "north_mps")}, std::max(cruise, fastest),
                nb::cast<bool>(query.attr("fixed_altitude")), 0, number(airframe, "escape_climb_mps")};
  limits.escape_slowest_mps = limits.slowest_mps;
  if (nb::cast<bool>(query.attr("fixed_speed"))) limits.slowest_mps = limits.fastest_mps = cruise;
  return limits;
}

Problem read_problem(nb::handle query, Budget budget) {
  Zone margin = read_zone(query.attr("margin"));
  const Walls& walls = nb::cast<const Walls&>(query.attr("airspace").attr("_walls"));
  Problem problem(path_of(query.attr("lead_in")), walls, margin.radius_m, budget);
  nb::object goal = query.attr("goal");
  double arrival_m = number(query, "arrival_radius_m");
  problem.limits = read_limits(query, margin, problem.motion);
  problem.thrifty = nb::cast<bool>(query.attr("thrifty"));
  problem.goal = {number(goal, "east_m"), number(goal, "north_m")};
  problem.goal_up_m = on_grid(std::clamp(number(goal, "up_m"), problem.limits.floor_m, problem.limits.ceiling_m), POSITION_STEP_M);
  problem.reach_m = arrival_m - std::min(margin.radius_m, arrival_m / 2);
  Zone own = read_zone(query.attr("zone")) + margin;
  for (nb::handle obstacle : query.attr("obstacles"))
    problem.add(read_obstacle(obstacle, own, problem.root.t_s, problem.root.t_s + Problem::EASE_S));
  return problem;
}

nb::tuple search(nb::handle query, uint64_t seed, int64_t work, double budget_s) {
  Problem problem = read_problem(query, {work, budget_s});
  nb::object hint = query.attr("hint");
  Search search(problem, seed, hint.is_none() ? nullptr : &path_of(hint));
  Result result;
  {
    nb::gil_scoped_release released;
    result = search.run();
  }
  const Route& route = result.route;
  return nb::make_tuple(static_cast<int>(result.found), values_of(route.plan), route.arrival_s, route.rolling, route.cost_s,
                        result.work, result.first_route_work);
}

std::optional<double> conflict(nb::handle trajectory, nb::handle zone, nb::handle other, double from_s, double until_s) {
  Obstacle obstacle = read_obstacle(other, read_zone(zone), from_s);
  int64_t work = 0;
  double t_s = first_conflict_s(sweep(path_of(trajectory), from_s, until_s), obstacle.sweep, obstacle.both, work);
  return t_s == NEVER ? std::nullopt : std::optional(t_s);
}

nb::list polyline(const Path& path) {
  nb::list points;
  for (const Piece& piece : path.pieces) points.append(nb::make_tuple(piece.from_s, piece.at.east, piece.at.north, piece.up_m));
  points.append(nb::make_tuple(path.end.t_s, path.end.at.east, path.end.at.north, path.end.up_m));
  return points;
}

}  // namespace

NB_MODULE(_kernel, m) {
  nb::set_leak_warnings(false);  // trajectories that are still cached at exit are no fault

  m.attr("COURSE_STEP_RAD") = COURSE_STEP_RAD;
  m.attr("TIME_STEP_S") = TIME_STEP_S;
  m.attr("POSITION_STEP_M") = POSITION_STEP_M;
  m.attr("LINE_STEP_M") = LINE_STEP_M;
  m.attr("WAIT_STEP_S") = WAIT_STEP_S;
  m.attr("SPEED_STEP_MPS") = SPEED_STEP_MPS;
  m.attr("ACCEL_STEP_MPS2") = ACCEL_STEP_MPS2;
  m.attr("LEG_ROOM_BITS") = LEG_ROOM_BITS;

  nb::class_<State>(m, "PathState")
      .def_ro("east_m", &State::east_m)
      .def_ro("north_m", &State::north_m)
      .def_ro("up_m", &State::up_m)
      .def_ro("course_rad", &State::course_rad)
      .def_ro("ground_speed_mps", &State::ground_speed_mps)
      .def_ro("airspeed_mps", &State::airspeed_mps)
      .def_ro("curvature_per_m", &State::curvature_per_m)
      .def_ro("accel_mps2", &State::accel_mps2)
      .def_ro("climb_mps", &State::climb_mps);

  nb::class_<Path>(m, "Path")
      .def("__init__", [](Path* self, nb::handle trajectory) { new (self) Path(read_plan(trajectory)); })
      .def("values", [](const Path& path) { return values_of(path.plan); })
      .def("between", [](const Path& path, double from_s, double until_s) { return values_of(path.between(from_s, until_s)); })
      .def("state_at", &Path::state_at)
      .def("loiter_time_s", &Path::loiter_time_s)
      .def("polyline", &polyline)
      .def_prop_ro("leg_bits", [](const Path& path) { return path.plan.leg_bits(); })
      .def_prop_ro("hold_from_s", [](const Path& path) { return path.end.t_s; })
      .def_prop_ro("hold_radius_m", [](const Path& path) { return path.disc.radius_m; })
      .def_prop_ro("hold_centre",
                   [](const Path& path) { return nb::make_tuple(path.disc.centre.east, path.disc.centre.north, path.end.up_m); });

  nb::class_<Walls>(m, "Walls")
      .def("__init__",
           [](Walls* self, nb::handle fence, nb::handle keep_out) {
             std::vector<Polygon> areas;
             for (nb::handle area : keep_out) areas.push_back(read_polygon(area));
             new (self) Walls(read_polygon(fence), std::move(areas));
           })
      .def("clearance_m", [](const Walls& walls, double east_m, double north_m) { return walls.clearance_m({east_m, north_m}); });

  m.def("crossing_edges", [](nb::handle polygon) { return crossing_edges(read_polygon(polygon)); });
  m.def("first_conflict_s", &conflict);
  m.def("search", &search);
  m.def("steer", [](double course_rad, double east_m, double north_m, double radius_m) {
    ArcLine way = steer({0, {0, 0}, 0, courses_in(course_rad), 0}, {east_m, north_m}, radius_m);
    return std::pair(way.turn * COURSE_STEP_RAD, way.line_m);
  });
}
