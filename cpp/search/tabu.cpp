#include "search/tabu.h"

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <numeric>

#include "search/local_search.h"

namespace kinsplit {
namespace {

inline double tune(const char* name, double fallback) {
  const char* v = std::getenv(name);
  return v ? std::atof(v) : fallback;
}

// What a chain does is set by the problem alone, so that it repeats on any number of threads.
struct Settings {
  explicit Settings(const Transfer& transfer) {
    const int seats = transfer.seats();
    const int outside = std::reduce(transfer.size.begin(), transfer.size.end()) - seats;
    // Longer tenures than these would leave no move to make.
    most_hold = std::min<int>(seats / 3, tune("HOLD", 3));
    most_bar = std::min<int>({outside / 3, transfer.classes() / 3, (int)tune("BAR", 10)});
    most_kick = std::max<int>(2, std::min<int>(seats / 3, tune("KICK", 10)));
    patience = tune("PAT", 100) + tune("PATS", 2) * seats;
    chain_length = tune("CHAIN", 2000) + 200 * seats;
    seats_per_move = std::clamp<int>(tune("SCAN", 20000) / transfer.classes(),
                                     std::min<int>(seats, tune("MINS", 8)), seats);
  }

  int most_hold;  // moves for which an animal that came in must stay
  int most_bar;   // moves for which a class that went out may not return
  int most_kick;
  int patience;  // moves without a better plan, before a kick
  int seats_per_move;
  std::int64_t chain_length;
};

class Chain {
 public:
  Chain(const Transfer& transfer, const Settings& settings, Control& control)
      : transfer_(transfer), settings_(settings), control_(control), search_(transfer, control) {}

  Answer run(const Seats& feasible, std::int64_t moves, Random random) {
    Answer best;
    moves_left_ = moves;
    if (!search_.start(feasible, random)) return best;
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
      if (!search_.kick(1 + random.below(settings_.most_kick), random) &&
          !search_.start(best.seats, random)) {
        break;
      }
    }
    return best;
  }

 private:
  struct Release {
    std::int64_t move;
    int index;
  };

  bool keep(Answer& best) const {
    const Allocation& allocation = search_.allocation();
    if (allocation.objective() >= best.objective - transfer_.least_gain) return false;
    best.consider(allocation.seats(), allocation.objective(), 0);
    return true;
  }

  // Takes the best move that is not tabu, good or bad, until that has long brought nothing.
  Answer explore(Random& random) {
    Neighbourhood& neighbourhood = search_.neighbourhood();
    std::vector<Release> holds;
    std::vector<Release> bars;
    Answer best;
    keep(best);
    int seat = 0;
    std::int64_t move = 0;
    for (int idle = 0; idle < settings_.patience && move < moves_left_ && !control_.stopped();
         ++move) {
      std::erase_if(holds, [&](Release hold) {
        if (hold.move <= move) neighbourhood.hold(hold.index, false);
        return hold.move <= move;
      });
      std::erase_if(bars, [&](Release bar) {
        if (bar.move <= move) neighbourhood.bar(bar.index, false);
        return bar.move <= move;
      });
      Move chosen;
      const bool all_seats = settings_.seats_per_move == transfer_.seats();
      for (int scanned = 0; scanned < settings_.seats_per_move; ++scanned) {
        neighbourhood.improve(seat, chosen, all_seats ? seat : 0);
        seat = (seat + 1) % transfer_.seats();
      }
      if (!all_seats) {
        for (int s : worst(tune_top)) neighbourhood.improve(s, chosen);
      }
      ++idle;
      if (!chosen.found()) continue;

      const Swap& swap = chosen.swap;
      const int leaving = search_.allocation().seats()[swap.seat];
      neighbourhood.apply(swap);
      const auto hold = [&](int held, int least) {
        neighbourhood.hold(held, true);
        holds.push_back({move + 1 + least + random.below(settings_.most_hold + 1), held});
      };
      if (swap.other_seat == kFromSource) {
        hold(swap.seat, 0);
        neighbourhood.bar(leaving, true);
        bars.push_back({move + 2 + random.below(settings_.most_bar + 1), leaving});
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

  int tune_top = tune("TOP", 2);
  std::vector<int> worst(int count) {
    std::vector<std::pair<double, int>> gains;
    for (int s = 0; s < transfer_.seats(); ++s) {
      if (search_.neighbourhood().held(s)) continue;
      gains.emplace_back(search_.allocation()
                             .replacement(s, transfer_.kind[search_.allocation().seats()[s]])
                             .constant,
                         s);
    }
    count = std::min<int>(count, gains.size());
    std::partial_sort(gains.begin(), gains.begin() + count, gains.end());
    std::vector<int> out;
    for (int k = 0; k < count; ++k) out.push_back(gains[k].second);
    return out;
  }

  const Transfer& transfer_;
  const Settings& settings_;
  Control& control_;
  LocalSearch search_;
  std::int64_t moves_left_ = 0;
};

}  // namespace

Answer tabu_search(const Transfer& transfer, const Seats& feasible, std::int64_t iterations,
                   std::uint64_t seed, Control& control) {
  const Settings settings(transfer);
  const std::int64_t chains = (iterations - 1) / settings.chain_length + 1;
  Answer best;
  std::mutex guard;
  control.share(chains, [&] {
    return [&, chain = std::make_unique<Chain>(transfer, settings, control)](std::int64_t number) {
      const std::int64_t moves = iterations / chains + (number < iterations % chains ? 1 : 0);
      const Answer found = chain->run(feasible, moves, Random(seed, number));
      const std::scoped_lock lock(guard);
      best.consider(found.seats, found.objective, number);
    };
  });
  return best;
}

}  // namespace kinsplit
