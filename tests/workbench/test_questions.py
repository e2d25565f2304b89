"""The table reader's questions reach the import dialog as data."""

import pickle
from dataclasses import replace

import pytest

import tolopt
from tolopt.readers.tables.grids import Cell
from tolopt.readers.tables.questions import Choice, Question, QuestionFault
from tolopt.util.errors import Fault, InputError
from tolopt.workbench import importing

AMBIGUOUS = b"Name,Nominal,Tol,Direction\nhousing,50,0.1,+1\nbearing,20,0.05,-1\n"
CELL = Cell("", 1, 3)


def view(data, **given):
    return importing.render_table_view(data, "stack.csv", importing.Given(**given), ())


def view_of_fault(monkeypatch, fault):
    def refuse(*_, **__):
        raise InputError([fault])

    monkeypatch.setattr(importing, "table_in", refuse)
    return view(AMBIGUOUS)["faults"][0]


def test_a_question_is_still_a_plain_fault_to_other_callers():
    fault = CELL.fault("which?", ("For a", "--sheet a"), ("For b", "--sheet 'b c'"))
    message = "which? For a, add `--sheet a`. For b, add: --sheet 'b c'"
    plain = Fault(("cell C1",), message, line=1)
    assert fault == plain
    assert plain == fault
    assert fault != replace(plain, line=2)
    assert (hash(fault), str(fault), repr(fault)) == (hash(plain), str(plain), repr(plain))
    assert len(InputError([fault, plain]).faults) == 1
    assert fault.question.choices[1].options == [("sheet", "b c")]


def test_the_question_survives_loading_and_pickling(tmp_path):
    path = tmp_path / "stack.csv"
    path.write_bytes(AMBIGUOUS)
    with pytest.raises(InputError) as refused:
        tolopt.load(path)
    fault = pickle.loads(pickle.dumps(refused.value)).faults[0]
    assert fault.file == str(path)
    assert [choice.label for choice in fault.question.choices] == ["For the whole width", "For ±"]


def test_each_button_settles_the_question():
    (fault,) = view(AMBIGUOUS)["faults"]
    assert "--column" not in fault["message"]
    assert [answer["label"] for answer in fault["answers"]] == ["For the whole width", "For ±"]
    for answer in fault["answers"]:
        assert "text" in view(AMBIGUOUS, **answer["given"])


def test_the_buttons_do_not_depend_on_the_wording(monkeypatch):
    choice = Choice("For 'Rev. B?'", "--sheet 'Rev. B?' --column A=Name --column B=Dim")
    fault = QuestionFault((), "worded otherwise", question=Question("which?", (choice,)))
    shown = view_of_fault(monkeypatch, fault)
    given = {"sheet": "Rev. B?", "columns": {"A": "Name", "B": "Dim"}}
    assert shown["message"] == "which?"
    assert shown["answers"] == [{"label": "For 'Rev. B?'", "given": given}]


@pytest.mark.parametrize(
    "fault",
    [
        CELL.fault("a cell says: If so, add: --sheet a"),
        CELL.fault("limits?", ("If not", "--cells A1:B2"), ("If so", "--min 1 --max 2")),
    ],
    ids=["no question", "a flag that the dialog lacks"],
)
def test_other_faults_keep_their_whole_message(monkeypatch, fault):
    shown = view_of_fault(monkeypatch, fault)
    assert (shown["message"], shown["answers"]) == (fault.message, [])
