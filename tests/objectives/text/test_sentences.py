"""Structured files give their text, and sentences that only resemble them stay as they are."""

import json
from pathlib import Path

import openpyxl
import pytest
import sacrebleu

from mttune import Bleu, InputError, InputWarning, References, Study, Tokenizer, run_study, score, tune
from objectives.text.sentences import read_output, source_file
from objectives.text.system_names import system_names

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")
TEXTS = ["the cat sat, and slept", 'he said "no" to it', "it is raining now"]
PLAIN = "".join(f"{text}\n" for text in TEXTS)
TABLE = """id,source,reference,base,new
1,die Katze,"the cat sat, and slept",a cat,"the cat sat, and slept"
2,er sagte,"he said ""no"" to it",he said,"he said ""no"" to it"
3,es regnet,it is raining now,it rains,it is raining now
"""


def each(form, order=(0, 1, 2)):
    return "".join(form.format(n=n, text=TEXTS[n], json=json.dumps(TEXTS[n])) + "\n" for n in order)


def output(path):
    return References.by_file([TEXTS]).read_output(path)


def wer(mttune, *arguments):
    outcome = mttune("score", *arguments, "-m", "wer", "--json")
    return json.loads(outcome.out)["systems"][0]["scores"]["wer"], outcome.err


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (each('{{"doc_id": {n}, "hypothesis": {json}}}'), ""),
        (each('{{"src": "a b", "mt": {json}, "ref": "c d", "lp": "de-en"}}'), ""),
        (each('{{"prompt": "a b", "predict": {json}, "label": "c d"}}'), ""),
        (each('{{"id": "x", "choices": [{{"message": {{"role": "a", "content": {json}}}}}]}}'), ""),
        (each('{{"translation": {{"de": "a b", "en": {json}}}}}'), ":translation.en"),
        (each('{{"translation": {{"de": "a b", "en": {json}}}}}'), ":en"),
        ("```json\n" + each('{{"text": {json}}}') + "```\n", ""),
        (json.dumps(TEXTS), ""),
        (json.dumps([{"output": text} for text in TEXTS], indent=1), ""),
        (json.dumps({"model": "m", "predictions": TEXTS, "references": ["a b"] * 3}), ""),
        (json.dumps({"data": [{"hyp": text} for text in TEXTS]}), ""),
        (json.dumps(dict(enumerate(TEXTS))), ""),
        (TABLE, ":new"),
        (TABLE, ":5"),
        (f"```csv\n{TABLE}```\n", ":new"),
        ("Results\n\n" + TABLE, ":NEW"),
        ("source\ttranslation\n" + each("a b\t{text}"), ""),
        ("en\tde\n" + each("{text}\tdas ist ein Satz"), ":en"),
        (each("a b\t{text}"), ":2"),
        (each("utt-{n} {text}"), ":text"),
        ("a log line\n" + each("S-{n}\ta\nH-{n}\t-1\tb@@ c\nD-{n}\t-1\t{text}\nP-{n}\t-1"), ""),
    ],
)
def test_a_field_is_read(write, text, field):
    assert output(write("f", text) + field) == TEXTS


@pytest.mark.parametrize(
    "text",
    [
        each("{text} |0-1|"),
        each("{text} |0-1,wa=0-0 1-1,total=-2|"),
        each("{n}\t{text}"),
        each("{text}\t-0.{n}"),
        each("{text} ||| 0-0 1-1"),
        each("{n} ||| {text} ||| LM0= -1 -2 ||| -3"),
        each("H-{n}\t-1\t{text}", (2, 0, 1)),
        "".join(" ".join(f"{word}|X" for word in text.split()) + "\n" for text in TEXTS),
        "\n".join("".join(f"{word} NN O\n" for word in text.split()) for text in TEXTS),
        "\n".join(
            "# text = x\n"
            + "".join(f"{n}\t{word}" + "\t_" * 8 + "\n" for n, word in enumerate(text.split(), 1))
            for text in TEXTS
        ),
    ],
)
def test_annotations_are_left_out_with_a_notice(write, text):
    with pytest.warns(InputWarning, match="^f "):
        assert output(write("f", text)) == TEXTS
    assert read_output("f:plain") == text.splitlines()


@pytest.mark.parametrize(
    "text",
    [
        "[Applause]\n[Music] and so on\n[1] is a footnote\n",
        '{name} has left\n{0} files\n{"a": 1} is JSON\n',
        '{"a": 1} is JSON\nand this is not\nnor this\n',
        '"Yes."\n"No."\n"Why?"\n',
        "Yes, he said\nNo, she said\nWell, then\n",
        "Source, he said\nNo, she said\nWell, then\n",
        "text\nmore text\n",
        "2019 was good\n2020 was bad\n2021 was long\n",
        "COVID-19 spread\nB52 bombers flew\nG7 leaders met\n",
        "He won (2019)\nShe lost (2020)\n",
        "Home | News\nAbout | Contact us\n",
        "It ended |2-1| today\nand so on\n",
        "It costs 1,000 euros\nIt costs 2,500 euros\nIt costs 3,100 euros\n",
        "I saw NASA\n\nWe left the EU\n",
        "one\ttab\nnone here\nnor here\n",
    ],
)
def test_sentences_that_resemble_structure_are_read_as_they_are(write, text):
    assert read_output(write("f", text)).in_order_of(None, "") == text.splitlines()
    assert list(References.from_files("f").texts) == text.splitlines()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE, "which is the output: base, new"),
        (each("a b\t{text}"), "which is the output: 1, 2"),
        (each('{{"outputs": [{json}, "a b"]}}'), "outputs.0, outputs.1"),
        (each('{{"source": {json}}}'), "not clear"),
        (each("{n} ||| {text} ||| F= 1", (0, 0, 1)), "k-best list"),
        (each("H-{n}\t-1\t{text}", (0, 0, 1)), "k-best list"),
        (each('{{"text": {json}}}')[:-4], "line 3: this is not a line of JSON"),
        (each("{{'text': 'a'}}"), "Python dicts"),
        ("// exported\n" + each('{{"text": {json}}}'), "line 1: this is not a line of JSON"),
    ],
)
def test_what_is_unclear_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        output(write("f", text))


def test_one_table_serves_every_command(mttune, write):
    write("t.csv", TABLE)
    found = mttune.json("score", "t.csv:base", "t.csv:new", "-r", "t.csv")["systems"]
    assert [(system["name"], system["scores"]["bleu"] > 99) for system in found] == [
        ("base", False),
        ("new", True),
    ]
    tuning = "tune", "--systems", "t.csv:base", "t.csv:new", "-r", "t.csv:reference", "-o"
    assert mttune.json(*tuning, "w")["after"]["bleu"] == pytest.approx(100)
    assert mttune("rerank", "--systems", "t.csv:base", "t.csv:new", "-w", "w").out == PLAIN
    assert "would replace t.csv" in mttune.refuses(
        "rerank", "--systems", "t.csv:base", "t.csv:new", "-o", "t.csv"
    )
    errors = "errors", "t.csv:new", "-r", "t.csv", "--hyp-base", "t.csv:new", "--ref-base", "t.csv:3"
    assert mttune.json(*errors)["systems"][0]["rates"]["wer"] == 0
    assert score(Path("t.csv:new"), "t.csv:reference").value == pytest.approx(100)
    assert Path(source_file("t.csv:source", Path("work"))).read_text() == "die Katze\ner sagte\nes regnet\n"


def test_a_study_tells_two_columns_of_one_file_apart(write):
    write("t.csv", TABLE)

    def tuned(column):
        dataset = {"decoder": "replay", "format": "systems", "tune_lists": ["t.csv:base", "t.csv:new"]}
        dataset["tune_references"] = f"t.csv:{column}"
        study = {"seeds": [1], "loop": {"iterations": 1}, "dataset": [dataset], "variant": [{}]}
        return run_study(Study(study), "out").runs[0]["weights"]

    assert tuned("base") != tuned("reference")


def test_a_workbook_with_a_row_of_totals(write):
    book = openpyxl.Workbook()
    for row in [
        ["Results"],
        ["id", "output", "words"],
        *([n, t, 5] for n, t in enumerate(TEXTS)),
        ["Total", None, 15],
    ]:
        book.active.append(row)
    book.save("t.xlsx")
    with pytest.warns(InputWarning, match="row 6: this is a row of totals"):
        assert output("t.xlsx") == TEXTS


def test_several_references_in_a_record(write):
    write("r", '{"src": "x", "refs": ["a b", "c d"]}\n{"src": "y", "refs": ["e f"]}\n')
    assert list(References.from_files("r")) == [["a b", "c d"], ["e f"]]


@pytest.mark.parametrize(
    "form",
    ["utt-00{n} {text}", "{text} (spk_{n})", "{n}. {text}", "{n}\t{text}", '{{"id": {n}, "text": {json}}}'],
)
def test_ids_are_matched_on_request_and_otherwise_noticed(mttune, write, form):
    files = write("out", each(form, (2, 0, 1))), "-r", write("ref", each(form))
    assert wer(mttune, *files, "--match-ids")[0] == 0
    rate, notices = wer(mttune, *files)
    assert rate > 50
    assert "--match-ids" in notices
    tuned = mttune.json("tune", "--systems", write("bad", "a\nb\nc\n"), *files, "--match-ids", "-o", "w")
    assert tuned["after"]["bleu"] == pytest.approx(100)
    write("out", each(form, (2, 0)))
    rate, notices = wer(mttune, *files, "--match-ids")
    assert (rate, "lacks the id" in notices) == (pytest.approx(100 * 7 / 17), True)


def test_numbers_are_matched_with_the_lines_of_plain_references(mttune, write):
    write("out", each('{{"line": {n}, "text": {json}}}', (2, 0, 1))), write("ref", PLAIN)
    assert "the id 0 follows 2" in wer(mttune, "out", "-r", "ref")[1]
    assert (
        wer(mttune, "out", "-r", "ref", "--match-ids") == wer(mttune, "out:text@line", "-r", "ref") == (0, "")
    )
    assert "from 0 or from 1" in mttune.refuses(
        "score", write("out", '{"id": 1, "text": "a"}\n'), "-r", "ref", "--match-ids"
    )
    assert "no line number" in mttune.refuses(
        "score", write("out", each("u-{n} {text}")), "-r", "ref", "--match-ids"
    )


@pytest.mark.parametrize("ids", [(0, 0, 1), (0, 1, 3), (1, 0, 2)])
def test_ids_that_repeat_skip_or_go_back_get_a_notice(mttune, write, ids):
    write("f", "".join(f'{{"id": {n}, "text": "a b"}}\n' for n in ids))
    assert "follows" in wer(mttune, "f", "-r", write("ref", PLAIN))[1]
    assert "follows" in mttune("rerank", "--systems", "f", "ref").err


def test_a_header_of_unusual_names_gets_a_notice(write):
    with pytest.warns(InputWarning, match="taken as a header"):
        assert output(write("f", "en\tde\n" + each("{text}\tdas ist ein Satz")) + ":1") == TEXTS


def test_a_failed_request_is_an_empty_sentence(write):
    with pytest.warns(InputWarning, match="record 2 has no text"):
        assert read_output(write("f", '{"text": "a"}\n{"error": "no time"}\n')) == ["a", ""]


def test_names_of_fields(write):
    write("a.jsonl", ""), write("b.jsonl", ""), write("t.csv", "")
    assert system_names(["a.jsonl:mt", "b.jsonl:out.text", "t.csv:base"]) == ["a", "b", "base"]
    assert system_names(["t.csv:2", "t.csv:3", "a.jsonl:plain"]) == ["t:2", "t:3", "a"]


def test_line_breaks_and_varying_references_are_sacrebleus():
    outputs = ["a well-\nknown fact is here", "it is raining now-\n"]
    references = [["a wellknown fact is here", "it is rain-\ning now -"], ["a well known fact", None]]
    for name, peer in (("bleu", sacrebleu.BLEU()), ("chrf", sacrebleu.CHRF()), ("ter", sacrebleu.TER())):
        found = score(outputs, References.by_file(references), name)
        assert found.value == pytest.approx(peer.corpus_score(outputs, references).score)
        assert "nrefs:var|" in found.signature


def test_the_side_with_decomposed_hindi_letters_is_named():
    with pytest.warns(InputWarning, match="the references have decomposed"):
        score(["\u095b\u0930"], References.by_file([["\u091c\u093c\u0930"]]))


def test_a_metric_object_that_differs_from_its_name_gets_a_notice(simulated):
    with pytest.warns(InputWarning, match="tok:13a, but here the name 'bleu' means .*tok:whitespace"):
        tune(*simulated[:2], metric=Bleu(), optimizer="regression")
    tune(*simulated[:2], metric=Bleu(Tokenizer("13a")), optimizer="regression")
