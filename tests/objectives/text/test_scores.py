import pytest

from objectives import InputError, InputWarning
from objectives.text.scores import read_numbers, read_scores

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


@pytest.mark.parametrize(
    "form",
    [
        "tensor({})",
        "tensor([{}], device='cuda:0', grad_fn=<NegBackward0>)",
        "tf.Tensor({}, shape=(), dtype=float32)",
        "<tf.Tensor: shape=(), dtype=float32, numpy={}>",
        "np.float32({})",
        "Array({}, dtype=float32)",
        "[{}]",
        '{{"score": "tensor({})"}}',
    ],
)
def test_scores_as_tensor_libraries_print_them(write, form):
    text = "".join(form.format(number) + "\n" for number in ("-0.5", "2."))
    assert read_scores(write("f", text)).values.tolist() == [-0.5, 2]


def test_tensors_of_several_scores(write):
    text = "tensor([1., 2.,\n        3.], device='cuda:0')\ntensor([4.])\n"
    assert read_scores(write("f", text)).values.tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="tolist"):
        read_scores(write("f", "tensor([1., ..., 3.])\n"))


def test_json_in_a_code_fence(write):
    assert read_scores(write("f", '```json\n{"score": 1}\n{"score": 2}\n```\n')).values.tolist() == [1, 2]


@pytest.mark.parametrize("last", ["Total,7", "AVERAGE:,2.33", ",7", ",2.33", "Sum,7\nMean,2.3"])
def test_a_row_of_totals_is_left_out_with_a_notice(write, last):
    with pytest.warns(InputWarning, match=r"t.csv, line \d: this is a row of totals"):
        assert read_scores(write("t.csv", f"id,score\n0,1\n1,2\n2,4\n{last}\n")).values.tolist() == [1, 2, 4]


@pytest.mark.parametrize("rows", ["a,1\nb,2\nc,3", "mean,1\nb,2\nmean,3", "a,1\n,2\n,3"])
def test_rows_that_only_resemble_totals_stay(write, rows):
    assert read_scores(write("t.csv", f"name,score\n{rows}\n")).values.tolist() == [1, 2, 3]


def test_a_long_title(write):
    assert read_scores(write("t.csv", "a note\n" * 52 + "id,score\n0,1\n")).values.tolist() == [1]


@pytest.mark.parametrize("bad", ["nan", "inf", "", "1,5", "1_0", "1 2"])
def test_a_file_of_numbers_holds_only_numbers(write, bad):
    assert read_numbers(write("good", "1\n−2.5e1 \n\n")).tolist() == [1, -25]
    with pytest.raises(InputError, match="bad, line 2"):
        read_numbers(write("bad", f"1\n{bad}\n3\n"))
