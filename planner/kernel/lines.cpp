// The search along lines, as Python sees it.
#include "line_search.hpp"
#include "reading.hpp"
#include "search.hpp"

using namespace cladpp;

nb::tuple result_values(const Result& result);

namespace {

// Nearer to its line than this, an aircraft has no use for a free route to it.
constexpr double NEAR_M = 30;
constexpr double NEAR_RADII = 4;

Stretch read_stretch(nb::handle stretch, const Limits& limits) {
    return {{number(stretch, "east_m"), number(stretch, "north_m")},
            number(stretch, "course_rad", -2 * PI, 2 * PI),
            number(stretch, "up_m"),
            number(stretch, "slope"),
            number(stretch, "from_m", 0),
            number(stretch, "to_m", number(stretch, "from_m")),
            read_speed(stretch, "speed_mps", SPEED_STEP_MPS),
            read_speed(stretch, "join_mps", SPEED_STEP_MPS),
            read_speed(stretch, "exit_mps"),
            number(stretch, "corner_rad", -PI, PI),
            number(stretch, "wait_s", 0),
            nb::cast<bool>(member(stretch, "keeps_height")),
            limits.floor_m,
            limits.ceiling_m};
}

// The query's goal is where the first stretch is joined. The general search leads there when a keep-out area
// is in the way, and finds a hold or an escape when nothing along the lines is safe.
Result plan_lines(Problem& problem, const std::vector<Stretch>& stretches, const Draft& root, uint64_t seed,
                  const Path* hint, std::vector<Span>& spans) {
    std::optional<LineSearch::Best> best;
    LineSearch search(problem, stretches);
    if (problem.starts_in_airspace()) best = search.run(root);
    double near_m = problem.motion.hovers ? NEAR_M : NEAR_RADII * problem.motion.radius_m(problem.root.airspeed_mps);
    if (!best ||
        (best->draft.spans.empty() && search.walled_off() && (problem.goal - problem.root.at).norm() > near_m)) {
        Result free = Search(problem, seed, hint).run();
        if (!best || free.found == Found::ROUTE) return free;
    }
    Plan plan = problem.lead_in.plan;
    plan.hold = best->hold;
    plan.legs = best->draft.legs;
    if (ends_in_plain_stop(plan.legs)) plan.legs.pop_back();
    spans = best->draft.spans;
    return {spans.empty() ? Found::HOLD : Found::ROUTE,
            {{}, best->delay_s, NEVER, std::move(plan)},
            problem.budget.to_repeat(),
            0};
}

nb::tuple search_lines(nb::handle query, nb::handle given, bool on_line, double waited_s, uint64_t seed, int64_t work,
                       double budget_s, const Cancellation* cancellation) {
    Problem problem = read_problem(query, {work, budget_s, cancellation});
    std::vector<Stretch> stretches;
    for (nb::handle stretch : given) stretches.push_back(read_stretch(stretch, problem.limits));
    if (stretches.empty() || stretches.back().exit_mps > 0)
        refuse("the stretches must have a last one, with no corner");
    double wait_left_s = stretches[0].wait_s - checked(waited_s, "waited_s", 0);
    Draft root{problem.root, problem.lead_in.plan.legs, 0, stretches[0].from_m, std::max(0.0, wait_left_s), on_line};
    const Path* hint = read_hint(query);
    std::vector<Span> spans;
    Result result;
    {
        nb::gil_scoped_release released;
        result = plan_lines(problem, stretches, root, seed, hint, spans);
    }
    nb::list flown;
    for (const Span& span : spans)
        flown.append(nb::make_tuple(span.stretch, span.from_s, span.until_s, span.from_m, span.to_m, span.waits,
                                    span.completes));
    return nb::make_tuple(result_values(result), flown);
}

}  // namespace

void bind_lines(nb::module_& module) { module.def("search_lines", &search_lines); }
