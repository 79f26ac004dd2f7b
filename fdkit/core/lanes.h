/* Compiles the file named by FDK_KERNELS once for each vector width, so that one is chosen at run time.
 *
 * Unlike target_clones this needs no ifunc, so it also works on musl and macOS. A kernel file sees the type `vec`
 * of LANES doubles, and wraps its function names in N(). Width 1 is plain C. */
#include <math.h>
#include <stddef.h>
#include <string.h>
#include "machine.h"

#define FDK_PASTE_(name, lanes) name##_x##lanes
#define FDK_PASTE(name, lanes) FDK_PASTE_(name, lanes)
#define N(name) FDK_PASTE(name, LANES)
#define vec N(fdk_vec)
#define LOAD(pointer) N(fdk_load)(pointer)
#define STORE(pointer, value) (*(N(fdk_unaligned) *)(pointer) = (value))
#define KERNEL static TARGET

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline)) TARGET
#else
#define INLINE static inline
#endif

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (N(fdk_index)){__VA_ARGS__})
#endif

#define FDK_VECTOR_TYPES                                                                             \
    typedef double vec __attribute__((vector_size(8 * LANES)));                                      \
    typedef double N(fdk_unaligned) __attribute__((vector_size(8 * LANES), aligned(8), may_alias)); \
    typedef long long N(fdk_index) __attribute__((vector_size(8 * LANES)));                          \
    INLINE vec N(fdk_load)(const double *pointer) { return *(const N(fdk_unaligned) *)pointer; }

#define TARGET
#define LANES 1
typedef double vec, N(fdk_unaligned);
INLINE vec N(fdk_load)(const double *pointer) { return *pointer; }
#include FDK_KERNELS
#undef LANES

#if FDK_VECTORS
#define LANES 2
FDK_VECTOR_TYPES
#include FDK_KERNELS
#undef LANES
#endif
#undef TARGET

#if FDK_DISPATCH
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
FDK_VECTOR_TYPES
#include FDK_KERNELS
#undef LANES
#undef TARGET

#define TARGET __attribute__((target("avx512f,fma")))
#define LANES 8
FDK_VECTOR_TYPES
#include FDK_KERNELS
#undef LANES
#undef TARGET
#endif

#undef N
#undef vec

#if FDK_DISPATCH
#define FDK_PICK(name, lanes) (lanes == 8 ? name##_x8 : lanes == 4 ? name##_x4 : lanes == 2 ? name##_x2 : name##_x1)
#elif FDK_VECTORS
#define FDK_PICK(name, lanes) (lanes == 2 ? name##_x2 : name##_x1)
#else
#define FDK_PICK(name, lanes) ((void)(lanes), name##_x1)
#endif
