"""The compiled scanner for `id ||| text ||| features ||| ...` lines.

It finds positions and numbers and makes no Python object. Its input must end in LF: every loop
stops there, which is what keeps it inside the buffer.
"""

from typing import NamedTuple

import numpy as np

from objectives.support import limits
from objectives.support.arrays import Array
from objectives.support.kernels import kernel, leaf_kernel
from objectives.text.texts import hash_bytes, is_space

NO_FAULT, BAD_ID, HUGE_ID, TOO_FEW_FIELDS, BAD_VALUE = range(5)
LINE_START, TEXT_START, TEXT_STOP, LINE_STOP, FIELDS = range(5)
NAME_START, NAME_STOP, FIRST_VALUE, ROW = range(4)

_LF, _BAR, _EQUALS, _COLON, _MINUS, _PLUS, _POINT, _ZERO, _NINE, _LOWER_E, _UPPER_E = b"\n|=:-+.09eE"
_SPACE = ord(" ")
_ONE_IN_EACH_BYTE = 0x0101010101010101
_POWERS_OF_TEN = 10.0 ** np.arange(23)  # those that a double holds exactly
_LARGEST_ID, _LARGEST_VALUE = limits.SENTENCE_ID, limits.FEATURE_VALUE


class Scan(NamedTuple):
    """An entry is one label on one line, with the values after it. Unlabelled values have an empty name."""

    ids: Array
    lines: Array  # (rows, 5): LINE_START ... FIELDS
    entries: Array  # (entries, 4): NAME_START ... ROW
    name_keys: Array
    values: Array
    fault: int
    fault_position: int


@kernel
def scan(data: Array, skipped_fields: int) -> Scan:
    """`skipped_fields` stand between the text and the features."""
    most_rows, most_entries, most_values = _upper_bounds(data)
    ids, lines = np.empty(most_rows, np.int64), np.empty((most_rows, 5), np.int32)
    entries, name_keys = np.empty((most_entries, 4), np.int32), np.empty(most_entries, np.int64)
    values = np.empty(most_values)
    row = entry = value = 0
    position = int(np.int64(0))  # for a literal 0, numba would compile the functions below a second time
    fault = NO_FAULT
    while position < len(data):
        line_start = position
        position = _skip_spaces(data, position)
        if _at(data, position) == _LF:
            position += 1
            continue
        ids[row], position, fault = _sentence_id(data, position)
        if fault:
            break
        text_start = _skip_spaces(data, position + 3)
        position = text_stop = field_end(data, text_start)
        for _ in range(skipped_fields):
            if _at(data, position) != _LF:
                position = field_end(data, position + 3)
        if _at(data, position) == _LF:
            fault = TOO_FEW_FIELDS
            break
        while text_stop > text_start and is_space(_at(data, text_stop - 1)):
            text_stop -= 1

        first_entry = entry
        position = _skip_spaces(data, position + 3)
        while not _ends_field(data, position):
            number, stop = _number(data, position)
            name_stop, has_value = position, True
            if stop == position or not _ends_token(data, stop):
                stop, name_stop = _token_end(data, position)
                has_value = name_stop + 1 < stop
                number, number_stop = _number(data, name_stop + 1) if has_value else (0.0, stop)
                if name_stop == position or number_stop != stop:
                    fault = BAD_VALUE
                    break
            if not abs(number) <= _LARGEST_VALUE:
                fault = BAD_VALUE
                break
            if name_stop > position or entry == first_entry:
                entries[entry, NAME_START], entries[entry, NAME_STOP] = position, name_stop
                entries[entry, FIRST_VALUE], entries[entry, ROW] = value, row
                name_keys[entry] = hash_bytes(data, position, name_stop)
                entry += 1
            values[value] = number
            value += has_value
            position = _skip_spaces(data, stop)
        if fault:
            break

        fields = 3 + skipped_fields
        while _at(data, position) != _LF:
            position, fields = field_end(data, position + 3), fields + 1
        lines[row, LINE_START], lines[row, LINE_STOP], lines[row, FIELDS] = line_start, position, fields
        lines[row, TEXT_START], lines[row, TEXT_STOP] = text_start, text_stop
        row, position = row + 1, position + 1
    return Scan(ids[:row], lines[:row], entries[:entry], name_keys[:entry], values[:value], fault, position)


@leaf_kernel
def _at(data: Array, position: int) -> int:
    """data[position]. An unsigned index spares the test for a negative one, a quarter of the scan's time."""
    return data[np.uint64(position)]


@leaf_kernel
def _upper_bounds(data: Array) -> tuple[int, int, int]:
    """Of the rows, the entries and the values. Arrays far larger than needed are slow to get and to free."""
    line_ends = name_ends = spaces = 0
    for position in range(len(data)):
        line_ends += _at(data, position) == _LF
        name_ends += (_at(data, position) == _EQUALS) | (_at(data, position) == _COLON)
        spaces += _at(data, position) <= _SPACE
    # A line may begin with one unnamed entry, and its last token may end at a bar.
    return line_ends, name_ends + line_ends, spaces + line_ends


@leaf_kernel
def _skip_spaces(data: Array, position: int) -> int:
    while _at(data, position) != _LF and is_space(_at(data, position)):
        position += 1
    return position


@leaf_kernel
def _ends_field(data: Array, position: int) -> bool:
    byte = _at(data, position)
    return byte == _LF or (
        byte == _BAR and _at(data, position + 1) == _BAR and _at(data, position + 2) == _BAR
    )


@leaf_kernel
def _ends_token(data: Array, position: int) -> bool:
    return is_space(_at(data, position)) or _ends_field(data, position)


@leaf_kernel
def field_end(data: Array, position: int) -> int:
    """The position of the next `|||` or line end. It passes over ordinary text eight bytes at a time."""
    piece = eight_bytes(data, position)
    while not _has_byte(piece, _BAR) | _has_byte(piece, _LF):
        position += 8
        piece = eight_bytes(data, position)
    while not _ends_field(data, position):
        position += 1
    return position


@leaf_kernel
def eight_bytes(data: Array, position: int) -> int:
    """As one number. Near the end of the data, it is just a line end."""
    if position + 8 > len(data):
        return _LF
    number = 0
    for byte in range(8):
        number |= int(np.int64(_at(data, position + byte))) << (8 * byte)
    return number


@leaf_kernel
def _has_byte(piece: int, byte: int) -> bool:
    """XOR turns that byte into 0, and only a 0 gains its top bit when 1 is subtracted from each byte."""
    others = piece ^ (byte * _ONE_IN_EACH_BYTE)
    return (others - _ONE_IN_EACH_BYTE) & ~others & (_ONE_IN_EACH_BYTE << 7) != 0


@leaf_kernel
def _token_end(data: Array, start: int) -> tuple[int, int]:
    """Where the token ends, and where its name does: at its last `=` or `:`, or else at `start`."""
    position = name_stop = start
    while not _ends_token(data, position):
        if _at(data, position) == _EQUALS or _at(data, position) == _COLON:
            name_stop = position
        position += 1
    return position, name_stop


@leaf_kernel
def _sentence_id(data: Array, start: int) -> tuple[int, int, int]:
    """The id, the position of the separator after it, and any fault."""
    number, position = 0, start
    while _ZERO <= _at(data, position) <= _NINE:
        number = 10 * number + (_at(data, position) - _ZERO)
        if number > _LARGEST_ID:
            return 0, start, HUGE_ID
        position += 1
    separator = _skip_spaces(data, position)
    if position == start or not _ends_field(data, separator):
        return 0, start, BAD_ID
    return number, separator, TOO_FEW_FIELDS if _at(data, separator) == _LF else NO_FAULT


@leaf_kernel
def _number(data: Array, start: int) -> tuple[float, int]:
    """The number at `start` and where it ends, which is `start` if there is none.

    Correctly rounded up to 15 digits and exponents of 22; within a few last bits beyond that.
    """
    position = start + (_at(data, start) == _MINUS or _at(data, start) == _PLUS)
    mantissa = digits = exponent = 0
    after_point = False
    while True:
        byte = _at(data, position)
        if _ZERO <= byte <= _NINE:
            digits += 1
            if mantissa < 10**17:
                mantissa = 10 * mantissa + (byte - _ZERO)
                exponent -= after_point
            else:
                exponent += not after_point
        elif byte == _POINT and not after_point:
            after_point = True
        else:
            break
        position += 1
    if digits == 0:
        return 0.0, start
    if byte == _LOWER_E or byte == _UPPER_E:  # noqa: SIM109
        first = last = position + 1 + (_at(data, position + 1) == _MINUS or _at(data, position + 1) == _PLUS)
        power = 0
        while _ZERO <= _at(data, last) <= _NINE:
            power, last = min(10 * power + (_at(data, last) - _ZERO), 10**8), last + 1
        if last > first:
            exponent += -power if _at(data, position + 1) == _MINUS else power
            position = last
    if -22 <= exponent <= 0:
        size = mantissa / _POWERS_OF_TEN[-exponent]
    else:
        size = mantissa * 10.0 ** float(exponent) if mantissa else 0.0
    return -size if _at(data, start) == _MINUS else size, position
