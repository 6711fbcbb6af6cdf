// An allocator that asks Linux for huge pages. Look-ups land all over the weight table, and
// with small pages nearly each one would miss the TLB as well as the data cache.
#pragma once
#include <cstddef>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace guided {

using std::size_t;

template <class T>
struct HugePages {
    using value_type = T;
    static constexpr size_t PAGE = 2 << 20;

    HugePages() = default;
    template <class Other>
    HugePages(const HugePages<Other>&) {}
    bool operator==(const HugePages&) const { return true; }
    bool operator!=(const HugePages&) const { return false; }

    static size_t alignment(size_t count) { return count * sizeof(T) < PAGE / 2 ? 64 : PAGE; }

    T* allocate(size_t count) {
        const size_t unit = alignment(count), size = (count * sizeof(T) + unit - 1) / unit * unit;
        void* memory = ::operator new(size, std::align_val_t(unit));
#ifdef MADV_HUGEPAGE
        if (unit == PAGE) madvise(memory, size, MADV_HUGEPAGE);
#endif
        return static_cast<T*>(memory);
    }

    void deallocate(T* memory, size_t count) {
        ::operator delete(memory, std::align_val_t(alignment(count)));
    }
};

}  // namespace guided
