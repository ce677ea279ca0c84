"""DataFrames take the same road as a workbook."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from wagonflow.errors import InputError
from wagonflow.workbook import from_dataframes
from workbook.books import CLEAN, tables


def frames(**cells):
    return {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in tables(**cells).items()}


def test_dtypes_and_a_named_index():
    given = frames(demands_F2=Decimal(4), wagons_B2=np.int32(70))
    given["sections"]["empty_days"] = pd.to_timedelta(given["sections"]["empty_days"], unit="D")
    given["sections"] = given["sections"].set_index("id").convert_dtypes()
    given["demands"]["origin"] = given["demands"]["origin"].astype("category")
    before = {name: frame.copy() for name, frame in given.items()}
    assert from_dataframes(**given) == CLEAN
    assert all(given[name].equals(frame) for name, frame in before.items())


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, np.inf])
def test_no_limit(blank):
    assert from_dataframes(**frames(wagons_B2=blank)).wagons["TC"].fleet is None


def test_settings_as_a_dict_and_extra_sheets():
    yards = pd.DataFrame({"station": ["zz"], "limit": [5]})
    problem = from_dataframes(**frames(), settings={"empties_use_traction": True}, yards=yards, stations=None)
    assert problem.settings.empties_use_traction is True
    assert dict(problem.extra_sheets["yards"][0]) == {"station": "ZZ", "limit": 5}


def test_faults_name_the_index_label():
    given = frames(sections_D3=-1, demands_E2=np.nan)
    given["sections"].index = ["north", "south"]
    with pytest.raises(InputError, match=r"(?s)sections, row south \(km\).*demands, row 0 \(tonnes_per_day\)"):
        from_dataframes(**given)


def test_something_else_than_a_frame():
    with pytest.raises(InputError, match="wagons is a list"):
        from_dataframes(**frames() | {"wagons": []})
