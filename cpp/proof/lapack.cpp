#include "proof/lapack.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace kinsplit {

void Eigensolver::keep_positive_part(SymmetricMatrix& matrix) {
  const int order = matrix.order();
  const int work_size = 1 + 70 * order + 3 * order * order;
  const int int_work_size = 3 + 5 * order;
  vectors_.assign(matrix.entries().begin(), matrix.entries().end());
  values_.resize(order);
  work_.resize(work_size);
  int_work_.resize(int_work_size);
  int failure = 0;
  lapack_.ssyevd("V", "L", &order, vectors_.data(), &order, values_.data(), work_.data(),
                 &work_size, int_work_.data(), &int_work_size, &failure);

  rank_ = failure != 0
              ? 0
              : static_cast<int>(std::ranges::count_if(values_, [](float x) { return x > 0; }));
  keep_positive_part_nearby(matrix);
}

void Eigensolver::multiply(const char* op_a, const char* op_b, int rows, int columns, int inner,
                           const float* a, const float* b, float* product) const {
  const float one = 1;
  const float zero = 0;
  const int a_stride = *op_a == 'T' ? inner : rows;
  const int b_stride = *op_b == 'T' ? columns : inner;
  lapack_.sgemm(op_a, op_b, &rows, &columns, &inner, &one, a, &a_stride, b, &b_stride, &zero,
                product, &rows);
}

// In the eigenbasis, the projection's derivative keeps the entries between positive eigenvalues,
// drops those between negative ones, and scales those between p and n by p / (p - n).
void Eigensolver::keep_positive_part_nearby(SymmetricMatrix& matrix) {
  const int order = matrix.order();
  if (rank_ == 0) {
    std::ranges::fill(matrix.entries(), 0);
    return;
  }
  const std::size_t stride = order;
  const int negatives = order - rank_;
  const float* positive = &vectors_[negatives * stride];
  float* whole = work_.data();
  float* thin = whole + stride * order;
  float* in_basis = thin + stride * rank_;
  std::ranges::copy(matrix.entries(), whole);
  multiply("N", "N", order, rank_, order, whole, positive, thin);
  multiply("T", "N", order, rank_, order, vectors_.data(), thin, in_basis);
  for (int k = 0; k < rank_; ++k) {
    float* column = in_basis + k * stride;
    const float value = values_[negatives + k];
    for (int i = 0; i < negatives; ++i) column[i] *= value / (value - values_[i]);
    for (int i = negatives; i < order; ++i) column[i] /= 2;  // the transpose adds the other half
  }
  multiply("N", "N", order, rank_, order, vectors_.data(), in_basis, thin);
  multiply("N", "T", order, order, rank_, thin, positive, whole);
  for (int i = 0; i < order; ++i) {
    double* row = matrix[i];
    for (int j = 0; j < order; ++j) row[j] = whole[i * stride + j] + whole[j * stride + i];
  }
}

double Eigensolver::eigenvalue_lower_bound(SymmetricMatrix matrix) {
  const double norm = std::sqrt(inner(matrix, matrix));
  const int order = matrix.order();
  const int work_size = 70 * order;
  const int int_work_size = 10 * order;
  std::vector<double> work(work_size);
  std::vector<double> values(order);
  std::vector<int> support(std::size_t{2} * order);
  int_work_.resize(int_work_size);
  const int first = 1;
  const double zero = 0;
  double no_vectors = 0;
  int found = 0;
  int failure = 0;
  lapack_.dsyevr("N", "I", "L", &order, matrix[0], &order, &zero, &zero, &first, &first, &zero,
                 &found, values.data(), &no_vectors, &first, support.data(), work.data(),
                 &work_size, int_work_.data(), &int_work_size, &failure);
  if (failure != 0 || found < 1) return -norm;
  return values[0] - 4 * order * std::numeric_limits<double>::epsilon() * norm;
}

}  // namespace kinsplit
