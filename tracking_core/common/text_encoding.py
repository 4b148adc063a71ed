"""Which encoding a text file was saved in."""

import codecs


def encoding_of(head: bytes) -> str:
    """By a file's first four bytes: a byte-order mark, or the zeros in UTF-16's ASCII letters."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:4].count(0) == 2:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"
