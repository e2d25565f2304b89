import json

import pytest

import tolopt

TEXT = """title: Вал и втулка
links:
  вал: {dim: 20 +0.1/-0.05}
  no: {dim: 40e8}
chains:
  010: {equation: no - вал, min: 19.5}
"""


def loaded(tmp_path, content, name="p.yaml"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tolopt.load(tmp_path / name)


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(".", ","),
        TEXT.replace("-", "−").replace("  ", "\u00a0\u00a0"),
        f"---\n{TEXT}...\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    result = tolopt.check(loaded(tmp_path, content))
    assert (result.title, result.chains["010"].min, result.chains["010"].max) == (
        "Вал и втулка",
        19.811,
        20,
    )


def test_western_code_page(tmp_path):
    result = tolopt.check(loaded(tmp_path, "links: {Maß: {dim: Ø20 ±0.1}}".encode("cp1252")))
    assert result.links["Maß"].dim == "20 ±0.1"
    assert "cp1252" in result.notes[0]


def test_json_keeps_a_fit_that_looks_like_a_number(tmp_path):
    problem = loaded(tmp_path, '{\n\t"links": {"A": {"dim": 40e8, "cpk": 1e0}}}', "p.json")
    assert tolopt.check(problem).links["A"].dim == "40 -0.05/-0.089"


def test_anchors_and_merges(tmp_path):
    problem = loaded(
        tmp_path, "links:\n  A: &a {nominal: 1, tolerance: 0.2}\n  B: {<<: *a, nominal: 2}"
    )
    assert tolopt.check(problem).links["B"].dim == "2 ±0.1"


def test_all_faults_come_together_with_their_lines(tmp_path):
    text = """links:
  A: {nominal: .nan}
  B: {dim: 5 ±0.1, procss: x}
  C: {dim: 5 ±0.1, process: nonesuch}
  C: {dim: 6 ±0.1, process: nonesuch}
chains:
  x: {equation: A - Q}
  y:
    equation: A
    max:
titel: t
"""
    with pytest.raises(tolopt.InputError) as caught:
        loaded(tmp_path, text)
    assert [(fault.line, fault.place) for fault in caught.value.faults] == [
        (2, "links.A.nominal"),
        (3, "links.B.procss"),
        (5, "links.C"),
        (5, "links.C.process"),
        (7, "chains.x.equation"),
        (10, "chains.y.max"),
        (11, "titel"),
    ]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("p.yaml", "", "is empty"),
        ("p.yaml", "- a", "a list"),
        ("p.yaml", "points: [0,85, 1,2]", "decimal ones"),
        ("p.yaml", "tolopt: 2\nnovelty: 1", "Upgrade"),
        ("p.yaml", "links:\n\tA: {}", "p.yaml:2.*tabs"),
        ("p.yaml", "links:\n  A: {dim: 5\nchains: {}", "bracket on line 2"),
        ("p.yaml", "links: !!python/object/apply:os.getcwd []", "tag"),
        ("p.yaml", "links: &a {A: *a}", "anchor"),
        ("p.yaml", "title: a\n---\ntitle: b", "second document"),
        ("p.yaml", b"PK\x03\x04\x00\x00\x00\x00\x08\x01", "not a text file"),
        ("p.json", '{"links": {},\n}', "p.json:[12].*not valid JSON"),
        ("p.json", json.dumps({"links": {"A": {"nominal": float("nan")}}}, indent=1), "p.json:4"),
        ("p.json", '{"title": "a",\n"title": "b"}', "p.json:2.*twice"),
    ],
)
def test_an_unreadable_file_is_explained(tmp_path, name, content, words):
    with pytest.raises(tolopt.InputError, match=words):
        loaded(tmp_path, content, name)
