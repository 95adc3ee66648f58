"""This module reads yes and no, as people type them and as Excel saves them in seven languages."""

from base.text import folded, quoted

YES = {"true", "wahr", "vrai", "waar", "verdadero", "vero", "prawda"}
YES |= {"1", "y", "yes", "ja", "oui", "sí", "sì", "si", "tak"}
NO = {"false", "falsch", "faux", "onwaar", "falso", "fałsz"}
NO |= {"0", "n", "no", "nein", "non", "nee", "nie"}


def flag(text: str) -> bool:
    word = folded(text)
    if word not in YES and word not in NO:
        raise ValueError(f"{quoted(text)} is neither yes nor no. Write true or false")
    return word in YES
