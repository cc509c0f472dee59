// The search for a plan along lines. If flying them plainly is safe, that is the plan. Otherwise it is a best-first
// search among ways to lose time: slower, waiting, a longer turn, and at a price leaving the line and coming back.
#pragma once

#include <queue>
#include <unordered_map>
#include <utility>

#include "line_options.hpp"

namespace cladpp {

class LineSearch {
public:
    LineSearch(Problem& problem, const std::vector<Stretch>& stretches)
        : p_(problem),
          hovers_(problem.motion.hovers),
          flight_(problem, stretches),
          estimate_(problem, stretches, flight_),
          steps_(problem, flight_, estimate_),
          options_(problem, flight_, estimate_, steps_) {}

    struct Best {
        Draft draft;
        int hold;
        double score_s, delay_s;
    };

    bool walled_off() const { return steps_.walled_off; }

    // The best plan that ends in a safe hold, if any does.
    std::optional<Best> run(Draft root) {
        flight_.notice_corner(root);
        root_to_go_s_ = estimate_.to_go_s(root);
        horizon_s_ = std::min(HORIZON_S, root_to_go_s_);
        if (go_on_plainly(root) && best_) {
            best_->delay_s = 0;
            return best_;
        }
        push(std::move(root));
        for (int turn = 0; p_.budget.work < (best_ ? MOST_WORK : MOST_WORK_WITHOUT_A_PLAN) && !p_.budget.spent();
             ++turn) {
            // One queue finds some good plan early, and the other the least delay in the end.
            Queue& queue = turn % 2 ? by_delay_ : by_score_;
            if (queue.empty()) break;
            size_t index = queue.top().second;
            queue.pop();
            if (std::exchange(nodes_[index].expanded, true) || (best_ && nodes_[index].delay_s >= best_->score_s))
                continue;
            for (Draft& next : options_.after(nodes_[index].draft)) push(std::move(next));
        }
        if (best_) go_on_plainly(best_->draft);
        return best_;
    }

private:
    static constexpr double HORIZON_S = 120;  // of progress; what lies beyond will be planned again before it is flown
    static constexpr double SHORTFALL_COST = 0.6;  // for each second by which a plan holds short of the horizon
    static constexpr double STANDSTILL_S = 5;      // a plan that gains less than this is a standstill
    static constexpr double STANDSTILL_COST_S = 60;
    static constexpr double MID_LINE_HOLD_COST_S = 50;  // a wing's hold leaves the line, and takes a whole circle
    static constexpr int64_t MOST_WORK = 400'000;
    static constexpr int64_t MOST_WORK_WITHOUT_A_PLAN = 100'000;  // the rest is for the general search, and its escape

    struct Node {
        Draft draft;
        double delay_s;
        bool expanded;
    };
    using Queue =
        std::priority_queue<std::pair<double, size_t>, std::vector<std::pair<double, size_t>>, std::greater<>>;

    Problem& p_;
    bool hovers_;
    LineFlight flight_;
    LineEstimate estimate_;
    LineSteps steps_;
    LineOptions options_;
    double root_to_go_s_ = 0, horizon_s_ = 0;
    std::optional<Best> best_;
    std::vector<Node> nodes_;
    Queue by_delay_, by_score_;
    std::unordered_map<uint64_t, int> fewest_bits_;

    struct Worth {
        double delay_s, score_s, gained_s;
    };
    Worth worth(const Draft& draft) {
        double gained_s = root_to_go_s_ - estimate_.to_go_s(draft);
        double delay_s = draft.pose.t_s - p_.root.t_s - gained_s + draft.penalty_s;
        if (flight_.finished(draft)) return {delay_s, delay_s, NEVER};
        double standstill_s = gained_s < STANDSTILL_S ? STANDSTILL_COST_S : 0;
        double short_s = std::max(0.0, horizon_s_ - gained_s);
        double circle_s = !hovers_ && draft.on_line && short_s > 0 ? MID_LINE_HOLD_COST_S : 0;
        return {delay_s, delay_s + SHORTFALL_COST * short_s + standstill_s + circle_s, gained_s};
    }

    // A multirotor that is still moving would brake past the point at which its progress ends.
    std::optional<int> hold_after(const Draft& draft) {
        return hovers_ && !draft.stopped() ? std::nullopt : p_.safe_hold(draft.pose);
    }

    // Extends a draft with no giving way, and keeps the longest that can hold. Returns whether only the frame ended it.
    bool go_on_plainly(Draft draft) {
        bool holds = keep_if_it_holds(draft);
        for (int step = 0; step < 40 && !flight_.finished(draft); ++step) {
            std::optional<Draft> next = steps_.plain(draft);
            bool blocked = static_cast<bool>(p_.blocker);
            if (hovers_ && !(next && next->stopped()))
                if (auto turn = flight_.entry_turn(draft)) {
                    const Stretch& stretch = flight_.stretch_of(draft);
                    if (auto stopped = steps_.follow(draft, *turn, stretch.speed_mps, stretch.to_m, true))
                        holds = keep_if_it_holds(*stopped);
                }
            if (!next) return holds && !blocked && steps_.bits(draft) > LEG_ROOM_BITS / 2;
            draft = std::move(*next);
            if (!draft.joining && (!hovers_ || draft.stopped())) holds = keep_if_it_holds(draft);
        }
        return holds;
    }

    bool keep_if_it_holds(const Draft& draft) {
        std::optional<int> hold = hold_after(draft);
        if (!hold) return false;
        Worth found = worth(draft);
        best_ = {draft, *hold, found.score_s, found.delay_s};
        return true;
    }

    void push(Draft draft) {
        auto [known, is_new] = fewest_bits_.try_emplace(cell_of(draft), steps_.bits(draft));
        if (!is_new && known->second <= steps_.bits(draft)) return;
        known->second = steps_.bits(draft);
        Worth found = worth(draft);
        if (best_ && found.delay_s >= best_->score_s) return;
        if (!best_ || found.score_s < best_->score_s || found.gained_s >= horizon_s_) {
            std::optional<int> hold = hold_after(draft);
            if (hold && (!best_ || found.score_s < best_->score_s))
                best_ = {draft, *hold, found.score_s, found.delay_s};
            if (hold && found.gained_s >= horizon_s_) return;
        }
        by_delay_.push({found.delay_s, nodes_.size()});
        by_score_.push({found.score_s, nodes_.size()});
        nodes_.push_back({std::move(draft), found.delay_s, false});
    }

    // Drafts that end in one cell are as good as the same.
    uint64_t cell_of(const Draft& draft) const {
        const Pose& pose = draft.pose;
        double cell_m = hovers_ ? 8 : 20,
               course = draft.stopped() ? 0 : (pose.course & (COURSES - 1)) / (COURSES / 16.0);
        uint64_t cell = 8 * draft.stretch + 4ULL * draft.on_line + 2ULL * draft.joining + draft.stopped();
        for (double part : {(pose.t_s - p_.root.t_s) / 1.5, pose.at.east / cell_m, pose.at.north / cell_m,
                            pose.up_m / 5, course, pose.airspeed_mps, draft.along_m / cell_m})
            cell = (cell ^ static_cast<uint64_t>(static_cast<int64_t>(std::floor(part)))) * 0x9e3779b97f4a7c15 + 1;
        return cell;
    }
};

}  // namespace cladpp
