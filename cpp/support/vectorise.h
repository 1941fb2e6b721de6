#pragma once

// Marks a function that is compiled once per instruction set, with all that it calls. The loader
// picks the best version for the processor. Such a function must not throw.
#ifdef KINSPLIT_CLONES
#define KINSPLIT_VECTORISED \
  __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define KINSPLIT_VECTORISED
#endif
