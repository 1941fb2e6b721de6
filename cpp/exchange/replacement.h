#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "exchange/placement.h"

namespace kinsplit {

// Up to two moves.
struct FewMoves {
  std::array<int, 2> moves{};
  int count = 0;
  std::span<const int> list() const { return {moves.data(), static_cast<std::size_t>(count)}; }
};

struct ReplacementOptions {
  double limit = kInfinity;     // the objective must end below this
  double most_violation = 0;    // and the violation no higher than this
  bool take_first = false;      // and not the best
  int breadth = 12;             // of two moves, one is among this many best on its route
  std::span<const int> groups;  // those that a new route may touch, with the undone moves' own
  std::span<const std::int64_t> tabu_until;  // by move, or empty
  std::int64_t now = 0;
};

// Undoes up to two moves, and makes up to two in their place. One new move may go on any route. Two
// new moves leave every group the size that it was, which takes in swaps and, over several steps,
// cycles through any number of groups.
class MoveReplacement {
 public:
  explicit MoveReplacement(Placement& placement)
      : placement_(placement), data_(placement.data()), problem_(*data_.problem) {}

  // False, with the plan as it was, if no replacement meets the options.
  bool replace(const FewMoves& undone, const ReplacementOptions& options);
  // The animal that makes this move changes sites with another that moves. Gives the other's move.
  int swap_sites(int move, const ReplacementOptions& options);

 private:
  struct Route {
    int from = 0;
    int to = 0;
    int sex = 0;
  };
  struct Candidate {
    double cost;
    int move;
    int klass;
    bool operator<(const Candidate& other) const {
      return cost < other.cost || (cost == other.cost && move < other.move);
    }
  };

  void try_single_routes();
  void try_route_pairs(const FewMoves& undone);
  void try_both_sexes(int from, int to, int second_from, int second_to);
  void try_routes(std::span<const Route> routes);
  bool sizes_allow(std::span<const Route> routes) const;
  Shares shares_after(int group, std::span<const Route> routes) const;
  double list_candidates(const Route& route, std::span<const Route> routes,
                         std::vector<Candidate>& list);
  void try_pairs(double base, double factor, double least_second);
  void consider(const FewMoves& added, double objective);
  bool is_tabu(int move) const {
    return !options_->tabu_until.empty() && options_->tabu_until[move] > options_->now;
  }
  bool settled() const { return found_ && options_->take_first; }

  Placement& placement_;
  const ExchangeData& data_;
  const ProblemData& problem_;
  const ReplacementOptions* options_ = nullptr;
  double objective_ = 0;    // once the moves are undone
  double size_excess_ = 0;  // likewise, how far the groups are from their sizes
  double best_objective_ = 0;
  FewMoves best_;
  bool found_ = false;
  std::array<std::vector<Candidate>, 2> candidates_;
};

}  // namespace kinsplit
