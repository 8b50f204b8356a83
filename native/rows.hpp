// Counting the rows of delimited text by the raw bytes of some fields, before any is parsed.
// Categorical data repeats a few combinations, so only one row of each then needs parsing.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace localassoc {

struct Repeats {
    // The first row of each combination, with its line end.
    std::string text;
    // Each of those rows' position among all the rows, and how many rows it stands for.
    std::vector<std::int64_t> rows, counts;
};

// `wanted` has a flag for each field of a row. Nothing if the wanted fields have more than `most`
// combinations, or unless every row is plain: one whole line, of just so many fields, not all
// blank, and with quotes only round a whole field or doubled inside it.
std::optional<Repeats> count_repeats(std::string_view text, char separator,
                                     const std::vector<int>& wanted, std::size_t most);

}  // namespace localassoc
