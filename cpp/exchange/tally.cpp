#include "exchange/tally.h"

#include <algorithm>
#include <cmath>

namespace kinsplit {
namespace {

constexpr double kLeastPenalty = 0.01;  // so that a row that is only just broken still counts

void erase_one(std::vector<int>& items, int item) {
  *std::find(items.rbegin(), items.rend(), item) = items.back();
  items.pop_back();
}

}  // namespace

Tally::Tally(const ExchangeData& data, RowCache& kinships)
    : data_(data), kinships_(kinships), made_(data.moves.size()) {
  clear();
}

void Tally::clear() {
  for (const int move : plan_) made_[move] = 0;
  plan_.clear();
  at_home_ = data_.problem->class_size;
  totals_.assign(data_.rows.size(), 0);
  broken_.clear();
  for (int row = 0; row < std::ssize(totals_); ++row) {
    if (penalty(row, 0) > 0) broken_.push_back(row);
  }
  close_pairs_ = 0;
}

void Tally::add(int move) {
  close_pairs_ += relatives(move);
  plan_.push_back(move);
  count(move, +1);
}

void Tally::remove(int move) {
  erase_one(plan_, move);
  close_pairs_ -= relatives(move);
  count(move, -1);
}

void Tally::count(int move, int step) {
  made_[move] += step;
  at_home_[data_.moves[move].klass] -= step;
  for (const auto [row, amount] : data_.amounts[move]) {
    const bool was_broken = penalty(row, totals_[row]) > 0;
    totals_[row] += step * amount;
    const bool is_broken = penalty(row, totals_[row]) > 0;
    if (is_broken && !was_broken) broken_.push_back(row);
    if (was_broken && !is_broken) erase_one(broken_, row);
  }
}

bool Tally::too_close(int move, int other) const {
  const auto [klass, site] = data_.moves[move];
  const double cap = data_.problem->pair_cap[site];
  // The other's row, since the plan's rows are the ones that a cache holds.
  return cap < kInfinity && data_.to(other) == site &&
         kinships_[data_.moves[other].klass][klass] > cap;
}

int Tally::relatives(int move) const {
  if (data_.problem->pair_cap[data_.to(move)] == kInfinity) return 0;
  return static_cast<int>(
      std::ranges::count_if(plan_, [&](int made) { return too_close(move, made); }));
}

double Tally::penalty(int row, double total) const {
  const double excess = data_.rows[row].range.excess(total);
  return excess > 0 ? kLeastPenalty + excess * data_.rows[row].unit : 0;
}

double Tally::violation(std::span<const int> added) const {
  const auto amount_in = [&](int row, int move) {
    const auto& amounts = data_.amounts[move];
    const auto found = std::ranges::lower_bound(amounts, row, {}, &Amount::row);
    return found != amounts.end() && found->row == row ? found->value : 0;
  };
  // Each row is counted once, and nothing is subtracted, so that no rounding is left over.
  double sum = close_pairs_;
  const auto count_row = [&](int row, std::size_t not_in_first) {
    double total = totals_[row];
    for (std::size_t k = 0; k < added.size(); ++k) {
      const double amount = amount_in(row, added[k]);
      if (amount != 0 && k < not_in_first) return;
      total += amount;
    }
    sum += penalty(row, total);
  };
  for (std::size_t k = 0; k < added.size(); ++k) {
    for (const Amount& entry : data_.amounts[added[k]]) count_row(entry.row, k);
    sum += relatives(added[k]);
  }
  for (const int row : broken_) count_row(row, added.size());
  return sum + (added.size() == 2 && too_close(added[1], added[0]));
}

}  // namespace kinsplit
