#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "kinship/matrix.h"
#include "search/transfer.h"
#include "support/buffer.h"

namespace kinsplit {

// The fast form of the commonest problems: one site, equal weighting, and no rules but exact counts
// of separate sets of animals (strata).
//
// The objective is then constant + scale (n'Bn + linear'n). With u = Bn + (between + linear) / 2,
// replacing c by e changes it by 2 scale (u[e] - B[c, e] - (u[c] - between[c])).
//
// A descent screens swaps in whole numbers (ticks), with B rounded to 16 bits, so that a row takes
// a quarter of the memory traffic. What rounding leaves in doubt it settles from the true B.
struct Screen {
  static constexpr int kPadding = 32;                // entries in the widest vector
  static constexpr std::int32_t kClosed = 1 << 29;   // added to u where a class cannot enter
  static constexpr std::int16_t kDiagonal = -32767;  // keeps a class from being its own best swap

  struct Stratum {
    std::vector<int> animals;  // their classes
    int quota = 0;
    Buffer<std::int32_t> outside;  // kClosed for the classes of other strata
  };

  // Null if the problem is not of this form, or B's entries cannot be read one at a time.
  static std::unique_ptr<Screen> make(const Transfer& transfer, Control& control);

  explicit Screen(const Transfer& problem) : transfer(problem) {}

  double kinship(int c, int e) const {
    if (transfer.table != nullptr) return transfer.table[c * transfer.first.size() + e];
    return c == e ? transfer.between[c] : matrix->at(transfer.first[c], transfer.first[e]);
  }

  const Transfer& transfer;
  const Matrix* matrix = nullptr;
  std::vector<Stratum> strata;

  double constant = 0;
  double scale = 0;
  std::vector<double> offset;  // (between + linear) / 2

  double ticks_per_kinship = 0;
  int shift = 0;                       // a step of the rounded B is 2^shift ticks
  int width = 0;                       // of a padded row
  Buffer<std::int16_t> rounded;        // empty where memory is short: rows are then rounded as read
  Buffer<std::int32_t> empty_u;        // u in ticks when no one moves
  std::vector<std::int32_t> diagonal;  // `between` in ticks
  std::vector<std::int32_t> error;     // the most that rounding changed an entry of each row by
};

}  // namespace kinsplit
