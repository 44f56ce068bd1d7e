import math

import numpy as np
import pytest

from shared import checks
from shared.errors import InputError


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        (checks.count(1), [1, np.int64(4)], [0, True, 2.5, "3", None]),
        (checks.number(least=0), [0, 0.5, np.float32(2)], [-1, math.inf, math.nan, None, False]),
        (checks.number(above=0, most=math.inf), [1, math.inf], [0, -math.inf, math.nan, None]),
        (checks.probability, [0.05], [0, 1, "0.05"]),
        (checks.flag, [True, np.False_, 1], ["no", None, 2, 1.0]),
        (checks.choice(1, 0.5, "auto"), [1.0, "auto"], [True, None, [1], np.ones(2)]),
        (checks.optional(checks.count(2)), [None, 2], [1]),
        (checks.seed, [None, 0, np.random.default_rng(0)], [-1, 0.5, "0"]),
        (checks.jobs, [None, -1, 2], [0, 1.5]),
    ],
)
def test_rules(rule, good, bad):
    for value in good:
        checks.check_settings({"x": value}, {"x": rule})
    for value in bad:
        with pytest.raises(InputError, match="x must be .*, not "):
            checks.check_settings({"x": value}, {"x": rule})


def test_common_settings_need_no_rule():
    with pytest.raises(InputError, match="n_jobs"):
        checks.check_settings({"n_jobs": "all"}, {})
