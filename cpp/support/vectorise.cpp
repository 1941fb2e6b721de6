#include "support/vectorise.h"

#include <algorithm>

#include "support/control.h"

namespace kinsplit {

KINSPLIT_VECTORISED void add_multiple(double* target, const double* source, double factor,
                                      int size) {
  KINSPLIT_SIMD
  for (int j = 0; j < size; ++j) target[j] += factor * source[j];
}

KINSPLIT_VECTORISED double least_difference(const double* price, const double* row, double factor,
                                            int size) {
  return least_of<double>(size, [&](int j) { return price[j] - factor * row[j]; });
}

KINSPLIT_VECTORISED int index_of_difference(const double* price, const double* row, double factor,
                                            int size, double value) {
  return first_where(size, [&](int j) { return price[j] - factor * row[j] <= value; });
}

}  // namespace kinsplit
