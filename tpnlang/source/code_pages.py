"""Which Windows code page a text that is not Unicode was most likely saved in."""

import codecs
import re

_WESTERN = "cp1252"
_CODE_PAGES = (*(f"cp{page}" for page in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950")
_WESTERN_ALPHABETS = ("àâçéèêëîïôöùûüœä", "äöüßé", "áéíñóúü¿¡ªº", "áàâãçéêíóôõúªº", "àèéìòóù", "åäöæøéü")
_SIGNS = "\u00a0€…‘’‚“”„•–—™§©«»®°±²µ·×"


def likeliest_code_page(sample: bytes) -> str:
    # Cells and names repeat, and plain ASCII says nothing about the code page.
    phrases = dict.fromkeys(p for p in re.split(rb"[\r\n\t,;\"<>=]", sample) if not p.isascii())
    evidence = b" ".join(phrases)
    if _reads_as_western(evidence.decode(_WESTERN, "replace").lower()):
        return _WESTERN
    from chardet import detect

    guess = detect(evidence, include_encodings=_CODE_PAGES, no_match_encoding=_WESTERN)["encoding"]
    return codecs.lookup(guess or _WESTERN).name


def _reads_as_western(text: str) -> bool:
    """One language's accents among plain letters. Statistics go astray on so few bytes."""
    letters = {character for character in text if not character.isascii()} - set(_SIGNS)
    crowded = re.search(rf"[^\0-\x7f{_SIGNS}]{{3}}", text)
    return not crowded and any(letters <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)
