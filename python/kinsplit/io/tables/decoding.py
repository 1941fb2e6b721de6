"""From bytes to tidy text, whatever the encoding and the line ends."""

import codecs
import re
import unicodedata
from contextlib import suppress

from kinsplit.io.reading import Reading
from kinsplit.population.studbook.wording import option

_MARKS = {  # UTF-32 first, since its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "cp950",
    "gb18030",
]
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")
_PADDING = re.compile(r"\0+(?=[,;\t|\"\n]|\Z)")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(data: bytes, reading: Reading) -> str:
    encoding = reading.options.encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if reading.options.encoding or encoding != "utf-8":
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            other = ", or it has another encoding, which is guessed if none is given"
            raise reading.error(
                f"line {line} is not {encoding} text; the file is damaged or cut off"
                + (other if reading.options.encoding else "")
            ) from None
        text, encoding = _decode_legacy(data, reading)
    reading.facts["encoding"] = encoding

    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = tidy(text).removesuffix("\x1a")  # the end-of-file mark of DOS programs
    if "\0" in text and (text.endswith("\0\0") or "\0" in (text := _PADDING.sub("", text))):
        raise reading.error("this is not a text table, or it is damaged: it holds zero bytes")
    return text


def tidy(text: str) -> str:
    """Make text that looks the same be the same: accents, no-break spaces, invisible marks."""
    if text.isascii():
        return text
    text = _INVISIBLE.sub("", text).replace("\xa0", " ").replace("\u202f", " ")
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 and not head[1 - start :: 2].count(0):
            return encoding
    return "utf-8"


def _decode_legacy(data: bytes, reading: Reading) -> tuple[str, str]:
    """No file says which code page it is in, so show the user the outcome of the guess."""
    if b"\0\0" in data or len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:4000])) > 10:
        raise reading.error("this is not a text table, nor any other kind of file that can be read")
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    sound = len(re.findall("[\x80-\ud7ff\ue000-\U0010ffff]", text))
    encoding = _code_page(data)
    if (sound > strays and encoding == "cp1252") or sound > 5 * strays:
        # Mostly UTF-8, with something pasted in from a Windows program.
        line = text.count("\n", 0, next(_STRAY_BYTE.finditer(text)).start()) + 1
        text = _STRAY_BYTE.sub(
            lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
        reading.notice(f"read as UTF-8, but for letters in cp1252, first on line {line}")
        return text, "utf-8 and cp1252"
    text = data.decode(encoding, "replace")
    word = _first_foreign_word(text)
    advice = "name the right one with --encoding"
    for other in ("cp1250", "cp850", "cp1252"):
        with suppress(UnicodeError):
            if (respelt := _first_foreign_word(data.decode(other))) != word:
                advice += f": {option('encoding', other)} gives {respelt!r}"
                break
    reading.notice(f"not UTF-8, so read as {encoding}; if {word!r} is misspelt, {advice}")
    return text, encoding


def _first_foreign_word(text: str) -> str:
    return next(re.finditer(r"\w{0,20}[^\0-\x7f]\w{0,20}", text))[0]


def _code_page(data: bytes) -> str:
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    # Latin scripts have a lone accent here and there, too little for a detector to go on.
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 2:
        return "cp1252"
    import charset_normalizer  # slow to load, and seldom needed

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\x7b\x7d-\xff]*", data[:1_000_000]))
    best = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
