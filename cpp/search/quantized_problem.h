#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "kinship/dense_kinship.h"
#include "search/problem_data.h"
#include "support/buffer.h"

namespace kinsplit {

// The fast form of the commonest problems: one site, equal weighting, and no rules but exact counts
// of separate sets of animals (strata).
//
// The objective is then constant + scale (n'Bn + linear'n). Replacing c by e changes it by
//
//   2 scale (u[e] - B[c, e] - (u[c] - sib_kinship[c])), where u = Bn + (sib_kinship + linear) / 2.
//
// A descent compares swaps in 32-bit fixed point, with B rounded to 16 bits, so that a row takes a
// quarter of the memory traffic. What rounding leaves in doubt it decides from the exact B.
struct QuantizedProblem {
  static constexpr int kPadding = 32;                // entries in the widest vector
  static constexpr std::int32_t kMasked = 1 << 29;   // added to u where a class cannot enter
  static constexpr std::int16_t kDiagonal = -32767;  // keeps a class from being its own best swap

  struct Stratum {
    std::vector<int> animals;  // their classes
    int quota = 0;
    Buffer<std::int32_t> outside;  // kMasked for the classes of other strata
  };

  // Null if the problem is not of this form, or B's entries cannot be read one at a time.
  // `earlier` was made when the problem had only its first classes. Its rounded rows are reused.
  static std::unique_ptr<QuantizedProblem> make(
      const ProblemData& problem, Control& control,
      std::unique_ptr<QuantizedProblem> earlier = nullptr);

  explicit QuantizedProblem(const ProblemData& original) : problem(original) {}

  double kinship(int c, int e) const {
    if (problem.table != nullptr) return problem.table[c * problem.table_stride + e];
    return c == e ? problem.sib_kinship[c]
                  : matrix->at(problem.representative[c], problem.representative[e]);
  }

  const ProblemData& problem;
  const DenseKinship* matrix = nullptr;
  std::vector<Stratum> strata;

  double constant = 0;
  double scale = 0;
  std::vector<double> offset;  // (sib_kinship + linear) / 2

  double units_per_kinship = 0;
  int shift = 0;                       // a step of the rounded B is 2^shift units
  int width = 0;                       // of a padded row
  std::size_t stride = 0;              // from one rounded row to the next
  Buffer<std::int16_t> rounded;        // empty where memory is short: rows are then rounded as read
  Buffer<std::int32_t> empty_u;        // u in fixed point when no one moves
  std::vector<std::int32_t> diagonal;  // `sib_kinship` in fixed point
  std::vector<double> step_error;      // `error`, in steps
  std::vector<std::int32_t> error;     // the most that rounding changed an entry of each row by
};

}  // namespace kinsplit
