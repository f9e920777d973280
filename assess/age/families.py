"""Which class fits an age-structured study."""

from assess.age.catch_at_age import CatchAtAgeModel
from assess.age.per_recruit import PerRecruitModel
from assess.age.production import AgeProductionModel
from assess.age.steady import SteadyModel
from assess.age.stock_recruit import StockRecruitModel
from assess.age.vpa_model import VpaModel
from assess.inference.model import StockModel
from assess.study.schema import Study

_CLASSES: dict[str, type[StockModel]] = {
    "vpa": VpaModel,
    "stock-recruit": StockRecruitModel,
    "catch-at-age": CatchAtAgeModel,
    "age-production": AgeProductionModel,
    "per-recruit": PerRecruitModel,
}


def model_class(study: Study) -> type[StockModel]:
    if study.model.type == "age-production" and study.data is None:
        return SteadyModel
    return _CLASSES[study.model.type]
