#include "counters.hpp"

#include <cstring>

#if defined(__GNUC__) && defined(__x86_64__)
#define LOCALASSOC_X86
#include <immintrin.h>
#endif

#ifdef __GNUC__
#define LOCALASSOC_PRAGMA(words) _Pragma(#words)
#define LOCALASSOC_INLINE inline __attribute__((always_inline))
#define LOCALASSOC_UNROLL LOCALASSOC_PRAGMA(GCC unroll 4)
#else
#define LOCALASSOC_INLINE inline
#define LOCALASSOC_UNROLL
#endif

#ifdef __clang__
#define LOCALASSOC_TARGET(name) \
    LOCALASSOC_PRAGMA(clang attribute push(__attribute__((target(name))), apply_to = function))
#define LOCALASSOC_END_TARGET LOCALASSOC_PRAGMA(clang attribute pop)
#else
#define LOCALASSOC_TARGET(name) \
    LOCALASSOC_PRAGMA(GCC push_options) LOCALASSOC_PRAGMA(GCC target(name))
#define LOCALASSOC_END_TARGET LOCALASSOC_PRAGMA(GCC pop_options)
#endif

namespace localassoc::patterns {
namespace {

#ifdef LOCALASSOC_X86
LOCALASSOC_TARGET("avx512f")
namespace avx512 {
typedef long long Vector __attribute__((vector_size(64), may_alias));
#define LOCALASSOC_TERNARY
#include "counter_loops.hpp"
#undef LOCALASSOC_TERNARY
const Counters counters{"avx512", count, add, extreme};
}  // namespace avx512
LOCALASSOC_END_TARGET

LOCALASSOC_TARGET("avx2")
namespace avx2 {
typedef long long Vector __attribute__((vector_size(32), may_alias));
#include "counter_loops.hpp"
const Counters counters{"avx2", count, add, extreme};
}  // namespace avx2
LOCALASSOC_END_TARGET
#endif

// SSE2 on x86-64 and NEON on ARM, or plain words for other compilers.
namespace portable {
#ifdef __GNUC__
typedef long long Vector __attribute__((vector_size(16), may_alias));
#else
using Vector = std::uint64_t;
#endif
#include "counter_loops.hpp"
const Counters counters{"portable", count, add, extreme};
}  // namespace portable

}  // namespace

std::vector<const Counters*> usable_counters() {
    std::vector<const Counters*> usable;
#ifdef LOCALASSOC_X86
    if (__builtin_cpu_supports("avx512f")) usable.push_back(&avx512::counters);
    if (__builtin_cpu_supports("avx2")) usable.push_back(&avx2::counters);
#endif
    usable.push_back(&portable::counters);
    return usable;
}

}  // namespace localassoc::patterns
