/* Which instruction sets this processor and its operating system support. The build asks too. */
#if defined(__x86_64__)
#define HAS_AVX2 __builtin_cpu_supports("avx2")
#define HAS_AVX512 (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") \
    && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
#else
#define HAS_AVX2 0
#define HAS_AVX512 0
#endif
