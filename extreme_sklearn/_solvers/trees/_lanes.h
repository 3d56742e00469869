/* One row's part in sixteen columns at once. These loops are portable C. They are not
   in Cython only because GCC must be told not to unroll them, or it vectorises none. */
#include <stdint.h>

#define LANES 16
#if defined(__GNUC__) && !defined(__clang__)
#define EACH_LANE(k) _Pragma("GCC unroll 1") for (int k = 0; k < LANES; k++)
#else
#define EACH_LANE(k) for (int k = 0; k < LANES; k++)
#endif

static inline void widen(const int16_t *codes, int16_t *low, int16_t *high)
{
    EACH_LANE(k) {
        low[k] = codes[k] < low[k] ? codes[k] : low[k];
        high[k] = codes[k] > high[k] ? codes[k] : high[k];
    }
}

/* `noise` is uniform on the 16-bit numbers. */
static inline void cut_between(const int16_t *low, const int16_t *high,
                               const uint16_t *noise, int16_t *cuts)
{
    EACH_LANE(k) cuts[k] = low[k] + ((uint32_t)noise[k] * (uint16_t)(high[k] - low[k]) >> 16);
}

/* The sign bit tells the side. GCC does not vectorise a comparison here. */
static inline void add_if_left(const int16_t *codes, const int16_t *cuts, float weight,
                               float surplus, float *weights, float *surpluses)
{
    EACH_LANE(k) {
        float is_left = (uint16_t)(codes[k] - cuts[k] - 1) >> 15;
        weights[k] += is_left * weight;
        surpluses[k] += is_left * surplus;
    }
}

/* A column that is constant gains -1. Gains within a ten-thousandth of each other are
   equal but for rounding, so `noise` picks among them. */
static inline void find_gains(const int16_t *low, const int16_t *high, const float *weights,
                              const float *surpluses, float total, const uint16_t *noise,
                              float *gains)
{
    EACH_LANE(k) {
        float share = weights[k] / total, balance = share * (1.0f - share);
        float gain = surpluses[k] * surpluses[k] / (balance > 1e-7f ? balance : 1e-7f);
        gain *= 65536.0f + 1e-4f * noise[k];
        gains[k] = low[k] < high[k] ? gain : -1.0f;
    }
}
