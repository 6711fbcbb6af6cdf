// Prints the results of the vector operations on fixed pseudo-random rows.
#include <cstdio>
#include <random>
#include <vector>

#include "vector.h"

using namespace guided;

// Not inlined and not mangled, so that a test can read their instructions.
#define EXPORTED extern "C" __attribute__((noinline, flatten))
EXPORTED void sum(const Terms* terms, int32_t* out) { choose_ops(false).sum(terms, out); }
EXPORTED uint32_t find(const Bucket* bucket, uint32_t key) { return row_in_bucket(bucket, key); }
EXPORTED int leaders(const int32_t* row, int width, int32_t gap, int32_t* lanes) {
    return choose_ops(false).leaders(row, width, gap, lanes);
}

int main() {
    std::mt19937 random;  // the standard fixes its numbers
    for (int width = 8; width <= 256; width += 8) {
        std::vector<int32_t> wide(2 * width), scores(width), lanes(width);
        std::vector<int16_t> narrow(3 * width);
        for (auto& weight : wide) weight = (int32_t)(random() % 200001) - 100000;
        for (auto& weight : narrow) weight = (int32_t)(random() % 65535) - 32767;
        const int32_t* wide_rows[] = {&wide[0], &wide[width]};
        const int16_t* narrow_rows[] = {&narrow[0], &narrow[width], &narrow[2 * width]};
        const Terms terms = {wide_rows, narrow_rows, width % 3, 3, width};
        sum(&terms, scores.data());
        lanes.resize(leaders(scores.data(), width, 40000, lanes.data()));
        for (int32_t score : scores) printf("%d ", score);
        for (int32_t lane : lanes) printf("#%d ", lane);

        Bucket bucket;
        for (int slot = 0; slot < 8; slot++) {
            bucket.keys[slot] = random();
            bucket.rows[slot] = random();
        }
        printf("%u %u\n", find(&bucket, bucket.keys[width / 8 % 8]), find(&bucket, 1));
    }
}
