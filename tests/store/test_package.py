import io
import json
import socket
import struct
import tracemalloc
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from epicore.analysis.fitting.fit import fit
from epicore.cli import main
from epicore.data import Source
from epicore.errors import InputError
from epicore.model import parse_model
from epicore.study import build_study, load_study
from epicore.study.examples import examples, load_example
from epicore.study.package import FORMAT, open_upload, pack, unpack
from tests.store.studies import MODEL, csv_text, own_study, own_table

PACKED = pack(own_study(), {"briefing.notes": "Hello"})


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def members(content=PACKED):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_package_gives_the_same_fit_on_another_machine(tmp_path, monkeypatch, capsys):
    here = fit.compute(own_study(), starts=4)
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path / "elsewhere"))
    (tmp_path / "study.epicore").write_bytes(PACKED)
    with pytest.raises(SystemExit) as ended:
        main(["fit", str(tmp_path / "study.epicore"), "--starts", "4", "--json"])
    there = json.loads(capsys.readouterr().out)
    assert ended.value.code == 0 and there["objective"] == here.objective
    assert there["parameters"]["beta"]["estimate"] == here.values["beta"] == pytest.approx(0.5, rel=0.02)


def test_every_example_survives_packing():
    for name in examples():
        study = load_example(name)
        again = unpack(pack(study), name).study
        assert (again.fingerprint, again.file.scenario) == (study.fingerprint, study.file.scenario), name
        assert again.dataset is None or again.dataset.credit == study.dataset.credit


def test_an_unzipped_package_is_an_ordinary_study(tmp_path):
    zipfile.ZipFile(io.BytesIO(PACKED)).extractall(tmp_path)
    assert load_study(tmp_path / "study.toml").fingerprint == own_study().fingerprint


@pytest.mark.parametrize("name", ["../../private/a.csv", "C:\\private\\a.csv", "study.toml", "..", 'a"<b>.csv'])
def test_a_package_holds_no_folder_of_its_author(name):
    table = own_table(model="/private/own.toml", data={"source": name})
    study = build_study(table, model=parse_model(MODEL), source=Source(name, csv_text().encode()))
    held = members(pack(study))
    assert len(held) == 5 and b"private" not in b"".join(held.values())
    assert not any(mark in each for each in held for mark in ("/", "\\", "..", "<"))
    assert unpack(pack(study), "x").study.fingerprint == study.fingerprint


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_every_format_of_the_package_still_opens(version):
    folder = Path(__file__).parent / "formats" / f"package-{version}"
    package = unpack(zipped({path.name: path.read_bytes() for path in folder.iterdir()}), "old.epicore")
    study = package.study
    assert (study.title, study.model.name, study.dataset.credit) == ("Kept", "Own SIR", "A health department")
    assert study.observations[0].values.tolist() == [5, 8, 11, 15, 21]
    assert package.choices == {"fit.log": True}


def test_a_study_file_opens_with_the_files_that_come_with_it():
    table = own_table(model="models/own.toml", data={"source": "../counts.csv"})
    files = {"s.toml": tomli_w.dumps(table), "own.toml": MODEL, "counts.csv": csv_text()}
    study = open_upload({name: text.encode() for name, text in files.items()}).study
    assert study.fingerprint == own_study().fingerprint
    assert (study.file.model, study.file.data.source) == ("model.toml", "counts.csv")


def test_a_model_written_as_equations_is_not_taken_for_a_second_study():
    equations = '[equations]\nS = "-beta * S * I / N"\nI = "beta * S * I / N - gamma * I"\nR = "gamma * I"\n'
    model = MODEL[: MODEL.index("[flows]")] + equations + '[outputs]\ncases = "beta * S * I / N"\n'
    files = {"s.toml": tomli_w.dumps(own_table()), "own.toml": model, "counts.csv": csv_text()}
    study = open_upload({name: text.encode() for name, text in files.items()}).study
    assert fit.compute(study, starts=4).values["beta"] == pytest.approx(0.5, rel=0.02)


def test_a_contact_matrix_is_read_from_the_upload_and_never_from_the_server(tmp_path, monkeypatch):
    def upload(contacts, **carried):
        groups = {"names": ["young", "old"], "population": [1000, 1000], "contacts": contacts}
        table = {"model": "sir", "population": 2000, "groups": groups, "schedule": {"points": 30}}
        return open_upload({"s.toml": tomli_w.dumps(table).encode(), **carried}).study

    assert upload("in/mix.csv", **{"mix.csv": b"8,2\n2,3\n"}).fingerprint == upload([[8, 2], [2, 3]]).fingerprint
    (tmp_path / "mix.csv").write_text("8,2\n2,3\n")
    monkeypatch.chdir(tmp_path)
    for name in ("mix.csv", str(tmp_path / "mix.csv")):
        with pytest.raises(InputError, match="did not come with the study"):
            upload(name)


def test_a_study_file_of_built_in_things_opens_alone():
    example = load_example("10_florida_spring")
    assert open_upload({"s.toml": tomli_w.dumps(example.table()).encode()}).study.fingerprint == example.fingerprint


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", ["{folder}/{name}", "{name}", "../{leaf}/{name}", "file://{folder}/{name}"])
def test_an_upload_cannot_name_the_servers_files(tmp_path, monkeypatch, form, packed):
    (tmp_path / "counts.csv").write_text(csv_text())
    (tmp_path / "own.toml").write_text(MODEL.replace("Own SIR", "The server's"))
    monkeypatch.chdir(tmp_path)
    data, model = (form.format(folder=tmp_path, leaf=tmp_path.name, name=each) for each in ("counts.csv", "own.toml"))

    def upload(table, **carried):
        carried = {"study.toml": tomli_w.dumps(table).encode(), **carried}
        base = {name: content for name, content in members().items() if name != "counts.csv"}
        return open_upload({"s.epicore": zipped(base | carried)} if packed else carried).study

    with pytest.raises(InputError, match=r"holds no|only the files that come with it"):
        upload(own_table(model="sir", data={"source": data}))
    if packed:
        assert upload(own_table(model=model), **{"counts.csv": csv_text()}).model.name == "Own SIR"
    else:
        with pytest.raises(InputError, match="only the files that come with it"):
            upload(own_table(model=model), **{"counts.csv": csv_text().encode()})


def test_an_upload_cannot_make_the_server_fetch_an_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/counts.csv"
        for table in (own_table(model="sir", data={"source": address}), own_table(model=address)):
            with pytest.raises(InputError, match="only the files that come with it"):
                open_upload({"s.toml": tomli_w.dumps(table).encode()})
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_member_that_climbs_out_is_never_written(tmp_path, monkeypatch):
    (tmp_path / "inside").mkdir()
    monkeypatch.chdir(tmp_path / "inside")
    assert unpack(zipped(members() | {"../escaped.txt": "x"}), "x").study.title == "Own"
    assert list(tmp_path.rglob("*")) == [tmp_path / "inside"]


@pytest.mark.parametrize("kind", ["declared", "understated", "bzip2"])
def test_a_zip_bomb_is_refused_without_being_unpacked(kind):
    method = zipfile.ZIP_BZIP2 if kind == "bzip2" else zipfile.ZIP_DEFLATED
    bomb = zipped(members() | {"package.toml": b" " * 30_000_000}, method)
    if kind != "declared":
        bomb = bomb.replace(struct.pack("<I", 30_000_000), struct.pack("<I", 100))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to more than" if kind == "declared" else "damaged"):
            unpack(bomb, "bomb.epicore")
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"date,cases\n", "not an Epicore study"),
        (PACKED[:-30], "damaged"),
        (zipped({"sheet.xml": ""}), 'holds no "package.toml"'),
        (zipped(members() | {"package.toml": "format = 99\nnew = 1"}), "reads format 1, not 99"),
        (zipped(members() | {"choices.json": "[" * 100_000}), "damaged"),
        (zipped(dict.fromkeys(map(str, range(10_001)), "")), "too large"),
    ],
    ids=["text", "cut", "workbook", "newer", "nested", "crowded"],
)
def test_what_is_not_a_package_says_so(content, message):
    with pytest.raises(InputError, match=message):
        open_upload({"x.epicore": content})


@given(st.integers(0, len(PACKED) - 1), st.integers(1, 255))
def test_a_damaged_package_is_refused_or_unchanged(position, flip):
    damaged = bytearray(PACKED)
    damaged[position] ^= flip
    with suppress(InputError):
        assert unpack(bytes(damaged), "x").study.fingerprint == unpack(PACKED, "x").study.fingerprint
