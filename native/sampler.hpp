// Random tables with fixed margins, drawn on several threads.
//
// Tables are numbered, and each block of them has a random stream made from the seed and the
// block's number. So it does not matter which thread draws a block, or in which call.
#pragma once

#include <array>
#include <memory>

#include "kernels.hpp"

namespace localassoc {

// The kernels that this processor can run, fastest first.
std::vector<const Kernels*> usable_kernels();

// Tables `first` to `first + size - 1`. `first` is a multiple of the plan's block.
struct Range {
    std::uint64_t first;
    std::size_t size;
};

// One call at a time: the workers' room is kept between calls.
class Sampler {
public:
    Sampler(Plan plan, std::array<std::uint64_t, 2> seed, std::size_t workers,
            const Kernels& kernels);

    Sampler(const Sampler&) = delete;

    const Plan& plan() const { return plan_; }

    // Writes [table][cell].
    void draw(Range range, std::int64_t* tables);

    // Writes the sums as [statistic][table], and adds to the hits. Returns, as [table][cell] in no
    // set order, the tables with a count outside its window: their sum is NaN and they make no step
    // hits.
    std::vector<std::int64_t> tally(Range range, const Lookup& lookup, double* sums,
                                    std::int64_t* hits, std::int64_t* step_hits);

private:
    struct Worker {
        explicit Worker(const Plan& plan) : block(plan) {}
        Block block;
        std::vector<std::int64_t> hits, step_hits, unused_hits, escaped;
    };

    std::size_t hire(Range range);
    template <class Use>
    void for_each_block(Range range, std::size_t workers, Use use);
    void copy_table(const Block& block, std::size_t table, std::int64_t* out) const;

    Plan plan_;
    Stream key_;
    std::size_t most_workers_;
    const Kernels& kernels_;
    std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace localassoc
