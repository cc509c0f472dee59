// The kernel as Python sees it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>

#include "guided.hpp"
#include "reading.hpp"
#include "search.hpp"

using namespace cladpp;

void bind_lines(nb::module_& module);

namespace {

nb::tuple values_of(const Plan& plan) {
  nb::list legs;
  for (const Leg& leg : plan.legs)
    legs.append(nb::make_tuple(leg.turn * COURSE_STEP_RAD, leg.line_m, leg.airspeed_mps, leg.climb_m, leg.wait_s));
  const Pose& start = plan.start;
  return nb::make_tuple(start.t_s, nb::make_tuple(start.at.east, start.at.north, start.up_m), start.course * COURSE_STEP_RAD,
                        start.airspeed_mps, plan.accel_mps2, plan.hold, legs, nb::make_tuple(plan.wind.east, plan.wind.north));
}

nb::tuple values_of(const Result& result) {
  const Route& route = result.route;
  return nb::make_tuple(static_cast<int>(result.found), values_of(route.plan), route.arrival_s, route.rolling, route.cost_s,
                        result.work, result.first_route_work);
}

nb::tuple search(nb::handle query, uint64_t seed, int64_t work, double budget_s, const Cancellation* cancellation) {
  Problem problem = read_problem(query, {work, budget_s, cancellation});
  Search search(problem, seed, read_hint(query));
  Result result;
  {
    nb::gil_scoped_release released;
    result = search.run();
  }
  return values_of(result);
}

std::optional<double> conflict(nb::handle trajectory, nb::handle zone, nb::handle other, double from_s, double until_s) {
  checked(from_s, "from_s", -NEVER, NEVER), checked(until_s, "until_s", -NEVER, NEVER);
  Obstacle obstacle = read_obstacle(other, read_zone(zone), std::clamp(from_s, -FOR_EVER_S, FOR_EVER_S));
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

nb::tuple result_values(const Result& result) { return values_of(result); }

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
      .def("between",
           [](const Path& path, double from_s, double until_s) {
             return values_of(path.between(checked(from_s, "from_s"), checked(until_s, "until_s")));
           })
      .def("state_at", [](const Path& path, double t_s) { return path.state_at(checked(t_s, "t_s")); })
      .def("loiter_time_s", &Path::loiter_time_s)
      .def("polyline", &polyline)
      .def_prop_ro("leg_bits", [](const Path& path) { return path.plan.leg_bits(); })
      .def_prop_ro("legs_until_s", [](const Path& path) { return path.after_legs.t_s; })
      .def_prop_ro("hold_from_s", [](const Path& path) { return path.end.t_s; })
      .def_prop_ro("hold_radius_m", [](const Path& path) { return path.disc.radius_m; })
      .def_prop_ro("hold_centre",
                   [](const Path& path) { return nb::make_tuple(path.disc.centre.east, path.disc.centre.north, path.end.up_m); });

  nb::class_<Walls>(m, "Walls")
      .def("__init__",
           [](Walls* self, nb::handle fence, nb::handle keep_out) {
             std::vector<Polygon> areas;
             for (nb::handle area : keep_out) areas.push_back(read_area(area, "a keep-out area"));
             new (self) Walls(read_area(fence, "the fence"), std::move(areas));
           })
      .def("clearance_m", [](const Walls& walls, double east_m, double north_m) { return walls.clearance_m({east_m, north_m}); });

  nb::class_<Cancellation>(m, "Cancellation")
      .def(nb::init<>())
      .def("cancel", [](Cancellation& self) { self.cancelled = true; });

  nb::class_<Guided>(m, "Guided")
      .def(
          "__init__",
          [](Guided* self, nb::handle query, uint64_t seed, int64_t work, double budget_s, const Cancellation* cancellation) {
            new (self) Guided(read_problem(query, {work, budget_s, cancellation}), seed, read_hint(query));
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 6>())
      .def("begin", [](Guided& tree) { return tree.findings.begin(); })
      .def("add", [](Guided& tree, int parent, double east_m, double north_m, double up_m) { return tree.add(parent, {east_m, north_m}, up_m); })
      .def("rewire", &Guided::rewire)
      .def("spent", &Guided::spent)
      .def("result", [](Guided& tree) { return values_of(tree.findings.result()); });

  m.def("crossing_edges", [](nb::handle polygon) { return crossing_edges(read_polygon(polygon)); });
  m.def("first_conflict_s", &conflict);
  m.def("search", &search);
  bind_lines(m);
  m.def("steer", [](double course_rad, double east_m, double north_m, double radius_m) {
    ArcLine way = steer({0, {0, 0}, 0, courses_in(course_rad), 0}, {east_m, north_m}, radius_m);
    return std::pair(way.turn * COURSE_STEP_RAD, way.line_m);
  });
}
