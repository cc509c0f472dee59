// When no plan is safe: the manoeuvre that intrudes least. Sampling only ranks manoeuvres here; it clears none.
#pragma once

#include "routes.hpp"

namespace cladpp {

class Escape {
 public:
  Escape(Problem& problem, Steering& steering, Routes& routes, Random& random)
      : p_(problem), steering_(steering), routes_(routes), random_(random) {}

  Plan best{};
  double least_harm = NEVER;

  // The first call tries the plain manoeuvres, and later ones vary the best.
  void improve(const Path* hint) {
    if (least_harm == NEVER) return begin(hint);
    for (int count = 0; count < 20 && !p_.budget.spent(); ++count) {
      Manoeuvre varied = manoeuvre_;
      if (random_.chance(0.25)) varied = {{random_move(), random_move()}, varied.hold};
      else vary(varied.moves[random_.below(2)]);
      if (random_.chance(0.2)) varied.hold = -varied.hold;
      consider(varied);
    }
  }

 private:
  static constexpr int SAMPLES = 40;
  static constexpr double STEP_S = 1, FADE_S = 15;  // what is far off can still be mended, by us or by the other

  static constexpr double LEAVING_FIXED_ALTITUDE = 0.2;  // about the harm of a pass at 0.95 of the zones' width
  static constexpr double DOUBT_BELOW = 0.1;   // the weight of a place where an aircraft is unlikely to be
  static constexpr double OVER_A_DOUBT = 0.2;  // how much of a doubt's harm is saved by leaving a fixed altitude

  struct Move {
    double turn, line_m, airspeed_mps, up_m;
  };
  struct Manoeuvre {
    std::array<Move, 2> moves;
    int hold;
  };
  struct Threat {
    Vec at;
    double up_m;
    Zone both;
    double weight;
  };

  Problem& p_;
  Steering& steering_;
  Routes& routes_;
  Random& random_;
  Flight flight_{};
  Manoeuvre manoeuvre_{};
  std::array<std::vector<Threat>, SAMPLES> threats_;

  double time_s(int sample) const { return p_.root.t_s + (sample + 0.5) * STEP_S; }
  double level_m() const {
    return p_.limits.fixed_altitude ? p_.goal_up_m : p_.limits.within_heights(p_.root.up_m);
  }

  // Once it has left that altitude, going on costs nothing more. Otherwise it would turn back half way.
  bool is_at_fixed_altitude() const { return p_.limits.fixed_altitude && std::abs(p_.root.up_m - level_m()) < 2; }

  void begin(const Path* hint) {
    double fastest_mps = std::max(p_.limits.most_airspeed_mps, p_.root.airspeed_mps) + p_.motion.wind.norm();
    for (const Obstacle& obstacle : p_.obstacles)
      for (int sample = 0; sample < SAMPLES; ++sample) {
        double t = time_s(sample);
        size_t i = obstacle.sweep.index_at(t);
        if (i == obstacle.sweep.chords.size() || t < obstacle.sweep.chords[i].from_s) continue;
        const Chord& chord = obstacle.sweep.chords[i];
        Threat threat{chord.at_time(t), chord.up_at_time(t), obstacle.both + Zone{chord.pad_m, 0}, obstacle.weight};
        if ((threat.at - p_.root.at).norm() < threat.both.radius_m + fastest_mps * (t - p_.root.t_s)) threats_[sample].push_back(threat);
      }
    p_.budget.work += SAMPLES * p_.obstacles.size();

    double cruise = p_.limits.cruise_mps;
    int hold = p_.lead_in.plan.hold;
    Move stay{0, 0, cruise, level_m()};
    consider({{stay, stay}, hold});
    for (int twelfth = -7; twelfth <= 7; ++twelfth)
      for (double for_s : {6.0, 25.0})
        consider({{Move{twelfth * COURSES / 12.0, for_s * cruise, cruise, level_m()}, stay}, twelfth < 0 ? -hold : hold});
    for (double up_m : {p_.limits.floor_m, p_.limits.ceiling_m}) {
      Manoeuvre tilted = manoeuvre_;
      for (Move& move : tilted.moves) move.up_m = std::clamp(up_m, p_.root.up_m - 35, p_.root.up_m + 35);
      tilted.moves[0].line_m = std::min(tilted.moves[0].line_m, 12 * cruise);
      consider(tilted);
    }
    if (hint) carry_on(*hint);
  }

  // Peers can only avoid an escape that lasts, so the announced one is kept unless another is clearly better.
  void carry_on(const Path& announced) {
    Plan rest = announced.between(p_.root.t_s, p_.root.t_s + SAMPLES * STEP_S);
    Manoeuvre same{{}, (rest.hold == 0) == p_.motion.hovers ? rest.hold : p_.lead_in.plan.hold};
    double up_m = rest.start.up_m;
    for (size_t i = 0; i < same.moves.size(); ++i) {
      Leg leg = i < rest.legs.size() ? rest.legs[i] : Leg{0, 0, p_.limits.cruise_mps};
      same.moves[i] = {1.0 * leg.turn, leg.line_m, leg.airspeed_mps, up_m += leg.climb_m};
    }
    consider(same, 0.85);
  }

  Move random_move() {
    const Limits& limits = p_.limits;
    double airspeed_mps = random_.chance(0.4) ? limits.cruise_mps : random_.between(limits.escape_slowest_mps, limits.most_airspeed_mps);
    if (p_.motion.hovers && random_.chance(0.2)) airspeed_mps = 0;
    double up_m = std::clamp(p_.root.up_m + random_.between(-45, 45), limits.floor_m, limits.ceiling_m);
    double turn = random_.between(-0.6, 0.6) * COURSES, line_m = random_.log_between(1, 30) * limits.cruise_mps;
    return {turn, line_m, airspeed_mps, random_.chance(0.5) ? level_m() : up_m};
  }

  void vary(Move& move) {
    Move other = random_move();
    double share = random_.log_between(0.02, 1);
    if (random_.chance(0.7)) move.turn += share * (other.turn - move.turn);
    if (random_.chance(0.5)) move.line_m += share * (other.line_m - move.line_m);
    if (random_.chance(0.3)) move.airspeed_mps = other.airspeed_mps;
    if (random_.chance(0.3)) move.up_m = other.up_m;
  }

  void consider(const Manoeuvre& manoeuvre, double discount = 1) {
    flight_.restart(p_.root, 0);
    double harm = 0;
    for (const Move& move : manoeuvre.moves) {
      Leg leg = steering_.leg_for(flight_.pose, {static_cast<int>(move.turn), move.line_m}, move.airspeed_mps);
      if (move.airspeed_mps == 0 && p_.motion.hovers) leg = {0, 0, 0, 0, on_grid(move.line_m / 100, WAIT_STEP_S)};
      double off_level_m = std::abs(flight_.pose.up_m - level_m());
      steering_.fly(flight_, leg, move.up_m, p_.limits.escape_climb_mps);
      if (is_at_fixed_altitude() && std::abs(flight_.pose.up_m - level_m()) > off_level_m) harm = LEAVING_FIXED_ALTITUDE;
    }
    Plan plan = routes_.join(flight_.legs, manoeuvre.hold);
    while (plan.leg_bits() > LEG_ROOM_BITS) plan.legs.pop_back();
    Path path(plan);
    harm += 1e-7 * (path.end.at - p_.goal).norm() + 1e-5 * std::abs(path.end.airspeed_mps - p_.limits.cruise_mps);
    for (int sample = 0; sample < SAMPLES && discount * harm < least_harm; ++sample)
      harm += harm_at(path.state_at(time_s(sample)), threats_[sample]) * std::exp(-sample * STEP_S / FADE_S);
    harm *= discount;
    if (harm < least_harm && !p_.hold_is_clear(path.after_legs, plan.hold)) harm += 0.002;
    if (harm < least_harm) least_harm = harm, best = std::move(plan), manoeuvre_ = manoeuvre;
  }

  static double harm_of(double ratio) {
    double depth = std::max(0.0, 1 - ratio);
    return depth * (0.1 + depth * (1 + 30 * depth * depth));
  }

  // Depth weighs far more than time, so many grazes are better than one near collision, and so is the fence.
  double harm_at(const State& state, const std::vector<Threat>& threats) {
    Vec at{state.east_m, state.north_m};
    double harm = 0.05 * std::max(0.0, 1 - p_.walls.clearance_m(at) / p_.wall_margin_m);
    for (const Threat& threat : threats) {
      double across = (at - threat.at).norm() / threat.both.radius_m, above = std::abs(state.up_m - threat.up_m) / threat.both.half_height_m;
      double saved = is_at_fixed_altitude() && threat.weight < DOUBT_BELOW ? OVER_A_DOUBT : 1;
      double level_above = std::abs(level_m() - threat.up_m) / threat.both.half_height_m;
      harm += threat.weight * (saved * harm_of(std::max(across, above)) + (1 - saved) * harm_of(std::max(across, level_above)));
    }
    p_.budget.work += 6 + threats.size() / 2 + p_.walls.edges.size() / 2;
    return harm;
  }
};

}  // namespace cladpp
