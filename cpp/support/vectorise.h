#pragma once

#include <algorithm>
#include <limits>

// Marks a function that is compiled once per instruction set, with all that it calls. The loader
// picks the best version for the processor. Such a function must not throw.
#ifdef KINSPLIT_CLONES
#define KINSPLIT_VECTORISED \
  __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define KINSPLIT_VECTORISED
#endif

// Marks a loop whose iterations are independent. MSVC rejects `omp simd` outside its experimental
// OpenMP mode, which ignores reductions, so there the loop is left to the optimiser.
#ifdef _MSC_VER
#define KINSPLIT_PRAGMA(text)
#else
#define KINSPLIT_PRAGMA(text) _Pragma(#text)
#endif
#define KINSPLIT_SIMD KINSPLIT_PRAGMA(omp simd)
#define KINSPLIT_SIMD_WITH(clause) KINSPLIT_PRAGMA(omp simd clause)

namespace kinsplit {

// For |x| < 2^51. Unlike std::round, this needs no call and no special instruction.
inline double nearest_integer(double x) {
  constexpr double kShift = 0x1.8p52;
  return (x + kShift) - kShift;
}

// The least of term(0) to term(size - 1). Separate lanes let the compiler use vectors without
// reordering anything, and two vectors' worth hide the latency of each minimum.
template <class T, class Term>
inline T least_of(int size, const Term& term) {
  constexpr int kLanes = 128 / sizeof(T);
  T least = std::numeric_limits<T>::infinity();
  if (size < kLanes) {
    for (int j = 0; j < size; ++j) least = std::min(least, term(j));
    return least;
  }
  T lanes[kLanes];
  // The last terms come first, and may be met again: that spares a loop over the remainder.
  KINSPLIT_SIMD
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = term(size - kLanes + lane);
  for (int start = 0; start + kLanes < size; start += kLanes) {
    KINSPLIT_SIMD
    for (int lane = 0; lane < kLanes; ++lane) {
      const T value = term(start + lane);
      lanes[lane] = value < lanes[lane] ? value : lanes[lane];
    }
  }
  KINSPLIT_PRAGMA(GCC unroll 8)
  for (int half = kLanes / 2; half > 0; half /= 2) {
    KINSPLIT_SIMD
    for (int lane = 0; lane < half; ++lane) {
      lanes[lane] = lanes[lane + half] < lanes[lane] ? lanes[lane + half] : lanes[lane];
    }
  }
  return lanes[0];
}

// The first j below `size` that passes the test, or `size`.
template <class Test>
inline int first_where(int size, const Test& test) {
  constexpr int kChunk = 512;       // compilers do not vectorise a loop that can end early
  constexpr int kFailed = 1 << 30;  // nor a minimum that is taken only now and then
  for (int start = 0; start < size; start += kChunk) {
    const int end = std::min(start + kChunk, size);
    int first = size;
    for (int j = start; j < end; ++j) first = std::min(first, j + kFailed * !test(j));
    if (first < size) return first;
  }
  return size;
}

// target += factor * source
void add_multiple(double* target, const double* source, double factor, int size);

}  // namespace kinsplit
