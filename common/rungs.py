"""The plain names of the stress ladder's rungs, and of the columns that explain them."""

from collections import Counter
from string import ascii_uppercase

NAMES = ("calm", "steady", "normal", "unsettled", "stressed", "crisis")
TIMES_USUAL = "times_usual_"  # each is followed by an asset's name
RETURN = "return_"


def rung_names(count: int = len(NAMES)) -> dict[str, str]:
    """Letter to name, calmest first. Beyond six rungs, those that share a name are numbered."""
    if count == 1:
        return {"A": "normal"}
    words = [NAMES[round(rung * (len(NAMES) - 1) / (count - 1))] for rung in range(count)]
    totals = Counter(words)
    names = {}
    for rung, (letter, word) in enumerate(zip(ascii_uppercase, words, strict=False)):
        number = rung - words.index(word) + 1
        names[letter] = word if totals[word] == 1 else f"{word} {number}"
    return names
