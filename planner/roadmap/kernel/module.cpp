// The Python bindings; _intervals.pyi describes them.
#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "search.hpp"

namespace nb = nanobind;
using namespace roadmap;

NB_MODULE(_intervals, module) {
    using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
    using Points = std::vector<std::array<double, 2>>;

    nb::class_<Trajectory>(module, "Trajectory")
        .def(nb::init<double, const std::vector<Waypoint>&>(), nb::arg("radius"), nb::arg("waypoints"))
        .def_prop_ro("waypoints", &Trajectory::waypoints)
        .def_prop_ro("arrival", &Trajectory::arrival)
        .def("conflicts_with", &Trajectory::conflicts_with)
        .def("__reduce__", [](const Trajectory& self) {
            return nb::make_tuple(nb::type<Trajectory>(), nb::make_tuple(self.legs()[0].radius, self.waypoints()));
        });

    nb::class_<Graph>(module, "Graph")
        .def(nb::init<const Points&, const std::vector<std::pair<int, int>>&, const std::vector<double>&>())
        .def("unconnected", &Graph::unconnected, WithoutGil());

    nb::class_<Search>(module, "Search")
        .def(nb::init<const Graph&, int, int, double, double, const std::vector<Disc>&>(), nb::keep_alive<1, 2>())
        .def_prop_ro("distances", &Search::distances)
        .def_prop_ro("shortest_time", &Search::shortest_time)
        .def(
            "best_trajectory",
            [](const Search& self, const std::vector<const Trajectory*>& others) {
                if (std::count(others.begin(), others.end(), nullptr)) throw nb::type_error("None is no trajectory");
                return self.best_trajectory(others);
            },
            WithoutGil());
}
