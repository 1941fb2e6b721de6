#include "support/vectorise.h"

namespace kinsplit {

KINSPLIT_VECTORISED void add_multiple(double* target, const double* source, double factor,
                                      int size) {
  KINSPLIT_SIMD
  for (int j = 0; j < size; ++j) target[j] += factor * source[j];
}

}  // namespace kinsplit
