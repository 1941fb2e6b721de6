#include "search/local_search.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace kinsplit {
namespace {

constexpr int kDeadEnds = 20;  // that a repair may meet before it gives up
constexpr int kDraws = 20;     // of a random swap, before giving up on it

}  // namespace

LocalSearch::LocalSearch(const Transfer& transfer, const Control& control, std::size_t cache_bytes)
    : transfer_(transfer),
      control_(control),
      allocation_(transfer, control, cache_bytes),
      neighbourhood_(allocation_) {}

void LocalSearch::apply(const Swap& swap) {
  undo_.push_back({swap.seat, allocation_.seats()[swap.seat], swap.other_seat});
  neighbourhood_.apply(swap);
}

bool LocalSearch::start_at_random(Random& random) {
  std::vector<int> animals;
  for (int klass = 0; klass < transfer_.classes(); ++klass) {
    animals.insert(animals.end(), transfer_.size[klass], klass);
  }
  // The sites with the fewest candidates draw first, or the others might take them all.
  std::vector<int> candidates(transfer_.sites());
  for (int site = 0; site < transfer_.sites(); ++site) {
    for (const int klass : animals) candidates[site] += transfer_.may_go(klass, site) ? 1 : 0;
  }
  std::vector<int> order(transfer_.seats());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int s) { return candidates[transfer_.site_of_seat[s]]; });

  Seats seats(transfer_.seats());
  for (const int seat : order) {
    // Animals that this site cannot take are set aside at the front.
    for (int refused = 0;; ++refused) {
      const int left = static_cast<int>(animals.size()) - refused;
      if (left == 0) return false;
      int& drawn = animals[refused + random.below(left)];
      if (transfer_.may_go(drawn, transfer_.site_of_seat[seat])) {
        seats[seat] = std::exchange(drawn, animals.back());
        animals.pop_back();
        break;
      }
      std::swap(drawn, animals[refused]);
    }
  }
  undo_.clear();
  return neighbourhood_.reset(seats) && mend(kDeadEnds);
}

bool LocalSearch::start(const Seats& feasible, Random& random) {
  if (start_at_random(random)) return true;
  if (!neighbourhood_.reset(feasible)) return false;
  for (int step = 0; step < kDraws * transfer_.seats() && !control_.stopped(); ++step) {
    Swap swap;
    if (!random_swap(random, swap)) continue;
    const double kinship = allocation_.row(allocation_.seats()[swap.seat])[swap.entering];
    if (allocation_.violation_change(swap, kinship) <= 0) neighbourhood_.apply(swap);
  }
  return true;
}

// Visits the seats in a cycle until a whole round finds no move that `accept` takes.
template <class Accept>
void LocalSearch::cycle(const Accept& accept) {
  const int seats = transfer_.seats();
  for (int seat = 0, idle = 0; idle < seats && !control_.stopped(); seat = (seat + 1) % seats) {
    idle = accept(seat) ? 0 : idle + 1;
  }
}

bool LocalSearch::mend(int dead_ends) {
  for (int dead_end = 0; dead_end <= dead_ends && allocation_.violation() > 0; ++dead_end) {
    if (dead_end > 0) allocation_.stress_broken_rules();
    cycle([&](int seat) {
      if (allocation_.violation() == 0) return false;
      Move best{.violation = -1e-6, .objective = -kInfinity};
      neighbourhood_.improve(seat, best);
      if (best.found()) apply(best.swap);
      return best.found();
    });
  }
  return allocation_.violation() == 0;
}

void LocalSearch::descend() {
  do {
    cycle([&](int seat) {
      Move best{.objective = -transfer_.least_gain};
      neighbourhood_.improve(seat, best);
      if (best.found()) neighbourhood_.apply(best.swap);
      return best.found();
    });
  } while (improve_companions());
}

bool LocalSearch::random_swap(Random& random, Swap& swap) const {
  const Seats& seats = allocation_.seats();
  for (int draw = 0; draw < kDraws; ++draw) {
    swap = {random.below(transfer_.seats()), random.below(transfer_.classes())};
    const int site = transfer_.site_of_seat[swap.seat];
    if (!transfer_.may_go(swap.entering, site) || swap.entering == seats[swap.seat]) continue;
    if (allocation_.in_source(swap.entering)) return true;
    swap.other_seat = seat_of(swap.entering);
    const int other_site = transfer_.site_of_seat[swap.other_seat];
    if (other_site != site && transfer_.may_go(seats[swap.seat], other_site)) return true;
  }
  return false;
}

bool LocalSearch::kick(int strength, Random& random) {
  undo_.clear();
  for (int step = 0; step < strength && !control_.stopped(); ++step) {
    if (Swap swap; random_swap(random, swap)) apply(swap);
  }
  if (const int groups = static_cast<int>(transfer_.companions.size()); groups > 0) {
    shift_companions(transfer_.companions[random.below(groups)],
                     random.below(transfer_.sites() + 1));
  }
  return mend(kDeadEnds);
}

int LocalSearch::seat_of(int klass) const {
  const Seats& seats = allocation_.seats();
  const auto seat = std::ranges::find(seats, klass);
  return seat == seats.end() ? kFromSource : static_cast<int>(seat - seats.begin());
}

// Takes each companion to `group` (a site, or the source) in exchange for whoever suits best, then
// mends what that broke while they are kept there. False if the rules do not hold in the end.
bool LocalSearch::shift_companions(const std::vector<int>& companions, int group) {
  for (const int klass : companions) neighbourhood_.bar(klass, true);
  const auto hold_arrivals = [&](bool held) {
    for (const int klass : companions) {
      const int seat = seat_of(klass);
      if (seat != kFromSource && transfer_.site_of_seat[seat] == group) {
        neighbourhood_.hold(seat, held);
      }
    }
  };
  for (const int klass : companions) {
    hold_arrivals(true);
    const int from = seat_of(klass);
    if (group == (from == kFromSource ? transfer_.source() : transfer_.site_of_seat[from]))
      continue;
    Move best{.violation = kInfinity};
    if (group == transfer_.source()) {
      neighbourhood_.improve(from, best, transfer_.seats());
    } else {
      const double* row = allocation_.row(klass);
      for (int seat = 0; seat < transfer_.seats(); ++seat) {
        if (transfer_.site_of_seat[seat] != group) continue;
        neighbourhood_.consider({seat, klass, from}, row[allocation_.seats()[seat]], best);
      }
    }
    if (best.found()) apply(best.swap);
  }
  hold_arrivals(true);
  const bool mended = mend(0);
  hold_arrivals(false);
  for (const int klass : companions) neighbourhood_.bar(klass, false);
  return mended;
}

bool LocalSearch::improve_companions() {
  bool improved = false;
  for (const auto& companions : transfer_.companions) {
    for (int group = 0; group <= transfer_.source() && !control_.stopped(); ++group) {
      const double before = allocation_.objective();
      undo_.clear();
      if (shift_companions(companions, group) &&
          allocation_.objective() < before - transfer_.least_gain) {
        improved = true;
        continue;
      }
      for (auto swap = undo_.rbegin(); swap != undo_.rend(); ++swap) neighbourhood_.apply(*swap);
    }
  }
  return improved;
}

}  // namespace kinsplit
