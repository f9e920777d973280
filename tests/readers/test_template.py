import re

import pytest

from assess.errors import InputError
from assess.readers.series import read_series
from assess.readers.template import study_template
from assess.study.load import load_study
from assess.workflow.check import check
from tests.readers.forms import CLEAN, Form, same, workbook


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
    with pytest.raises(InputError, match="no column is named catch"):
        read_series(study)


def test_a_choice_of_sheets_is_left_in_the_study(tmp_path):
    rows = Form("xlsx").rows(CLEAN)
    study_for(tmp_path, workbook({"East": rows, "West": rows}))
    assert '"East", "West"' in (tmp_path / "studies/study.toml").read_text()


def test_what_is_no_table_gets_no_study(tmp_path):
    with pytest.raises(InputError, match="no heading"):
        study_for(tmp_path, b"Dear colleague,\n")
