// Dot products of 16-bit integer vectors. Sums wrap at 32 bits, so both versions always agree.
#pragma once
#include <cstddef>

#include "vector.h"

namespace guided {

// Writes the dot product of `point` with each of `count` rows of `matrix`, which `rows` lists.
using DotRows = void (*)(const int16_t* point, const int16_t* matrix, const int32_t* rows,
                         ptrdiff_t count, ptrdiff_t width, int32_t* out);

inline uint32_t dot_portable(const int16_t* left, const int16_t* right, ptrdiff_t width) {
    uint32_t total = 0;
    for (ptrdiff_t lane = 0; lane < width; lane++) total += (uint32_t)(left[lane] * right[lane]);
    return total;
}

inline void dot_rows_portable(const int16_t* point, const int16_t* matrix, const int32_t* rows,
                              ptrdiff_t count, ptrdiff_t width, int32_t* out) {
    for (ptrdiff_t k = 0; k < count; k++)
        out[k] = (int32_t)dot_portable(point, matrix + rows[k] * width, width);
}

#ifdef GUIDED_X86
// Four rows at a time, which share the loads of the point and the final reduction.
GUIDED_AVX2 inline void dot_rows_avx2(const int16_t* point, const int16_t* matrix,
                                      const int32_t* rows, ptrdiff_t count, ptrdiff_t width,
                                      int32_t* out) {
    const ptrdiff_t whole = width / 16 * 16;
    ptrdiff_t k = 0;
    for (; k + 4 <= count; k += 4) {
        const int16_t* row[4];
        __m256i sums[4];
        for (int r = 0; r < 4; r++) {
            row[r] = matrix + rows[k + r] * width;
            sums[r] = _mm256_setzero_si256();
        }
        for (ptrdiff_t lane = 0; lane < whole; lane += 16) {
            const __m256i left = _mm256_loadu_si256((const __m256i*)(point + lane));
            for (int r = 0; r < 4; r++) {
                const __m256i right = _mm256_loadu_si256((const __m256i*)(row[r] + lane));
                sums[r] = _mm256_add_epi32(sums[r], _mm256_madd_epi16(left, right));
            }
        }
        const __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]),
                                                 _mm256_hadd_epi32(sums[2], sums[3]));
        __m128i totals =
            _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
        for (ptrdiff_t lane = whole; lane < width; lane++) {
            const __m128i right =
                _mm_setr_epi32(row[0][lane], row[1][lane], row[2][lane], row[3][lane]);
            totals = _mm_add_epi32(totals, _mm_mullo_epi32(_mm_set1_epi32(point[lane]), right));
        }
        _mm_storeu_si128((__m128i*)(out + k), totals);
    }
    dot_rows_portable(point, matrix, rows + k, count - k, width, out + k);
}
#endif

inline DotRows choose_dot_rows(bool portable) {
#ifdef GUIDED_X86
    if (!portable && __builtin_cpu_supports("avx2")) return dot_rows_avx2;
#endif
    return dot_rows_portable;
}

}  // namespace guided
