#include "support/vectorise.h"

#ifdef KINSPLIT_DISPATCH
#include <cpuid.h>
#endif

namespace kinsplit {
namespace {

// __builtin_cpu_supports would need a library that clang-cl does not link.
InstructionSet detect_instruction_set() noexcept {
#ifdef KINSPLIT_DISPATCH
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
  if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !has(ecx, bit_OSXSAVE | bit_AVX)) {
    return InstructionSet::kBaseline;
  }
  unsigned saved = 0;  // the registers that the operating system keeps for each thread
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
  constexpr unsigned kYmm = 0x06, kZmm = 0xe0;
  if (__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && has(ebx, bit_AVX2 | bit_BMI2) &&
      has(saved, kYmm)) {
    const bool wide = has(ebx, bit_AVX512F | bit_AVX512VL | bit_AVX512BW | bit_AVX512DQ);
    return wide && has(saved, kZmm) ? InstructionSet::kAvx512 : InstructionSet::kAvx2;
  }
#endif
  return InstructionSet::kBaseline;
}

}  // namespace

const InstructionSet instruction_set = detect_instruction_set();

void add_multiple(double* target, const double* source, double factor, int size) {
  vectorised([=] {
    KINSPLIT_SIMD
    for (int j = 0; j < size; ++j) target[j] += factor * source[j];
  });
}

}  // namespace kinsplit
