#pragma once

#include <cstddef>
#include <vector>

namespace kinsplit {

// A symmetric matrix, stored in full.
class SymmetricMatrix {
 public:
  SymmetricMatrix() = default;
  explicit SymmetricMatrix(int order)
      : order_(order), entries_(static_cast<std::size_t>(order) * order) {}

  int order() const { return order_; }
  bool empty() const { return entries_.empty(); }
  double* operator[](std::size_t row) { return entries_.data() + row * order_; }
  const double* operator[](std::size_t row) const { return entries_.data() + row * order_; }
  std::vector<double>& entries() { return entries_; }
  const std::vector<double>& entries() const { return entries_; }

 private:
  int order_ = 0;
  std::vector<double> entries_;
};

// target += factor * source
void add(SymmetricMatrix& target, const SymmetricMatrix& source, double factor);
// The sum of the entries' products.
double inner(const SymmetricMatrix& a, const SymmetricMatrix& b);

// An orthonormal basis of some vectors, to project onto what is orthogonal to them all.
class OrthonormalBasis {
 public:
  void add(std::vector<double> normal);
  // matrix = (I - UU') matrix (I - UU'), where U holds the basis.
  void project(SymmetricMatrix& matrix) const;
  const std::vector<std::vector<double>>& basis() const { return basis_; }

 private:
  std::vector<std::vector<double>> basis_;
};

}  // namespace kinsplit
