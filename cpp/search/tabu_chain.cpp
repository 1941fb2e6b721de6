#include "search/tabu_chain.h"

#include <algorithm>
#include <numeric>

namespace kinsplit {
namespace {

struct Release {
  std::int64_t move;
  int index;
};

template <class Lift>
void release_due(std::vector<Release>& releases, std::int64_t move, const Lift& lift) {
  std::erase_if(releases, [&](Release release) {
    if (release.move <= move) lift(release.index);
    return release.move <= move;
  });
}

int left_in_source(const Transfer& transfer) {
  return std::reduce(transfer.size.begin(), transfer.size.end()) - transfer.seats();
}

}  // namespace

std::int64_t TabuChain::length_for(const Transfer& transfer) {
  return 2000 + std::int64_t{200} * transfer.seats();
}

TabuChain::TabuChain(const Transfer& transfer, Control& control)
    : transfer_(transfer),
      control_(control),
      search_(transfer, control, transfer.spare_bytes / control.threads()),
      // Tenures near the number of seats, or of those who stay, would leave no move to make.
      most_hold_(std::min(transfer.seats() / 3, 6)),
      most_bar_(std::min({left_in_source(transfer) / 3, transfer.classes() / 3, 20})),
      most_kick_(std::clamp(transfer.seats() / 3, 2, 30)),
      patience_(100 + transfer.seats() / 2),
      seats_per_move_(std::min(std::max(5000 / transfer.classes(), 4), transfer.seats())) {}

Answer TabuChain::run(const Seats& feasible, bool afresh, std::int64_t moves, Random random) {
  Answer best;
  moves_left_ = moves;
  if (!(afresh ? search_.start(feasible, random) : search_.neighbourhood().reset(feasible))) {
    return best;
  }
  while (true) {
    search_.descend();
    keep(best);
    const Answer found = explore(random);
    best.consider(found.seats, found.objective, 0);
    // Starting afresh also clears the rounding that swaps leave in the running sums.
    if (!search_.neighbourhood().reset(best.seats)) break;
    if (moves_left_ <= 0) {
      search_.descend();
      keep(best);
      break;
    }
    if (!search_.kick(1 + random.below(most_kick_), random) && !search_.start(best.seats, random)) {
      break;
    }
  }
  return best;
}

bool TabuChain::keep(Answer& best) const {
  const Allocation& allocation = search_.allocation();
  if (allocation.objective() >= best.objective - transfer_.least_gain) return false;
  best.consider(allocation.seats(), allocation.objective(), 0);
  return true;
}

// The best move that is not tabu, good or bad. Where seats are many, of the next few only.
Move TabuChain::next_move() {
  Move chosen;
  const bool all_seats = seats_per_move_ == transfer_.seats();
  for (int scanned = 0; scanned < seats_per_move_; ++scanned) {
    search_.neighbourhood().improve(next_seat_, chosen, all_seats ? next_seat_ : 0);
    next_seat_ = (next_seat_ + 1) % transfer_.seats();
  }
  return chosen;
}

// Makes moves until that has long brought nothing.
Answer TabuChain::explore(Random& random) {
  Neighbourhood& neighbourhood = search_.neighbourhood();
  std::vector<Release> holds;
  std::vector<Release> bars;
  Answer best;
  keep(best);
  next_seat_ = 0;
  std::int64_t move = 0;
  for (int idle = 0; idle < patience_ && move < moves_left_ && !control_.stopped(); ++move) {
    release_due(holds, move, [&](int seat) { neighbourhood.hold(seat, false); });
    release_due(bars, move, [&](int klass) { neighbourhood.bar(klass, false); });
    const Move chosen = next_move();
    ++idle;
    if (!chosen.found()) continue;

    const Swap& swap = chosen.swap;
    const int leaving = search_.allocation().seats()[swap.seat];
    neighbourhood.apply(swap);
    const auto hold = [&](int seat, int least) {
      neighbourhood.hold(seat, true);
      holds.push_back({move + 1 + least + random.below(most_hold_ + 1), seat});
    };
    if (swap.other_seat == kFromSource) {
      hold(swap.seat, 0);
      neighbourhood.bar(leaving, true);
      bars.push_back({move + 2 + random.below(most_bar_ + 1), leaving});
    } else {
      hold(swap.seat, 1);
      hold(swap.other_seat, 1);
    }
    if (keep(best)) idle = 0;
  }
  moves_left_ -= move;
  control_.advance(move);
  return best;
}

}  // namespace kinsplit
