/* Elementary functions for the hot loops.
 *
 * They use only IEEE add, multiply, divide and square root, and have no branches. So a loop over
 * them vectorises, and gives the same bits on every instruction set, which libm does not.
 */
#ifndef DOSEFIND_MATHS_H
#define DOSEFIND_MATHS_H

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define ZERO 0.0f
#define HALF 0.5f
#define ONE 1.0f
#define TWO 2.0f
#define LOG2_E 1.44269504f
#define IMPOSSIBLE (-1e30f)

typedef float *__restrict floats;
typedef double *__restrict doubles;

INLINE uint32_t bits32(float x) { uint32_t b; memcpy(&b, &x, 4); return b; }
INLINE float from_bits32(uint32_t b) { float x; memcpy(&x, &b, 4); return x; }
INLINE uint64_t bits64(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
INLINE double from_bits64(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

INLINE float df_minf(float a, float b) { return a < b ? a : b; }
INLINE float df_maxf(float a, float b) { return a > b ? a : b; }
/* a where the mask is all ones, b where it is zero. A compiler cannot turn this into a branch. */
INLINE float df_pickf(int32_t mask, float a, float b) {
    return from_bits32(bits32(b) ^ ((bits32(a) ^ bits32(b)) & mask));
}
/* All ones if the sign bit is set: a mask for df_pickf. */
INLINE int32_t df_negativef(float x) { return (int32_t)bits32(x) >> 31; }
INLINE double df_min(double a, double b) { return a < b ? a : b; }
INLINE double df_max(double a, double b) { return a > b ? a : b; }

/* x within [-bound, bound]. As integers, positive floats are ordered when signed, and negative ones
 * lie above them when unsigned. */
INLINE float df_clampf(float x, float bound) {
    int32_t b = (int32_t)bits32(x), high = (int32_t)bits32(bound);
    uint32_t capped = (uint32_t)(b < high ? b : high), low = bits32(-bound);
    return from_bits32(capped < low ? capped : low);
}

/* e^x = 2^k e^r with |r| <= log(2)/2. Adding 1.5 * 2^23 rounds to k and leaves it in the low bits.
 * Relative error under 4e-6; x is clamped to [-80, 80]. */
INLINE float df_expf(float x) {
    x = df_clampf(x, 80.0f);
    float shifted = x * 1.44269504f + 12582912.0f, k = shifted - 12582912.0f;
    float r = (x - k * 0.693359375f) + k * 2.12194440e-4f, r2 = r * r;
    float p = (1.0f + r) + r2 * ((0.5f + r * (1.0f / 6)) + r2 * (1.0f / 24 + r * (1.0f / 120)));
    return from_bits32(bits32(p) + (bits32(shifted) << 23));
}

/* 2^x in half the steps, for sums over patients. Relative error under 1e-4; x is clamped to
 * [-115, 115]. */
INLINE float df_rough_exp2f(float x) {
    x = df_clampf(x, 115.0f);
    float shifted = x + 12582912.0f, r = x - (shifted - 12582912.0f);
    float p = 0.99992807f + r * (0.69326099f + r * (0.24261112f + r * 0.05517167f));
    return from_bits32(bits32(p) + (bits32(shifted) << 23));
}

/* log(2^k m) = k log 2 + 2 atanh((m - 1) / (m + 1)), with m within a factor sqrt(2) of 1.
 * For x >= 0; log(0) is about -88. */
INLINE float df_logf(float x) {
    uint32_t offset = bits32(x) - 0x3f3504f3u;
    float k = (float)((int32_t)offset >> 23), m = from_bits32(bits32(x) - (offset & 0xff800000u));
    float s = (m - 1.0f) / (m + 1.0f), z = s * s;
    return k * 0.693147181f + s * ((2.0f + z * (2.0f / 3)) + z * z * (2.0f / 5 + z * (2.0f / 7)));
}

/* The same in double precision, within 1e-14. x is clamped to [-700, 700]; a NaN stays one. */
INLINE double df_exp(double x) {
    x = df_max(-700.0, df_min(700.0, x));
    double shifted = x * 1.4426950408889634 + 6755399441055744.0, k = shifted - 6755399441055744.0;
    double r = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10;
    double r2 = r * r, r4 = r2 * r2;
    double low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    double high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    return (low + r4 * (middle + r4 * high)) * from_bits64((bits64(shifted) + 1023) << 52);
}

/* For finite x >= 0; log(0) is about -709. */
INLINE double df_log(double x) {
    uint64_t exponent = (bits64(x) + 0x00095f619980c433u) >> 52;
    double k = from_bits64(exponent | 0x4330000000000000u) - (4503599627370496.0 + 1023);
    double m = from_bits64(bits64(x) - ((exponent - 1023) << 52));
    double s = (m - 1.0) / (m + 1.0), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2.0 + z * (2.0 / 3)) + z2 * (2.0 / 5 + z * (2.0 / 7));
    double high = (2.0 / 9 + z * (2.0 / 11)) + z2 * (2.0 / 13 + z * (2.0 / 15));
    return k * 0.6931471805599453 + s * (low + z4 * (high + z4 * (2.0 / 17)));
}

/* sin(pi x) for |x| <= 1/2, within 1e-7. */
INLINE double df_sin_pi(double x) {
    double y = 3.141592653589793 * x, z = y * y;
    return y * (1 - z * (1.0 / 6 - z * (1.0 / 120 - z * (1.0 / 5040
           - z * (1.0 / 362880 - z * (1.0 / 39916800))))));
}

#endif
