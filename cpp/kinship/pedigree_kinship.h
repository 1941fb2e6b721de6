#pragma once

#include "kinship/inbreeding.h"
#include "kinship/kinship.h"
#include "kinship/pedigree.h"

namespace kinsplit {

// The kinship of a pedigree's living animals, never stored: K = T D T', so any column costs one
// pass up the pedigree and one down (Colleau 2002).
class PedigreeKinship final : public Kinship {
 public:
  PedigreeKinship(const Pedigree& pedigree, Control& control)
      : pedigree_(pedigree), diagonals_(find_diagonals(pedigree, control)) {}

  int size() const override { return static_cast<int>(pedigree_.living().size()); }
  void fill(std::span<const int> animals, std::span<const int> others, double* out,
            std::vector<double>& scratch) const override;
  void sum_rows(std::span<const std::vector<int>> sets, std::span<const int> animals, double* out,
                std::vector<double>& scratch) const override;
  std::size_t sums_at_once() const override;
  void times(const double* weights, double* out) const override;

  const Diagonals& diagonals() const { return diagonals_; }

 private:
  const Pedigree& pedigree_;
  Diagonals diagonals_;
};

}  // namespace kinsplit
