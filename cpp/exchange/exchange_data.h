#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "search/problem_data.h"

namespace kinsplit {

// An animal of this class leaves its group for this site.
struct Move {
  int klass = 0;
  int site = 0;
};

struct Range {
  double low = 0;
  double high = 0;
  double excess(double value) const {
    return value < low ? low - value : std::max(value - high, 0.0);
  }
};

// low <= the sum of the amounts of a plan's moves <= high.
struct MoveRow {
  Range range;
  double unit = 1;  // one over the largest amount
  std::vector<int> moves;
  std::vector<double> amounts;
};

// A problem whose animals may leave any group, or whose sizes are free. Here a Selection lists the
// moves that a plan makes, each as often as it is made.
struct ExchangeData {
  static constexpr int kNoMove = -1;

  const ProblemData* problem = nullptr;  // the classes, their kinships, the groups and the caps
  std::vector<int> origin;               // by class; negative for one that is in no group
  std::vector<Move> moves;
  std::vector<int> move_at;                  // [site, class]
  std::vector<std::vector<int>> by_route;    // [origin, site, sex class]: the moves that go so
  std::vector<MoveRow> rows;                 // all that is linear, sizes included
  std::vector<std::vector<Amount>> amounts;  // by move, in order of row
  std::vector<Range> final_sizes;            // by group
  int most_moves = 0;
  bool one_source = false;

  int groups() const { return static_cast<int>(problem->groups.size()); }
  int from(int move) const { return origin[moves[move].klass]; }
  int to(int move) const { return moves[move].site; }
  int upper_bound(int move) const {
    return problem->upper_bound[place(to(move), moves[move].klass)];
  }
  std::size_t place(int site, int klass) const {
    return static_cast<std::size_t>(site) * problem->classes() + klass;
  }
  std::size_t route(int from, int to, int sex) const {
    return (static_cast<std::size_t>(from) * groups() + to) * problem->sex_classes + sex;
  }
};

}  // namespace kinsplit
