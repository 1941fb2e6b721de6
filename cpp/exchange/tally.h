#pragma once

#include <span>
#include <vector>

#include "exchange/exchange_data.h"
#include "search/row_cache.h"

namespace kinsplit {

// A list of moves, and how it stands with the linear rules and the caps on pairs.
class Tally {
 public:
  Tally(const ExchangeData& data, RowCache& kinships);

  void clear();
  void add(int move);
  void remove(int move);

  const Selection& plan() const { return plan_; }
  int size() const { return static_cast<int>(plan_.size()); }
  int times_made(int move) const { return made_[move]; }
  int at_home(int klass) const { return at_home_[klass]; }
  double total(int row) const { return totals_[row]; }
  std::span<const int> broken_rows() const { return broken_; }
  int close_pairs() const { return close_pairs_; }
  // How many of the plan's animals an animal that made this move would be too closely related to.
  int relatives(int move) const;
  // The same for a move that is in the plan.
  int relatives_of_made(int move) const { return relatives(move) - too_close(move, move); }

  double penalty(int row, double total) const;
  // With up to two more moves: 0 exactly when all holds, and otherwise how far it is from that.
  double violation(std::span<const int> added = {}) const;

 private:
  bool too_close(int move, int other) const;
  void count(int move, int step);

  const ExchangeData& data_;
  RowCache& kinships_;
  Selection plan_;
  std::vector<int> made_;
  std::vector<int> at_home_;
  std::vector<double> totals_;
  std::vector<int> broken_;
  int close_pairs_ = 0;
};

}  // namespace kinsplit
