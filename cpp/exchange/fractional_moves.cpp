#include "exchange/fractional_moves.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "exchange/placement.h"
#include "support/vectorise.h"

namespace kinsplit {
namespace {

constexpr double kPenalty = 0.1;   // of the augmented Lagrangian, against a typical curvature
constexpr double kSettled = 2e-3;  // animals: a sweep that shifts no more ends the work
constexpr int kHome = ExchangeData::kNoMove;

// Coordinate descent on an augmented Lagrangian. Each step shifts part of one class from its
// costliest place to its cheapest.
class Descent {
 public:
  Descent(const ExchangeData& data, std::span<const int> gains, std::span<const double> slack,
          std::span<const char> priced, FractionalMoves& state)
      : data_(data),
        problem_(*data.problem),
        slack_(slack),
        priced_(priced),
        state_(state),
        kinships_(problem_, problem_.spare_bytes),
        weighted_sums_(data.place(data.groups(), 0)),
        at_home_(problem_.class_size.begin(), problem_.class_size.end()),
        totals_(data.rows.size()),
        row_prices_(data.rows.size()) {
    const std::vector<double> sums = first_kinship_sums(data);
    const int sexes = problem_.sex_classes;
    for (int group = 0; group < data.groups(); ++group) {
      auto counts = problem_.groups[group].sums.count;
      for (int sex = 0; sex < sexes; ++sex) counts[sex] += gains[group * sexes + sex];
      const Shares& share = shares_.emplace_back(shares_for(counts));
      for (int sex = 0; sex < sexes; ++sex) {
        add_multiple(&weighted_sums_[data.place(group, 0)],
                     &sums[data.place(group * sexes + sex, 0)], share[sex], problem_.classes());
        surplus_.push_back(-gains[group * sexes + sex]);
        penalty_ += problem_.groups[group].weight * share[sex] * share[sex];
      }
    }
    penalty_ = kPenalty * problem_.largest * penalty_ / static_cast<double>(surplus_.size());
    if (!(penalty_ > 0)) penalty_ = 1;
    for (int move = 0; move < std::ssize(data.moves); ++move) {
      const double made = std::exchange(state_.made[move], 0);
      if (made > 0) shift(data.moves[move].klass, kHome, move, made);
    }
    for (int row = 0; row < std::ssize(totals_); ++row) price(row);
  }

  // The largest shift, or breach of a row.
  double sweep() {
    double largest = 0;
    for (int klass = 0; klass < problem_.classes(); ++klass) {
      if (data_.origin[klass] >= 0) largest = std::max(largest, improve(klass));
    }
    for (std::size_t k = 0; k < surplus_.size(); ++k) {
      state_.head_prices[k] += penalty_ * surplus_[k];
      largest = std::max(largest, std::abs(surplus_[k]));
    }
    for (int row = 0; row < std::ssize(totals_); ++row) {
      const double change =
          row_prices_[row] - std::exchange(state_.multipliers[row], row_prices_[row]);
      largest = std::max(largest, std::abs(change) / (penalty_ * data_.rows[row].unit));
      price(row);
    }
    return largest;
  }

 private:
  int group_of(int klass, int move) const {
    return move == kHome ? data_.origin[klass] : data_.to(move);
  }
  double& held(int klass, int move) { return move == kHome ? at_home_[klass] : state_.made[move]; }
  double row_penalty(int row) const {
    return penalty_ * data_.rows[row].unit * data_.rows[row].unit;
  }
  // What a class's own entry of the convex matrix has, beyond its kinship with a sib.
  double own_excess(int klass) const {
    return (problem_.self_kinship[klass] - problem_.sib_kinship[klass] - slack_[klass]) /
           problem_.class_size[klass];
  }

  void price(int row) {
    if (priced_[row] == 0) return;
    const auto [low, high] = data_.rows[row].range;
    const double shifted = totals_[row] + state_.multipliers[row] / row_penalty(row);
    row_prices_[row] = row_penalty(row) * (shifted - std::min(std::max(shifted, low), high));
  }

  double slope(int klass, int move) {
    const int group = group_of(klass, move);
    const int sex = problem_.sex_class[klass];
    const int head = group * problem_.sex_classes + sex;
    const double share = shares_[group][sex];
    const double own = 2 * own_excess(klass) * held(klass, move) + slack_[klass];
    double sum = problem_.groups[group].weight * share *
                 (2 * weighted_sums_[data_.place(group, klass)] + share * own);
    if (move != kHome) {
      for (const auto [row, amount] : data_.amounts[move]) sum += row_prices_[row] * amount;
    }
    return sum + state_.head_prices[head] + penalty_ * surplus_[head];
  }

  double curvature(int klass, int move) const {
    const int group = group_of(klass, move);
    const double share = shares_[group][problem_.sex_class[klass]];
    const double own = std::max(problem_.sib_kinship[klass] + own_excess(klass), 0.0);
    double sum = 2 * problem_.groups[group].weight * share * share * own + penalty_;
    if (move != kHome) {
      for (const auto [row, amount] : data_.amounts[move])
        sum += priced_[row] * row_penalty(row) * amount * amount;
    }
    return sum;
  }

  double improve(int klass) {
    int cheapest = kHome;
    int costliest = kHome;
    double least = slope(klass, kHome);
    double most = at_home_[klass] > 0 ? least : -kInfinity;
    for (int site = 0; site < problem_.sites(); ++site) {
      const int move = data_.move_at[data_.place(site, klass)];
      if (move == ExchangeData::kNoMove) continue;
      const double here = slope(klass, move);
      if (here < least) least = here, cheapest = move;
      if (here > most && state_.made[move] > 0) most = here, costliest = move;
    }
    if (!(most > least)) return 0;
    const double length =
        std::min(held(klass, costliest),
                 (most - least) / (curvature(klass, cheapest) + curvature(klass, costliest)));
    shift(klass, costliest, cheapest, length);
    return length;
  }

  void shift(int klass, int from, int to, double length) {
    const int sex = problem_.sex_class[klass];
    for (const auto& [move, change] : {std::pair{from, -length}, std::pair{to, length}}) {
      const int group = group_of(klass, move);
      held(klass, move) += change;
      surplus_[group * problem_.sex_classes + sex] += change;
      add_multiple(&weighted_sums_[data_.place(group, 0)], kinships_[klass],
                   change * shares_[group][sex], problem_.classes());
      if (move == kHome) continue;
      for (const auto [row, amount] : data_.amounts[move]) {
        totals_[row] += change * amount;
        price(row);
      }
    }
  }

  const ExchangeData& data_;
  const ProblemData& problem_;
  std::span<const double> slack_;
  std::span<const char> priced_;
  FractionalMoves& state_;
  RowCache kinships_;
  std::vector<Shares> shares_;
  std::vector<double> weighted_sums_;  // [group, class]: B times the group's weights
  std::vector<double> at_home_;
  std::vector<double> surplus_;  // [group, sex class]: the head count less what the split asks
  std::vector<double> totals_;
  std::vector<double> row_prices_;
  double penalty_ = 0;
};

}  // namespace

void relax_moves(const ExchangeData& data, std::span<const int> gains,
                 std::span<const double> slack, std::span<const char> priced, int most_sweeps,
                 FractionalMoves& state, const Control& control) {
  Descent descent(data, gains, slack, priced, state);
  for (int sweep = 0; sweep < most_sweeps && !control.stopped(); ++sweep) {
    if (descent.sweep() < kSettled) return;
  }
}

}  // namespace kinsplit
