"""Records as shops keep them."""

import openpyxl
import pytest

import tolopt

HEAD = "Process,Size,T,Cost\n"


@pytest.fixture
def read(tmp_path):
    def calibrate(text, saved_as="utf-8", **options):
        (path := tmp_path / "records.csv").write_bytes(text.encode(saved_as))
        return tolopt.calibrate(path, **options)

    return calibrate


def jobs_of(found):
    return [
        (job.size, job.tolerance, job.cost)
        for process in found.processes.values()
        for job in process.cost.jobs
    ]


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "turn,30,0.021,12.5",
        HEAD + "turn,Ø30,±0.0105,$12.50",
        HEAD + "turn,30 mm,21 µm,12.50 EUR",
        HEAD + "turn,30,IT7,12.5",
        HEAD + "turn,30,h7,12.5",
        HEAD + "turn,30,30h7,12.5",
        HEAD + "turn,30,0/-0.021,12.5",
        "Process,Size,Cost\nturn,30h7,12.5",
        "Process,Size,Grade,Cost\nturn,30,7,12.5",
        "Process,Size,Upper,Lower,Cost\nturn,30,0.001,-0.02,12.5",
        "Operation,Diameter (mm),Tolerance ± (µm),Price per part (€)\nturn,30,10.5,12.5",
        "Jobs of May\n\nVerfahren;Nennmaß;Toleranz;Kosten in EUR\n\nturn;30;0,021;12,50 €\n",
    ],
)
def test_one_job_however_it_is_written(read, text):
    assert jobs_of(read(text)) == [(30, 0.021, 12.5)]


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16"])
def test_other_encodings(read, encoding):
    found = read("Операция;Размер, мм;Допуск;Цена, руб.\nТочение;30;±0,05;1 200,50", encoding)
    assert (list(found.processes), jobs_of(found)) == (["точение"], [(30, 0.1, 1200.5)])


def test_units(read):
    text = "Process,Size (in),T,Cost\nturn,2,0.002,5"
    assert (read(text).unit, jobs_of(read(text))) == ("in", [(2, 0.002, 5)])
    assert jobs_of(read(text, unit="mm")) == [(50.8, 0.0508, 5)]


def test_one_process_in_several_spellings(read):
    names = ("FinishTurning", "finish  turning", "Finish_Turning", "")
    found = read(HEAD + "".join(f"{name},30,0.1,5\n" for name in names))
    assert (list(found.processes), len(jobs_of(found))) == (["finish-turning"], 4)


def test_all_that_is_unused_or_assumed_is_named(read):
    head = "Title\nProcess,Size,Tolerance,Cost,Batch\n"
    rows = head + "a,30,0.1,5,9\na,30,,5\na,,,10\na,30,0.1\nSum,60,1,20"
    found = read(rows)
    said = " ".join(found.warnings + found.notes)
    for words in (
        "row 1",
        "half: row 3",
        "T: row 4",
        "size: row 5",
        "row 6",
        "average: row 7",
        "'Batch'",
    ):
        assert words in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table of records"),
        (HEAD, "no row under the headings"),
        ("Process,Size,T\na,30,0.1", "no heading Cost"),
        ("Process,Size,T,Cost,Cost\na,30,0.1,5,6", "E1.*head the same thing"),
        (HEAD + "a,30,fine,5", "C2: 'fine' is not a tolerance"),
        (HEAD + "a,30,0.1,0", "D2: a cost must be above 0"),
        (HEAD + "a,big,0.1,5", "B2: 'big' is not a number"),
        (HEAD + 'a,30,0.1,"1,250"', "could mean"),
        (HEAD + "a,30,0,1,5", "more cells than headings"),
        (HEAD + "a,30h7,0.1,5", "Keep one of them"),
        (HEAD + "a,30,0.1,$5\na,30,0.2,4 €", "another currency"),
    ],
)
def test_bad_input_names_its_place(read, text, message):
    with pytest.raises(tolopt.InputError, match=f"(?s)records.csv.*{message}"):
        read(text)


def test_a_workbook_may_keep_jobs_and_parts_on_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover"])
    jobs, parts = book.create_sheet("Jobs"), book.create_sheet("Parts")
    for row in (["Process", "Size", "T", "Cost"], ["turn", 30, 0.05, 12.5]):
        jobs.append(row)
    jobs["C2"].number_format = "±0.00"
    for row in (["Process", "Size", "Measured"], ["turn", 30, 30.0]):
        parts.append(row)
    for value in (30.01, 29.99, 30.01, 29.99):
        parts.append([None, None, value])
    book.save(path := tmp_path / "records.xlsx")
    found = tolopt.calibrate(path)
    assert jobs_of(found) == [(30, 0.1, 12.5)]
    assert found.processes["turn"].capability.sizes[0].sigma == pytest.approx(0.01)
    assert "Sheets not used: 'Sheet'." in found.notes
    assert tolopt.calibrate(path, sheet="Jobs").processes["turn"].capability is None
