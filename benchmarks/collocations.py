"""PMI for 5M word pairs over 50,000 words, beside NLTK. Each side runs in a process of its own.

The clock starts with the words in memory, in a Python list or a Polars column, and stops with
every pair's score in hand. Peak memory is the whole process's, the words included.
"""

import json
import resource
import subprocess
import sys
import time

import numpy as np

PAIRS, VOCABULARY = 5_000_000, 50_000


def text():
    """Words drawn by Zipf's law."""
    shares = 1 / np.arange(1, VOCABULARY + 1)
    codes = np.random.default_rng(1).choice(VOCABULARY, PAIRS + 1, p=shares / shares.sum())
    return np.array([f"word{rank}" for rank in range(VOCABULARY)], dtype=object)[codes].tolist()


def nltk_scores(words):
    from nltk.collocations import BigramAssocMeasures, BigramCollocationFinder

    start = time.perf_counter()
    scores = BigramCollocationFinder.from_words(words).score_ngrams(BigramAssocMeasures.pmi)
    return time.perf_counter() - start, len(scores), scores[0][1]


def our_scores(words, from_column=False):
    import polars as pl

    from localassoc import associate

    if from_column:
        words = pl.Series(words)
    start = time.perf_counter()
    frame = associate({"first": words[:-1], "second": words[1:]}, measure="pmi").to_frame()
    return time.perf_counter() - start, len(frame), frame["local"].max()


SIDES = {
    "NLTK, from a list": nltk_scores,
    "localassoc, from a list": our_scores,
    "localassoc, from a Polars column": lambda words: our_scores(words, from_column=True),
}


def main():
    print("\n| 5M word pairs | Seconds | Speed over NLTK | Peak GB |")
    print("|---|--:|--:|--:|")
    runs = [json.loads(subprocess.check_output([sys.executable, __file__, side])) for side in SIDES]
    for side, (seconds, pairs, top, peak) in zip(SIDES, runs, strict=True):
        assert (pairs, round(top, 4)) == (runs[0][1], round(runs[0][2], 4))
        print(f"| {side} | {seconds:.2f} | {runs[0][0] / seconds:.1f}x | {peak:.2f} |")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        figures = SIDES[sys.argv[1]](text())
        print(json.dumps([*figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]))
    else:
        main()
