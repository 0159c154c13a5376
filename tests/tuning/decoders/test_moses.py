"""The decoder's flags as sections of the tuned ini. The rules are those of Moses' Parameter.cpp."""

import pytest

from objectives import InputError, read_lines
from objectives.support.errors import collected_warnings
from tuning import write_weights
from tuning.decoders.moses import moses_decoder
from tuning.formats.moses_ini import section_lines


def tuned_section(write, flags, section):
    write("m.ini", "[stack]\n100\n[output-factors]\n0\n1\n[weight]\nF= 1\n")
    with collected_warnings() as notices:
        write_weights("tuned.ini", moses_decoder("moses", "m.ini", "src", "work", flags.split())[1])
    return [line for _, line in section_lines(read_lines("tuned.ini"), section)], len(notices)


@pytest.mark.parametrize(
    ("flags", "section", "values", "notices"),
    [
        ("-dpb 0 1", "decoding-graph-backoff", ["0", "1"], 0),
        ("-s 50 -s 200", "stack", ["50"], 1),
        ("-stack 50 --stack 200", "stack", ["50"], 1),
        ("-s 50 -stack 200", "stack", ["50"], 0),
        ("-stack 200 -s 50", "stack", ["50"], 0),
        ("-output-factors 2", "output-factors", ["2", "1"], 0),
        ("-fd #", "factor-delimiter", [], 1),
    ],
)
def test_flags_become_the_sections_that_moses_tuned_with(write, flags, section, values, notices):
    assert tuned_section(write, flags, section) == (values, notices)


@pytest.mark.parametrize("flag", ["-u", "-lr", "-I"])
def test_short_flags_that_set_weights_are_refused(write, flag):
    with pytest.raises(InputError, match="out of the decoder's flags"):
        tuned_section(write, f"{flag} 1", "weight")
