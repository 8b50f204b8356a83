#include "rows.hpp"

#include <algorithm>
#include <cstring>

#include "lowest_bit.hpp"

namespace localassoc {
namespace {

using Word = std::uint64_t;

// Eight bytes, of which the first is the lowest on any processor. Compilers make this one load.
Word word_at(const void* place) {
    const auto* b = static_cast<const unsigned char*>(place);
    return Word{b[0]} | Word{b[1]} << 8 | Word{b[2]} << 16 | Word{b[3]} << 24 | Word{b[4]} << 32 |
           Word{b[5]} << 40 | Word{b[6]} << 48 | Word{b[7]} << 56;
}

// The positions of the separators, quotes and line ends, in order. They are found 64 bytes at a
// time, since a branch for each byte would be mispredicted at the end of most fields.
class Marks {
public:
    Marks(std::string_view text, char separator) : text_(text), separator_(separator) {}

    // There must be one left, as there is until the text's last line feed has been given.
    std::size_t next() {
        while (!bits_) find();
        const std::size_t at = end_ - 64 + lowest_bit(bits_);
        bits_ &= bits_ - 1;
        return at;
    }

private:
    void find() {
        // With local copies, which nothing else can point to, compilers vectorise the loop.
        char flags[64] = {};
        const char separator = separator_;
        if (text_.size() - end_ >= 64)
            std::memcpy(flags, text_.data() + end_, 64);
        else
            text_.copy(flags, 64, end_);
        for (char& c : flags) c = char((c == separator) + (c == '"') + (c == '\n') + (c == '\r'));
        // The product gathers the low bit of each of eight bytes into the top one.
        for (std::size_t at = 0; at < 64; at += 8)
            bits_ |= (word_at(flags + at) * 0x0102040810204080ULL) >> 56 << at;
        end_ += 64;
    }

    std::string_view text_;
    char separator_;
    // The marks that are left among the 64 bytes before `end_`.
    Word bits_ = 0;
    std::size_t end_ = 0;
};

// Numbers the different keys as they come. A key is some stretches of the text, as padded words.
class Combinations {
public:
    Combinations(std::string_view text, std::size_t most) : text_(text) {
        while (Word{1} << (64 - shift_) < 4 * most) --shift_;
        slots_.resize(std::size_t{1} << (64 - shift_));
    }

    void add_to_key(std::size_t begin, std::size_t end) {
        for (; begin < end; begin += 8) {
            char last[8] = {};
            const bool fits = text_.size() - begin >= 8;
            if (!fits) text_.copy(last, 8, begin);
            const Word word = word_at(fits ? text_.data() + begin : last) &
                              ~Word{0} >> (64 - 8 * std::min<std::size_t>(end - begin, 8));
            words_.push_back(word);
            hash_ = ((hash_ >> 32 | hash_ << 32) ^ word) * 0x9E3779B97F4A7C15ULL;
        }
    }

    // Ends the key, and gives its number from 0. There may be one key more than `most`.
    std::size_t number() {
        const std::size_t start = starts_.back(), size = words_.size() - start;
        std::size_t slot = hash_ >> shift_;
        for (hash_ = 0; const std::size_t key = slots_[slot]; slot = (slot + 1) % slots_.size()) {
            if (starts_[key] - starts_[key - 1] != size) continue;
            Word difference = 0;
            for (std::size_t at = 0; at < size; ++at)
                difference |= words_[starts_[key - 1] + at] ^ words_[start + at];
            if (difference) continue;
            words_.resize(start);
            return key - 1;
        }
        slots_[slot] = static_cast<std::uint32_t>(starts_.size());
        starts_.push_back(words_.size());
        return starts_.size() - 2;
    }

private:
    std::string_view text_;
    // The words of each key, and then those of the one that is being made.
    std::vector<Word> words_;
    std::vector<std::size_t> starts_{0};
    // Each key's number from 1, or 0 for a free slot.
    std::vector<std::uint32_t> slots_;
    int shift_ = 63;
    Word hash_ = 0;
};

}  // namespace

std::optional<Repeats> count_repeats(std::string_view text, char separator,
                                     const std::vector<int>& wanted, std::size_t most) {
    if (text.empty() || text.back() != '\n' || wanted.empty()) return {};
    const auto is_content = [separator](char c) {
        return static_cast<unsigned char>(c) > ' ' && c != separator && c != '"';
    };
    Marks marks(text, separator);
    Combinations combinations(text, most);
    Repeats repeats;
    std::int64_t row = 0;
    for (std::size_t start = 0, begin = 0; start < text.size(); start = begin, ++row) {
        for (std::size_t field = 0; field < wanted.size(); ++field) {
            std::size_t at = marks.next();
            if (text[at] == '"' && at != begin) return {};
            while (text[at] == '"') {
                // On to the closing quote. If a quote follows that at once, the field goes on.
                do at = marks.next();
                while (text[at] == separator);
                if (text[at] != '"' || marks.next() != ++at) return {};
            }
            const bool is_last = field + 1 == wanted.size();
            if (is_last && text[at] == '\r' && marks.next() != ++at) return {};
            if (text[at] != (is_last ? '\n' : separator)) return {};
            // With its last mark, so that it is plain where one field ends and the next starts.
            if (wanted[field]) combinations.add_to_key(begin, at + 1);
            begin = at + 1;
        }
        const std::string_view line = text.substr(start, begin - start);
        if (std::none_of(line.begin(), line.end(), is_content)) return {};
        const std::size_t number = combinations.number();
        if (number == repeats.rows.size()) {
            if (number == most) return {};
            repeats.text += line;
            repeats.rows.push_back(row);
            repeats.counts.push_back(0);
        }
        ++repeats.counts[number];
    }
    return repeats;
}

}  // namespace localassoc
