#pragma once

#include <cstddef>
#include <vector>

#include "kinship/kinship.h"

namespace kinsplit {

// What one pass over a matrix finds.
struct MatrixSummary {
  std::vector<double> row_sums;  // not finite if an entry of the row is not
  double largest = 0;            // in magnitude
  double asymmetry = 0;          // the largest |K_ij - K_ji|
};

// A row-major float32 or float64 matrix in the caller's memory.
class DenseKinship final : public Kinship {
 public:
  DenseKinship(const double* entries, int size) : doubles_(entries), size_(size) {}
  DenseKinship(const float* entries, int size) : floats_(entries), size_(size) {}

  int size() const override { return size_; }
  void fill(std::span<const int> animals, std::span<const int> others, double* out,
            std::vector<double>& scratch) const override;
  void sum_rows(std::span<const std::vector<int>> sets, std::span<const int> animals, double* out,
                std::vector<double>& scratch) const override;
  std::size_t sums_at_once() const override { return 32; }
  void times(const double* weights, double* out) const override;

  MatrixSummary summarise(Control& control) const;

  // For each animal, the first that is interchangeable with it: their rows are equal, but for their
  // entries with each other.
  std::vector<int> interchangeable(const double* row_sums, Control& control) const;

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
