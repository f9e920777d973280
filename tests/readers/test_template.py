import re

import pytest

from assess.readers.series import read_series
from assess.study.load import load_study
from assess.workflow.check import check
from assess.workflow.drafts import study_template
from tests.readers.forms import CLEAN, Form, same, workbook
from tests.readers.said import refused


def study_for(folder, content, name="table.csv", edit=str):
    (folder / name).write_bytes(content)
    (folder / "studies").mkdir()
    path = folder / "studies/study.toml"
    path.write_text(edit(study_template(folder / name, path.parent)), encoding="utf-8")
    return load_study(path)


def test_the_study_reads_the_table_from_another_folder(tmp_path):
    study = study_for(tmp_path, Form(";", decimal=",", heading="units").write(CLEAN), "côte d'or {1}.csv")
    assert study.data.file == "../côte d'or {1}.csv"
    assert same(read_series(study), CLEAN)


def test_every_suggestion_works_when_switched_on(tmp_path):
    def switch_on(text):
        return re.sub(r"(?m)^# (?=[\w.]+ = )", "", text)

    content = workbook({"Sheet1": Form("xlsx").rows(CLEAN)})
    study = study_for(tmp_path, content, edit=lambda text: switch_on(text).replace('["recreational"]', "[]"))
    assert study.projection.catch == [0, 550, 1100, 1700]
    assert {"r", "depletion[2002]"} <= set(check(study).priors["quantity"])


def test_a_doubtful_catch_column_is_not_guessed(tmp_path, root):
    study = study_for(tmp_path, (root / "data/abalone-zone-e.csv").read_bytes())
    with refused("series.catch_in_doubt", key="data.catch"):
        read_series(study)


def test_a_choice_of_sheets_is_left_in_the_study(tmp_path):
    rows = Form("xlsx").rows(CLEAN)
    study_for(tmp_path, workbook({"East": rows, "West": rows}))
    assert '"East", "West"' in (tmp_path / "studies/study.toml").read_text()


def test_what_is_no_table_gets_no_study(tmp_path):
    with refused("table.no_heading"):
        study_for(tmp_path, b"Dear colleague,\n")


def jabba_files(folder, stock="SWO"):
    years = range(2000, 2010)
    tables = {
        f"Catch{stock}": "Yr,North,South\n" + "".join(f"{y},{y - 1990},{2030 - y}\n" for y in years),
        f"cpue{stock}": "Yr,JPN_LL,ESP_LL\n" + "".join(f"{y},{2012 - y},{y % 7 + 1}\n" for y in years),
        f"se{stock}": "Yr,JPN_LL,ESP_LL\n" + "".join(f"{y},0.1,0.3\n" for y in years),
    }
    for stem, text in tables.items():
        (folder / f"{stem}.csv").write_text(text)


@pytest.mark.parametrize("given", ["CatchSWO.csv", ""], ids=["the catches", "the folder"])
def test_jabbas_three_files_make_one_study(tmp_path, given):
    jabba_files(tmp_path)
    (tmp_path / "cpueALB.csv").write_text("Yr,x\n2000,1\n")
    (tmp_path / "study.toml").write_text(study_template(tmp_path / given, tmp_path))
    data = read_series(load_study(tmp_path / "study.toml"))
    assert (data["catch"].sum("fleet") == 40).all()
    assert data["index"].sel(series="jpn_ll", year=2000) == 12
    assert (data["index_se"].sel(series="esp_ll") == 0.3).all()


def test_a_choice_among_jabbas_files_is_left_to_the_user(tmp_path):
    jabba_files(tmp_path)
    jabba_files(tmp_path, "ALB")
    with refused("series.several_catch_files", names=["CatchALB.csv", "CatchSWO.csv"]):
        study_template(tmp_path, tmp_path)
    (tmp_path / "surveySWO.csv").write_text("Yr,x\n2000,1\n")
    assert "TO SETTLE. Several files" in study_template(tmp_path / "CatchSWO.csv", tmp_path)
