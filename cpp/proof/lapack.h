#pragma once

#include <vector>

#include "proof/symmetric_matrix.h"

namespace kinsplit {

// The routines come from SciPy at run time, so that the build needs no LAPACK of its own.
struct Lapack {
  template <class T>
  using Syevr = void(const char* job, const char* range, const char* triangle, const int* order,
                     T* matrix, const int* stride, const T* above, const T* up_to, const int* first,
                     const int* last, const T* tolerance, int* found, T* values, T* vectors,
                     const int* vectors_stride, int* support, T* work, const int* work_size,
                     int* int_work, const int* int_work_size, int* failure);
  using Ssyevd = void(const char* job, const char* triangle, const int* order, float* matrix,
                      const int* stride, float* values, float* work, const int* work_size,
                      int* int_work, const int* int_work_size, int* failure);
  using Sgemm = void(const char* transpose_a, const char* transpose_b, const int* rows,
                     const int* columns, const int* inner, const float* alpha, const float* a,
                     const int* a_stride, const float* b, const int* b_stride, const float* beta,
                     float* c, const int* c_stride);

  Syevr<double>* dsyevr = nullptr;
  Ssyevd* ssyevd = nullptr;
  Sgemm* sgemm = nullptr;
};

// One thread's eigendecompositions.
class Eigensolver {
 public:
  explicit Eigensolver(const Lapack& lapack) : lapack_(lapack) {}

  // Sets the negative eigenvalues to zero. Single precision is enough: no bound rests on it.
  void keep_positive_part(SymmetricMatrix& matrix);
  // The same to first order, for a matrix near the last one given to keep_positive_part. It takes
  // four thin matrix products in place of an eigendecomposition.
  void keep_positive_part_nearby(SymmetricMatrix& matrix);
  // A number that no eigenvalue is below, rounding included.
  double eigenvalue_lower_bound(SymmetricMatrix matrix);

 private:
  // Column-major, as LAPACK has it: product = op(a) op(b), where "T" transposes.
  void multiply(const char* op_a, const char* op_b, int rows, int columns, int inner,
                const float* a, const float* b, float* product) const;

  const Lapack& lapack_;
  int rank_ = 0;
  std::vector<float> vectors_;
  std::vector<float> values_;
  std::vector<float> work_;
  std::vector<int> int_work_;
};

}  // namespace kinsplit
