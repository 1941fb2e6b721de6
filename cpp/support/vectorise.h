#pragma once

#include <algorithm>
#include <limits>

// GCC and Clang (clang-cl too) can compile one function for another instruction set. MSVC cannot,
// and GCC for Windows does not align the stack for wide vectors.
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32)) && !defined(KINSPLIT_SANITIZE)
#define KINSPLIT_DISPATCH
#endif

// MSVC rejects `omp simd` outside its experimental OpenMP mode, which ignores reductions.
#if defined(_MSC_VER) && !defined(__clang__)
#define KINSPLIT_INLINE __forceinline
#define KINSPLIT_PRAGMA(text)
#define KINSPLIT_SIMD __pragma(loop(ivdep))
#else
// Marks a function with a loop that vectorised() work calls, which must become part of each copy.
#define KINSPLIT_INLINE __attribute__((always_inline)) inline
#define KINSPLIT_PRAGMA(text) _Pragma(#text)
// Marks a loop whose iterations are independent.
#define KINSPLIT_SIMD KINSPLIT_PRAGMA(omp simd)
#endif
#define KINSPLIT_SIMD_WITH(clause) KINSPLIT_PRAGMA(omp simd clause)

namespace kinsplit {

enum class InstructionSet { kBaseline, kAvx2, kAvx512 };

// The widest that the build, the processor and the operating system all support.
extern const InstructionSet instruction_set;

#ifdef KINSPLIT_DISPATCH
template <class Work>
__attribute__((flatten,
               target("avx512f,avx512vl,avx512bw,avx512dq,bmi2"))) auto with_avx512(Work work) {
  return work();
}

template <class Work>
__attribute__((flatten, target("avx2,bmi2"))) auto with_avx2(Work work) {
  return work();
}

template <class Work>
__attribute__((flatten, noinline)) auto with_baseline(Work work) {
  return work();
}
#endif

// Compiles `work` once for each instruction set, and runs the best copy. It should capture numbers
// and pointers by value, so that the compiler knows that no store changes them.
// (`target_clones` would do the same, but only with GCC and glibc.)
template <class Work>
auto vectorised(const Work& work) {
#ifdef KINSPLIT_DISPATCH
  if (instruction_set == InstructionSet::kAvx512) return with_avx512(work);
  if (instruction_set == InstructionSet::kAvx2) return with_avx2(work);
  return with_baseline(work);
#else
  return work();
#endif
}

// For |x| < 2^51. Unlike std::round, this needs no call and no special instruction.
inline double nearest_integer(double x) {
  constexpr double kShift = 0x1.8p52;
  return (x + kShift) - kShift;
}

// The least of term(0) to term(size - 1). Separate lanes let the compiler use vectors without
// reordering anything, and two vectors' worth hide the latency of each minimum.
template <class T, class Term>
KINSPLIT_INLINE T least_of(int size, const Term& term) {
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
KINSPLIT_INLINE int first_where(int size, const Test& test) {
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
