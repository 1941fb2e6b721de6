#pragma once

#include <cstddef>
#include <vector>

#include "kinship/kinship.h"

namespace kinsplit {

// What one pass over a matrix finds.
struct Survey {
  std::vector<double> row_sums;  // not finite if an entry of the row is not
  double largest = 0;            // in magnitude
  double asymmetry = 0;          // the largest |K_ij - K_ji|
};

// A row-major float32 or float64 matrix in the caller's memory.
class Matrix final : public Kinship {
 public:
  Matrix(const double* entries, int size) : doubles_(entries), size_(size) {}
  Matrix(const float* entries, int size) : floats_(entries), size_(size) {}

  int size() const override { return size_; }
  void fill(std::span<const int> animals, std::span<const int> others, double* out,
            std::vector<double>& scratch) const override;
  void times(const double* weights, double* out) const override;

  Survey survey(Control& control) const;

  // For each animal, the first of its twins: animals whose rows are equal but for each other.
  std::vector<int> twins(const double* row_sums, Control& control) const;

  const float* floats() const { return floats_; }  // null for float64
  double at(int row, int column) const {
    const std::size_t entry = start(row) + column;
    return doubles_ != nullptr ? doubles_[entry] : floats_[entry];
  }

 private:
  std::size_t start(int row) const { return static_cast<std::size_t>(row) * size_; }

  template <class Use>
  auto with_entries(const Use& use) const {
    return doubles_ != nullptr ? use(doubles_) : use(floats_);
  }

  const double* doubles_ = nullptr;
  const float* floats_ = nullptr;
  int size_;
};

}  // namespace kinsplit
