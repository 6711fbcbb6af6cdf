// The three operations that vector instructions speed up, each with a portable version.
// Scores are integers, so both versions give the same result to the bit.
#pragma once
#include <cstdint>

// Not on Windows: MSVC has no `target` attribute, and MinGW misaligns AVX values on the stack.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define GUIDED_X86 1
#include <immintrin.h>
#endif

#if defined(__GNUC__)
#define guided_prefetch(address) __builtin_prefetch(address)
#else
#define guided_prefetch(address) ((void)0)
#endif

namespace guided {

// One cache line of the weight table. Slots fill from the front; key 0 marks a free one.
struct alignas(64) Bucket {
    uint32_t keys[8];
    uint32_t rows[8];
};

// Volatile, or the compiler reorders the tests in `find_row`, which are ordered for speed.
inline bool bucket_is_full(const Bucket* bucket) {
    return *(const volatile uint32_t*)&bucket->keys[7] != 0;
}

// The row that the bucket holds for the key, or 0.
inline uint32_t row_in_bucket(const Bucket* bucket, uint32_t key) {
#ifdef GUIDED_X86
    // SSE2 is part of every x86-64 processor.
    const __m128i wanted = _mm_set1_epi32((int)key);
    const __m128i* lanes = (const __m128i*)bucket;
    __m128i row = _mm_or_si128(_mm_and_si128(_mm_cmpeq_epi32(lanes[0], wanted), lanes[2]),
                               _mm_and_si128(_mm_cmpeq_epi32(lanes[1], wanted), lanes[3]));
    row = _mm_or_si128(row, _mm_shuffle_epi32(row, 0x4E));
    return (uint32_t)_mm_cvtsi128_si32(_mm_or_si128(row, _mm_shuffle_epi32(row, 0xB1)));
#else
    uint32_t row = 0;
    // A mask and not a branch, so that compilers vectorize it.
    for (int slot = 0; slot < 8; slot++)
        row |= bucket->rows[slot] & (0u - (bucket->keys[slot] == key));
    return row;
#endif
}

// Rows to add up, each of `width` lanes, a multiple of 8. The sum may go into the first wide one.
struct Terms {
    const int32_t** wide;
    const int16_t** narrow;
    int n_wide, n_narrow, width;
};

inline void sum_portable(const Terms* terms, int32_t* out) {
    const int width = terms->width;
    for (int lane = 0; lane < width; lane++) out[lane] = terms->n_wide ? terms->wide[0][lane] : 0;
    for (int k = 1; k < terms->n_wide; k++) {
        const int32_t* row = terms->wide[k];
        for (int lane = 0; lane < width; lane++) out[lane] += row[lane];
    }
    for (int k = 0; k < terms->n_narrow; k++) {
        const int16_t* row = terms->narrow[k];
        for (int lane = 0; lane < width; lane++) out[lane] += row[lane];
    }
}

// Lists, in order, the lanes within `gap` of the highest one, and returns their number.
inline int leaders_portable(const int32_t* row, int width, int32_t gap, int32_t* lanes) {
    int32_t best = row[0];
    for (int lane = 0; lane < width; lane++) best = row[lane] > best ? row[lane] : best;
    int count = 0;
    for (int lane = 0; lane < width; lane++)
        if (row[lane] >= best - gap) lanes[count++] = lane;
    return count;
}

#ifdef GUIDED_X86
#define GUIDED_AVX2 __attribute__((target("avx2")))

GUIDED_AVX2 inline __m256i load8(const int32_t* lanes) {
    return _mm256_loadu_si256((const __m256i*)lanes);
}

// With N fixed, the running sums stay in registers.
template <int N>
GUIDED_AVX2 inline void sum_stripe(const Terms* terms, int first, int32_t* out) {
    __m256i sums[N];
    for (int v = 0; v < N; v++) sums[v] = _mm256_setzero_si256();
    for (int k = 0; k < terms->n_wide; k++) {
        const int32_t* row = terms->wide[k] + first;
        for (int v = 0; v < N; v++) sums[v] = _mm256_add_epi32(sums[v], load8(row + 8 * v));
    }
    for (int k = 0; k < terms->n_narrow; k++) {
        const __m128i* row = (const __m128i*)(terms->narrow[k] + first);
        for (int v = 0; v < N; v++)
            sums[v] = _mm256_add_epi32(sums[v], _mm256_cvtepi16_epi32(_mm_loadu_si128(row + v)));
    }
    for (int v = 0; v < N; v++) _mm256_storeu_si256((__m256i*)(out + first) + v, sums[v]);
}

GUIDED_AVX2 inline void sum_avx2(const Terms* terms, int32_t* out) {
    int first = 0;
    for (; terms->width - first >= 64; first += 64) sum_stripe<8>(terms, first, out);
    switch ((terms->width - first) / 8) {
        case 1: return sum_stripe<1>(terms, first, out);
        case 2: return sum_stripe<2>(terms, first, out);
        case 3: return sum_stripe<3>(terms, first, out);
        case 4: return sum_stripe<4>(terms, first, out);
        case 5: return sum_stripe<5>(terms, first, out);
        case 6: return sum_stripe<6>(terms, first, out);
        case 7: return sum_stripe<7>(terms, first, out);
    }
}

GUIDED_AVX2 inline int leaders_avx2(const int32_t* row, int width, int32_t gap, int32_t* lanes) {
    __m256i best = load8(row);
    for (int lane = 8; lane < width; lane += 8) best = _mm256_max_epi32(best, load8(row + lane));
    best = _mm256_max_epi32(best, _mm256_permute2x128_si256(best, best, 1));
    best = _mm256_max_epi32(best, _mm256_shuffle_epi32(best, 0x4E));
    best = _mm256_max_epi32(best, _mm256_shuffle_epi32(best, 0xB1));
    const __m256i floor = _mm256_sub_epi32(best, _mm256_set1_epi32(gap + 1));
    int count = 0;
    for (int first = 0; first < width; first += 64) {
        uint64_t bits = 0;
        for (int lane = 0; lane < 64 && first + lane < width; lane += 8) {
            const __m256i above = _mm256_cmpgt_epi32(load8(row + first + lane), floor);
            bits |= (uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(above)) << lane;
        }
        for (; bits; bits &= bits - 1) lanes[count++] = first + __builtin_ctzll(bits);
    }
    return count;
}
#endif

struct VectorOps {
    void (*sum)(const Terms*, int32_t*);
    int (*leaders)(const int32_t*, int, int32_t, int32_t*);
};

inline VectorOps choose_ops(bool portable) {
#ifdef GUIDED_X86
    if (!portable && __builtin_cpu_supports("avx2")) return {sum_avx2, leaders_avx2};
#endif
    return {sum_portable, leaders_portable};
}

}  // namespace guided
