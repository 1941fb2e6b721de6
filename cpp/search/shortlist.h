#pragma once

#include <vector>

#include "search/transfer.h"
#include "support/buffer.h"

namespace kinsplit {

// A large problem cut down to the classes in some good plans and those that come nearest to
// entering them. Most animals are never worth moving, and without them the rows are short and stay
// in cache.
class Shortlist {
 public:
  // How many classes to keep, or 0 where the problem is too small to gain by it.
  static int length_for(const Transfer& whole);

  // Keeps the plan's classes, all companions, and then those with the least `costs`. Of no use if
  // the work was stopped meanwhile.
  Shortlist(const Transfer& whole, const Seats& plan, const std::vector<double>& costs,
            Control& control);

  const Transfer& transfer() const { return transfer_; }
  Seats from_whole(Seats seats) const;  // all of whose classes must have been kept
  Seats to_whole(Seats seats) const;

 private:
  std::vector<int> kept_;  // classes of the whole problem, in order
  Buffer<double> table_;
  Transfer transfer_;
};

}  // namespace kinsplit
