#pragma once

#include <span>
#include <vector>

#include "support/control.h"

namespace kinsplit {

// The kinship matrix K of a population, however it is held.
class Kinship {
 public:
  virtual ~Kinship() = default;

  virtual int size() const = 0;

  // Writes K[animals, others] row by row. `scratch` belongs to the calling thread.
  virtual void fill(std::span<const int> animals, std::span<const int> others, double* out,
                    std::vector<double>& scratch) const = 0;

  // For each set, writes the sum of its rows of K[animals, animals]. A set lists positions in
  // `animals`, and may repeat one. Several sets cost less together than one by one.
  virtual void sum_rows(std::span<const std::vector<int>> sets, std::span<const int> animals,
                        double* out, std::vector<double>& scratch) const = 0;
  // How many sets to give sum_rows at a time.
  virtual std::size_t sums_at_once() const = 0;

  // Writes K times `weights`.
  virtual void times(const double* weights, double* out) const = 0;

  // As fill(), on all threads.
  void block(std::span<const int> animals, std::span<const int> others, double* out,
             Control& control) const {
    constexpr std::size_t kRows = 64;
    control.parallel_for(static_cast<std::int64_t>((animals.size() + kRows - 1) / kRows), [&] {
      return [&, scratch = std::vector<double>()](std::size_t task) mutable {
        const std::size_t first = task * kRows;
        const auto rows = animals.subspan(first, std::min(kRows, animals.size() - first));
        fill(rows, others, out + first * others.size(), scratch);
        control.advance(static_cast<std::int64_t>(rows.size()));
      };
    });
  }
};

}  // namespace kinsplit
