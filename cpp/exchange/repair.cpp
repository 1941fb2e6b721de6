#include "exchange/repair.h"

#include <algorithm>
#include <optional>
#include <vector>

namespace kinsplit {
namespace {

constexpr int kSample = 24;  // of the moves that could mend a row
constexpr int kLeastSteps = 200;
constexpr int kStepsPerMove = 20;

// Min-conflicts search with rising weights: mend one broken rule in the way that breaks least.
class Repair {
 public:
  Repair(const ExchangeData& data, Tally& tally, Random& random)
      : data_(data), tally_(tally), random_(random), weights_(data.rows.size(), 1) {}

  void step() {
    best_ = {};
    const auto broken = tally_.broken_rows();
    const int choice = random_.below(static_cast<int>(broken.size()) + (tally_.close_pairs() > 0));
    choice < std::ssize(broken) ? mend_row(broken[choice]) : part_relatives();
    last_ = best_;
    if (best_.step > 0) tally_.add(best_.move);
    if (best_.step < 0) tally_.remove(best_.move);
  }

 private:
  struct Change {
    int move = ExchangeData::kNoMove;
    int step = 0;
    double rise = kInfinity;
  };

  void mend_row(int row) {
    const MoveRow& limit = data_.rows[row];
    const double wanted = tally_.total(row) < limit.range.low ? 1 : -1;
    const int entries = static_cast<int>(limit.moves.size());
    for (int k = 0, first = random_.below(entries); k < std::min(entries, kSample); ++k) {
      const int at = entries <= kSample ? (first + k) % entries : random_.below(entries);
      const int move = limit.moves[at];
      if (wanted * limit.amounts[at] > 0 && tally_.times_made(move) < data_.upper_bound(move)) {
        consider(move, +1);
      }
    }
    for_made_moves([&](int move) {
      return std::ranges::any_of(data_.amounts[move], [&](const Amount& entry) {
        return entry.row == row && wanted * entry.value < 0;
      });
    });
    if (best_.rise >= 0) weights_[row] += 1;
  }

  void part_relatives() {
    for_made_moves([&](int move) { return tally_.relatives_of_made(move) > 0; });
    if (best_.rise >= 0) pair_weight_ += 1;
  }

  // Considers undoing a sample of the plan's moves that pass the test.
  template <class Test>
  void for_made_moves(const Test& helps) {
    const int size = tally_.size();
    for (int k = 0, first = random_.below(size), found = 0; k < size && found < kSample; ++k) {
      if (const int move = tally_.plan()[(first + k) % size]; helps(move)) {
        consider(move, -1);
        ++found;
      }
    }
  }

  void consider(int move, int step) {
    if (move == last_.move && step != last_.step) return;
    double rise =
        pair_weight_ * (step > 0 ? tally_.relatives(move) : -tally_.relatives_of_made(move));
    for (const auto [row, amount] : data_.amounts[move]) {
      const double total = tally_.total(row);
      rise +=
          weights_[row] * (tally_.penalty(row, total + step * amount) - tally_.penalty(row, total));
    }
    if (rise < best_.rise) best_ = {move, step, rise};
  }

  const ExchangeData& data_;
  Tally& tally_;
  Random& random_;
  std::vector<double> weights_;
  double pair_weight_ = 1;
  Change best_;
  Change last_;
};

// Makes a random move, unless no animal is left that could make one.
bool add_any(const ExchangeData& data, Tally& tally, Random& random) {
  constexpr int kDraws = 20;  // before the moves are tried in turn
  const int moves = static_cast<int>(data.moves.size());
  for (int tries = 0, move = 0; tries < kDraws + moves; ++tries) {
    move = tries < kDraws ? random.below(moves) : (move + 1) % moves;
    if (tally.at_home(data.moves[move].klass) > 0 &&
        tally.times_made(move) < data.upper_bound(move)) {
      tally.add(move);
      return true;
    }
  }
  return false;
}

}  // namespace

bool draw_plan(const ExchangeData& data, Tally& tally, bool full, Random& random,
               const Control& control) {
  tally.clear();
  const int wanted = full ? data.most_moves : random.below(data.most_moves + 1);
  while (tally.size() < wanted && add_any(data, tally, random)) continue;
  Repair repair(data, tally, random);
  std::optional<Selection> fullest;
  for (int left = kLeastSteps + kStepsPerMove * data.most_moves; left > 0 && !control.stopped();
       --left) {
    if (!tally.broken_rows().empty() || tally.close_pairs() > 0) {
      repair.step();
      continue;
    }
    // A source that is nearly empty has a high mean kinship, so no descent would empty it.
    if (!full || !data.one_source || tally.size() == data.most_moves) return true;
    if (!fullest || tally.size() > std::ssize(*fullest)) fullest = tally.plan();
    if (!add_any(data, tally, random)) return true;
  }
  if (!fullest) return false;
  tally.clear();
  for (const int move : *fullest) tally.add(move);
  return true;
}

}  // namespace kinsplit
