from edge.config.labels import LabelSettings
from edge.doctor.labels import examine_labels
from tests.support.tiny_model import write_tiny_model


def test_a_model_that_works_one_that_is_missing_and_none(tmp_path):
    write_tiny_model(tmp_path / "model.onnx")
    (works,) = examine_labels(LabelSettings(model=str(tmp_path / "model.onnx")))
    (gone,) = examine_labels(LabelSettings(model=str(tmp_path / "gone.onnx")))
    assert (works.level, gone.level) == ("ok", "FAIL")
    assert "No such file" in gone.fact
    assert not list(examine_labels(LabelSettings()))
