// A hash table that is cheap to empty and use again.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace localassoc {
namespace {

// Numbers distinct keys from 0, in the order in which they come.
class Numbering {
public:
    std::size_t operator()(std::uint64_t key) {
        if (2 * keys_.size() >= size_) grow();
        std::uint32_t& slot = slot_of(key);
        if (!slot) keys_.push_back(key), slot = std::uint32_t(keys_.size());
        return slot - 1;
    }

    void clear() { keys_.clear(), size_ = 0; }

private:
    std::uint32_t& slot_of(std::uint64_t key) {
        std::size_t at = std::size_t((key ^ key >> 32) * 0x9e3779b97f4a7c15ULL >> 32) & (size_ - 1);
        while (slots_[at] && keys_[slots_[at] - 1] != key) at = (at + 1) & (size_ - 1);
        return slots_[at];
    }

    void grow() {
        size_ = std::max<std::size_t>(64, 4 * size_);
        slots_.assign(size_, 0);
        for (std::size_t i = 0; i < keys_.size(); ++i) slot_of(keys_[i]) = std::uint32_t(i + 1);
    }

    std::vector<std::uint64_t> keys_;
    std::vector<std::uint32_t> slots_;
    std::size_t size_ = 0;
};

}  // namespace
}  // namespace localassoc
