"""An option that has no effect gets a warning."""

import pytest


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("score a -r ref -m ter --smoothing floor", "--smoothing"),
        ("score a -r ref --smoothing-value 2", "--smoothing-value"),
        ("score a -r ref --stemmer german", "--stemmer"),
        ("score a -r ref --language en", "--language"),
        ("score a -r ref --json --table latex", "--table"),
        ("tune l -r ref -o w --objective grounded --objective bleu+1", "--objective"),
        ("tune l -r ref -o w -m ter --smoothing floor", "--smoothing"),
        ("tune l -r ref -o w --candidates 2", "--candidates"),
        ("tune l --scores n -o w --tokenize 13a", "--tokenize"),
        ("rerank l -m chrf", "--metric"),
        ("rerank l --lowercase", "--lowercase"),
        ("compare a ref -r ref --pair a ref", "--pair"),
        ("compare a ref -r ref --lower-is-better", "--lower-is-better"),
        ("compare a ref -r ref --independent-runs", "--independent-runs"),
        ("compare n --scores --tokenize zh", "--tokenize"),
        ("errors a -r ref --precedence ins,del,sub", "--precedence"),
        ("experiment sweeps --print --workers 2", "--workers"),
    ],
)
def test_an_option_without_effect_gets_a_notice(mttune, write, command, flag):
    write("a", "a b\n"), write("ref", "a b c d\n"), write("n", "1\n2\n")
    write("l", "0 ||| x y z w ||| F0= 1\n0 ||| a b c d ||| F0= 2\n")
    assert f"warning: {flag} " in mttune(*command.split()).err
