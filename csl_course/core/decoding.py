"""The text of a file, however it was saved."""

import codecs


def decoded(data: bytes) -> str:
    """By its byte-order mark if it has one; else as UTF-8; else as Windows or Latin-1 would."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    for encoding, half in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[:400:2])):
        if half.count(0) > len(half) / 2:  # with no mark, the zeros of plain letters give it away
            return data.decode(encoding, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
