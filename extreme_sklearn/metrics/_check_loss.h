/* The check loss of eight rows at a time, on processors with AVX. Other processors, and
   the rows left over, take the portable loop of _check_loss.pyx, which rounds alike. */
#include <stddef.h>

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define has_avx() __builtin_cpu_supports("avx")

__attribute__((target("avx"))) static inline __m256d
four_losses(__m256d outcomes, const double *first, ptrdiff_t step, double above,
            double below)
{
    __m256d forecasts = {first[0], first[step], first[2 * step], first[3 * step]};
    __m256d residuals = outcomes - forecasts;
    return _mm256_max_pd(above * residuals, below * residuals);
}

/* `n_rows` is a multiple of 8. The steps between forecasts are in elements. */
__attribute__((target("avx"))) static void
avx_row_losses(const double *y_true, const double *y_pred, ptrdiff_t row_step,
               ptrdiff_t level_step, ptrdiff_t n_rows, const double *above,
               const double *below, ptrdiff_t n_levels, double *out)
{
    for (ptrdiff_t i = 0; i < n_rows; i += 8) {
        __m256d y0 = _mm256_loadu_pd(y_true + i), y1 = _mm256_loadu_pd(y_true + i + 4);
        __m256d sum0 = _mm256_setzero_pd(), sum1 = sum0;
        for (ptrdiff_t k = 0; k < n_levels; k++) {
            const double *first = y_pred + i * row_step + k * level_step;
            __builtin_prefetch(y_pred + (i + 32) * row_step + 8 * k);
            sum0 += four_losses(y0, first, row_step, above[k], below[k]);
            sum1 += four_losses(y1, first + 4 * row_step, row_step, above[k], below[k]);
        }
        _mm256_storeu_pd(out + i, sum0);
        _mm256_storeu_pd(out + i + 4, sum1);
    }
}

#else
#define has_avx() 0
#define avx_row_losses(...) ((void)0)
#endif
