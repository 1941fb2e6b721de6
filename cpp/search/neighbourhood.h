#pragma once

#include <vector>

#include "search/allocation.h"

namespace kinsplit {

// A swap and what it would change. Of two, the one that breaks the rules less is the better, and
// then the one with the lower objective.
struct Move {
  Swap swap{.seat = -1};
  double violation = 0;
  double objective = kInfinity;

  bool found() const { return swap.seat >= 0; }
};

// Finds the best swaps of an allocation.
class Neighbourhood {
 public:
  explicit Neighbourhood(Allocation& allocation);

  // Replaces `best` if the seat has a better swap. Seats before `first_other` are not tried as
  // partners, so that a pass over all seats can meet each pair once.
  void improve(int seat, Move& best, int first_other = 0);
  // Replaces `best` if the swap is allowed and better. `kinship` is B between its two classes.
  void consider(const Swap& swap, double kinship, Move& best) const;
  // Lowers each class's cost to what it would add in this seat, where the rules allow that swap.
  void lower_entry_costs(int seat, std::vector<double>& costs);

  void apply(const Swap& swap);
  bool reset(const Seats& seats);  // also lifts every bar and hold

  // A barred class may not come from the source, and the animal in a held seat may not leave it.
  void bar(int klass, bool barred);
  void hold(int seat, bool held) { held_[seat] = static_cast<char>(held); }
  bool held(int seat) const { return held_[seat] != 0; }

 private:
  struct Prices {
    std::vector<double> values;
    std::int64_t version = -1;
  };

  bool only_objective_counts(const Move& best) const;
  void improve_from_source(int seat, int entering_kind, const double* row, Move& best);
  double* prices(int site, int leaving_kind, int entering_kind);
  void update_closed(int klass);

  Allocation& allocation_;
  const Transfer& transfer_;
  std::vector<char> barred_;
  std::vector<char> held_;
  std::vector<std::vector<double>> closed_;  // [site, kind][class]: infinite if it cannot enter
  std::vector<Prices> prices_;               // [site, leaving kind, entering kind]
  std::int64_t version_ = 0;
};

}  // namespace kinsplit
