"""Random sentences over few words, so that repeats and matches are common."""

from hypothesis import strategies as st


def sentences(words="abcd", least=0, most=9):
    return st.lists(st.sampled_from(list(words)), min_size=least, max_size=most).map(" ".join)
